"""Ordinary files that went wrong: each made from the walk, against the same walk from clean files.

Each video's target is its clean take's error plus 3 mm. Takes with no calibration are given the true height, and are
aligned rigidly for scoring.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure

_MARGIN_MM = 3.0
_HEIGHT = 1.8  # metres
_CALIBRATED = ("video-anamorphic", "video-mirror-flag", "video-rounded-size", "video-mirrored-selfie")
_UNCALIBRATED = ("video-gopro-chapters", "video-mirrored-selfie")
_OTHERS = (
    "keypoints-alphapose/take", "keypoints-normalised/take", "calibration-wrong-convention/blender-axes",
    "calibration-wrong-convention/cam-to-world", "calibration-board-flipped/take",
    "trc-common-marker-sets/pose2sim-names.trc",
)  # fmt: skip


def measure(bench: Bench) -> Iterator[Figure]:
    walk, faults = bench.data / "takes/walk", bench.data / "faults"

    def error(take: Path, align: str = "none", **settings: object) -> float:
        result = quadrig.track(take, fps=30, **settings)  # type: ignore[arg-type]
        return float(quadrig.evaluate(result, walk / "truth/joints.trc", align=align)["mean_mm"])

    def copied(source: Path, calibrated: bool) -> Path:
        """Its videos alone, since tracking may save a calibration beside them."""
        folder = bench.scratch / f"{source.name}-{calibrated}"
        folder.mkdir()
        for file in (*source.rglob("*.[mM][pP]4"), *[walk / "calibration.toml"] * calibrated):
            shutil.copyfile(file, folder / file.name)
        return folder

    clean = error(walk)
    yield Figure("takes/walk", "mean_mm", clean)
    for name in _CALIBRATED:
        yield Figure(name, "mean_mm", error(copied(faults / name, True)), round(clean + _MARGIN_MM, 1))
    clean = error(copied(walk / "videos", False), "rigid", height=_HEIGHT)
    yield Figure("walk, no calibration", "mean_mm", clean)
    for name in _UNCALIBRATED:
        found = error(copied(faults / name, False), "rigid", height=_HEIGHT)
        yield Figure(f"{name}, no calibration", "mean_mm", found, round(clean + _MARGIN_MM, 1))
    clean = error(walk / "videos/cam1.mp4", "rigid", height=_HEIGHT)
    yield Figure("walk, cam1", "mean_mm", clean)
    found = error(faults / "video-slow-motion/slomo.mp4", "rigid", height=_HEIGHT)
    yield Figure("video-slow-motion", "mean_mm", found, round(clean + _MARGIN_MM, 1))
    for name in _OTHERS:
        yield Figure(name, "mean_mm", error(faults / name))
