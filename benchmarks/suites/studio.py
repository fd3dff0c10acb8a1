"""The five rendered studio takes, with no flags, against their exact truth.

The keypoints' offsets and weights were tuned on these, six other rendered scenes, `balance` and `two-phones`, with the
nine takes at home as a check.
"""

from collections.abc import Iterator
from statistics import fmean

from benchmarks.bench import Bench
from benchmarks.figure import Figure

TAKES = ("walk", "jog", "squat", "box", "cartwheel")


def measure(bench: Bench) -> Iterator[Figure]:
    means = []
    for take in TAKES:
        mean, worst = bench.accuracy(f"takes/{take}", mean_mm=35, worst_frame_mm=80)
        means.append(mean)
        yield from (mean, worst)
    baselines = [mean.baseline for mean in means if mean.baseline is not None]
    overall = fmean(mean.value for mean in means)
    yield Figure("the five studio takes", "mean_mm", overall, 28, baseline=fmean(baselines) if baselines else None)
