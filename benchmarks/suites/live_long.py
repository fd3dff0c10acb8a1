"""Ten minutes of `quadrig live` in real time, on four cameras, with `-o`: the last minute against the first."""

from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.live_run import poses_of, resident_mb
from benchmarks.looped_take import make_loop, repeat

_HALF_LOOP, _LOOPS_A_MINUTE, _MINUTES = 300, 3, 10  # the first is in frames
_MORE_MB, _MORE_MS = 15, 10  # that count as no growth; the poses that `-o` keeps take 6 MB


def measure(bench: Bench) -> Iterator[Figure]:
    loop = make_loop(bench.data / "takes/long", bench.scratch / "live-loop", _HALF_LOOP)
    take = repeat(loop, bench.scratch / "live-long", _LOOPS_A_MINUTE * _MINUTES)
    delays: list[list[float]] = [[] for _ in range(_MINUTES)]
    memory: dict[int, float] = {}
    for pose, pid in poses_of(take, "-o", bench.scratch / "live-long.npz"):
        minute, second = divmod(int(pose["time"]), 60)
        delays[minute].append(pose["delay_ms"])
        if second >= 55 and minute not in memory:
            memory[minute] = resident_mb(pid)
    first, last = (float(np.percentile(delays[minute], 95)) for minute in (0, -1))
    yield Figure("the first minute", "95% delay, ms", first, 100)
    yield Figure("the tenth minute", "95% delay, ms", last, round(first + _MORE_MS))
    yield Figure("the first minute", "resident MB", memory[0])
    yield Figure("the tenth minute", "resident MB", memory[_MINUTES - 1], round(memory[0] + _MORE_MB))
    yield Figure("ten minutes", "poses a second", sum(map(len, delays)) / (60 * _MINUTES), at_least=29.5)
