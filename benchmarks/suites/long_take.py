"""Ten minutes of footage against one: time, memory, and whether the end is as accurate as the start.

Half a minute is played forwards and backwards, once and ten times. The suite takes about ten minutes.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.looped_take import make_loop, ping_pong_frames, repeat
from benchmarks.process import run_quadrig
from quadrig.formats.motion.trc import Points, read_trc, write_trc
from quadrig.verbs.evaluate import evaluate

_SOURCE, _HALF_MINUTE, _LOOPS = "takes/long", 900, 10  # frames; minutes
_DRIFT_LIMIT = 1.05  # times the first minute's error; the view schedule falls on other frames in the last minute


def measure(bench: Bench) -> Iterator[Figure]:
    minute = make_loop(bench.data / _SOURCE, bench.scratch / "one-minute", _HALF_MINUTE)
    whole, bvh = repeat(minute, bench.scratch / "ten-minutes", _LOOPS), bench.scratch / "ten-minutes.bvh"
    bench.track("takes/walk")  # compiles
    short, long = (run_quadrig("track", take, "-o", bvh, "-o", bvh.with_suffix(".npz")) for take in (minute, whole))
    yield Figure("one minute", "wall_s", short.wall_s)
    yield Figure("ten minutes", "wall / one minute's", long.wall_s / short.wall_s, 11)
    yield Figure("ten minutes", "peak_mb", long.peak_mb, 1500)

    source, path = read_trc(bench.data / _SOURCE / "truth/joints.trc"), bench.scratch / "ten-minutes.trc"
    positions = np.tile(source.positions[ping_pong_frames(_HALF_MINUTE)], (_LOOPS, 1, 1))
    write_trc(Points(source.names, np.arange(len(positions)) * np.diff(source.times).mean(), positions), path)
    figures = evaluate(bvh, path, per_frame=True)
    errors = np.array([figures[f"frame_{frame + 1}_mm"] for frame in range(len(positions))])
    first, *_, last = errors.reshape(_LOOPS, -1).mean(axis=1)
    yield Figure("the first minute", "mean_mm", first)
    yield Figure("the last minute", "mean_mm", last, round(_DRIFT_LIMIT * first, 1))
