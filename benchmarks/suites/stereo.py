"""The stereo method on rendered footage at 320x240, scored on the shoulders, elbows and wrists.

The six takes of `upper_body_takes` are given a calibration, and neither the height nor anything of the truth, by
default and as published. Speed is by the CPU time of `quadrig.track`, the median of three calls.
"""

import time
from collections.abc import Iterator

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.upper_body_takes import STEREO, doubt_figures, mean_mm, paired

_TIMED = "takes/stereo-teapot"
_WRONG = 0.15  # metres, as for the default method


def measure(bench: Bench) -> Iterator[Figure]:
    takes = [case.take(bench.data) for case in STEREO]
    for name, published in (("six takes", False), ("as published", True)):
        runs = [(quadrig.track(take, method="stereo", as_published=published), take) for take in takes]
        errors = [mean_mm(*paired(*run)) for run in runs]
        for case, error in zip(STEREO, errors, strict=True):
            yield Figure(case.name, "mean_mm, published" if published else "mean_mm", error, None if published else 55)
        yield Figure(name, "mean_mm", float(np.mean(errors)), None if published else 35)
        yield from doubt_figures(name, runs, _WRONG)
    rates = []
    for seed in range(3):
        began = time.process_time()
        result = quadrig.track(bench.data / _TIMED, method="stereo", seed=seed)
        rates.append(len(result.frame_confidence) / (time.process_time() - began))
    yield Figure(_TIMED, "frames_s", float(np.median(rates)), at_least=150)
    yield Figure(_TIMED, "peak_mb", bench.track(_TIMED, "--method=stereo").cost.peak_mb, 1000)
