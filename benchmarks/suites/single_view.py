"""The default method on one video at a time, with no calibration: the takes at home, then real ones.

The height is given, and each take is scored after one turn and shift. The limit for doubt was chosen with the takes at
home in view.
"""

from collections.abc import Iterator

import quadrig
from benchmarks.bench import HOME, Bench
from benchmarks.figure import Figure

_AT_HOME = {"world_mm": 90, "pose_mm": 65, "silent_pct": 3, "alarm_pct": None}
_TAKES = {"lab-walk": (1.63, 60), "lab-squat": (1.74, 45), "balance": (1.72, 85)}  # the height, and the target


def measure(bench: Bench) -> Iterator[Figure]:
    means = bench.suite("one", *HOME)[-1]
    yield from (Figure("one", name, means[name], target) for name, target in _AT_HOME.items())
    for name, (height, target) in _TAKES.items():
        take = bench.data / "real" / name
        for video in sorted((take / "videos").iterdir()):
            result = quadrig.track(video, height=height)
            scores = quadrig.evaluate(result, next(take.glob("*/joints.trc")), align="heading")
            yield Figure(f"real/{name}, {video.stem}", "mean_mm", scores["mean_mm"], target)
