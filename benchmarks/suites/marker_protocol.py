"""The marker method on the paper's synthetic detections."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.marker_trial import Trial, mmta

_CLIPS = ("02_01", "02_03", "02_05")


def measure(bench: Bench) -> Iterator[Figure]:
    for label, as_published, limit in (("default", False, 22), ("as published", True, 65)):
        means = [float(Trial.of(bench.data, clip).solve(as_published).mean()) for clip in _CLIPS]
        yield from (Figure(f"{clip}, {label}", "mean_mm", mean) for clip, mean in zip(_CLIPS, means, strict=True))
        yield Figure(f"all three, {label}", "mean_mm", float(np.mean(means)), limit)
    for label, change in (("rate 0.4", {"detection_rate": 0.4}), ("100 false", {"false_positives": 100})):
        for clip in _CLIPS:
            yield Figure(
                f"{clip}, {label}", "mmta_pct", mmta(Trial.of(bench.data, clip, **change).solve()), at_least=95
            )
    # The jog is the shortest clip, so its figure depends the most on which markers the detector happens to miss.
    others = [mmta(Trial.of(bench.data, "02_03", detection_rate=0.4, seed=seed).solve()) for seed in range(1, 5)]
    yield Figure("02_03, rate 0.4, 4 more seeds", "mmta_pct, worst", min(others), at_least=95)
    errors = Trial.of(bench.data, "02_01", dark=((0.8, 1.8),)).solve().mean(axis=1)
    yield Figure("02_01, dark for 1 s", "worst_mm 0.5 s after", float(errors[round(2.3 * 30) :].max()), 30)
    trial, rates = Trial.of(bench.data, "02_01"), []
    for _ in range(6):  # the first run also solves the take, and loads the kernels
        began = time.process_time()
        rates.append(len(trial.filter_alone(3, 700)) / (time.process_time() - began))
    yield Figure("filter alone, 3 x 700", "frames_per_cpu_s", float(np.median(rates[1:])), at_least=600)
