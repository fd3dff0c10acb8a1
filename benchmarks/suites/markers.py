"""The marker method on rendered footage: accuracy over five seeds, time and memory."""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.figure import Figure

_TIMED = "takes/markers-salsa"


def measure(bench: Bench) -> Iterator[Figure]:
    for take in (_TIMED, "takes/markers-box"):
        runs = [bench.track(take, "--method=markers", f"--seed={seed}") for seed in range(5)]
        yield Figure(take, "mean_mm, worst seed", max(run.scores["mean_mm"] for run in runs), 20)
        yield Figure(take, "within_100mm_pct", min(run.scores["within_100mm_pct"] for run in runs), at_least=100)
        if take == _TIMED:
            cost, baseline = runs[-1].cost, bench.baseline(take)
            yield Figure(take, "wall_s", cost.wall_s, baseline=baseline.scores["seconds"] if baseline else None)
            yield Figure(take, "peak_mb", cost.peak_mb, 1000)
            if baseline:
                yield Figure(take, "wall / baseline's", cost.wall_s / baseline.scores["seconds"], 0.5)
