"""The default method on each video of a rendered take alone, with no calibration."""

from collections.abc import Iterator
from statistics import fmean

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure


def measure(bench: Bench) -> Iterator[Figure]:
    take, means = bench.data / "takes/squat", []
    for video in sorted((take / "videos").iterdir()):
        result = quadrig.track(video, height=1.85)
        means.append(quadrig.evaluate(result, take / "truth/joints.trc", align="heading")["mean_mm"])
        yield Figure(f"takes/squat, {video.stem}", "mean_mm", means[-1])
    yield Figure("takes/squat, each alone", "mean_mm", fmean(means), 100)
