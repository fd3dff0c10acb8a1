"""Time and memory on real footage, with the compiled code cached."""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.figure import Figure

TAKE = "real/balance"


def measure(bench: Bench) -> Iterator[Figure]:
    bench.track(TAKE)  # compiles, and fetches the models
    cost, baseline = bench.track(TAKE).cost, bench.baseline(TAKE)
    for name, limit in (("wall_s", None), ("cpu_s", None), ("peak_mb", 1500)):
        yield Figure(
            TAKE, name, getattr(cost, name), limit, baseline=getattr(baseline.cost, name) if baseline else None
        )
    if baseline:
        # The baseline's own clock leaves out its start-up, while Quadrig's time is the whole process's.
        yield Figure(TAKE, "wall / baseline's", cost.wall_s / baseline.scores["seconds"], 0.33)
