"""The default method at best quality, which adds silhouettes and edges.

`balance` cannot rank the two qualities: its reference's hips are about 5 cm from ours, and the view schedule moves its
score by 1 to 2 mm.
"""

from collections.abc import Iterator
from statistics import mean

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.suites.studio import TAKES

_REAL = "real/balance"


def measure(bench: Bench) -> Iterator[Figure]:
    scores = []
    for take in (f"takes/{name}" for name in TAKES):
        scores.append(bench.track(take, "--quality=best").scores["mean_mm"])
        yield Figure(f"{take}, best", "mean_mm", scores[-1])
    yield Figure("the five, best", "mean_mm", mean(scores), 20)
    run = bench.track(_REAL, "--quality=best")
    yield Figure(f"{_REAL}, best", "mean_mm", run.scores["mean_mm"], round(bench.track(_REAL).scores["mean_mm"], 1))
    if baseline := bench.baseline(_REAL):
        yield Figure(f"{_REAL}, best", "wall / baseline's", run.cost.wall_s / baseline.scores["seconds"], 2)
