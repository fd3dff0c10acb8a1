"""`quadrig live` on takes that are replayed in real time, with every JSON event read. It needs a quiet machine.

The rate is the poses over the time that they span, so a take of 30 frames a second cannot give more than 30. A delay
runs from the arrival of an instant's first picture, decoded, to its pose. Accuracy is that of `-o`.
"""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.live_run import poses_of
from benchmarks.suites.studio import TAKES

_LEAST_RATE = 29.5  # which rounds to 30


def measure(bench: Bench) -> Iterator[Figure]:
    studio = {f"takes/{take}": () for take in TAKES}
    yield from _replayed(bench, "four cameras at 640x480", studio, 30)
    yield from _replayed(bench, "one camera at 1280x720", {"home/wander": ("--cameras", "cam1")}, None)


def _replayed(
    bench: Bench, subject: str, takes: Mapping[str, Sequence[str]], most_mm: float | None
) -> Iterator[Figure]:
    delays, errors, seconds, bvh = [], [], 0.0, bench.scratch / "live.bvh"
    for take, flags in takes.items():
        poses = [pose for pose, _ in poses_of(bench.data / take, "-o", bvh, *flags)]
        delays += [pose["delay_ms"] for pose in poses]
        seconds += poses[-1]["time"]
        errors.append(bench.score(bvh, take)["mean_mm"])
    yield Figure(subject, "poses a second", (len(delays) - len(takes)) / seconds, at_least=_LEAST_RATE)
    yield Figure(subject, "median delay, ms", float(np.median(delays)))
    yield Figure(subject, "95% delay, ms", float(np.percentile(delays, 95)), 100)
    yield Figure(subject, "mean_mm", fmean(errors), most_mm)
