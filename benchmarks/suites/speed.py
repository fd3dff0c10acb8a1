"""Time and memory on real footage, with the compiled code cached. Runs alternate with the baseline's.

Each figure is the whole process's, and the median of three runs.
"""

from collections.abc import Iterator
from statistics import median

from benchmarks.bench import Bench
from benchmarks.figure import Figure

TAKE = "real/balance"
_REPEATS = 3


def measure(bench: Bench) -> Iterator[Figure]:
    bench.track(TAKE)  # compiles, and fetches the models
    repeats = [(bench.track(TAKE).cost, bench.baseline(TAKE, again=True)) for _ in range(_REPEATS)]
    costs, baselines = [cost for cost, _ in repeats], [baseline for _, baseline in repeats if baseline]
    for name, limit in (("wall_s", None), ("cpu_s", None), ("peak_mb", 1500)):
        theirs = median(getattr(each.cost, name) for each in baselines) if baselines else None
        yield Figure(TAKE, name, median(getattr(cost, name) for cost in costs), limit, baseline=theirs)
    if baselines:
        # The baseline's own clock leaves out its start-up, while Quadrig's time is the whole process's.
        ratio = median(each.scores["seconds"] for each in baselines) / median(cost.wall_s for cost in costs)
        yield Figure(TAKE, "times as fast", ratio, at_least=3)
