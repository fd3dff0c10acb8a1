"""Calibration from real footage of boards, against other tools' calibrations of the same cameras.

`balance-boards` has stills of a checkerboard, and its focal lengths are compared with Qualisys's. `charuco-4cam` has
four webcams at 6 fps; given Caliscope's lenses, the distances between its cameras are compared with Caliscope's.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.formats.cameras.calibration import read_calibration


def measure(bench: Bench) -> Iterator[Figure]:
    output = bench.scratch / "boards.toml"
    take = "real/balance-boards"
    ours = quadrig.calibrate(bench.data / take, output, checkerboard=(4, 7), square_mm=60).cameras
    yield Figure(take, "worst_focal_%", _focal(ours, read_calibration(bench.data / "real/balance/Calib.qca.txt")), 2)

    take = "real/charuco-4cam"
    reference = bench.data / take / "camera_array.toml"
    theirs = read_calibration(reference)
    found = quadrig.calibrate(bench.data / take, output, charuco=(4, 5), square_mm=54, intrinsics=reference)
    yield Figure(take, "worst_distance_%", _worst(_distances(found.cameras) / _distances(theirs)), 3)


def _focal(ours: Sequence[Camera], theirs: Sequence[Camera]) -> float:
    matrices = {camera.name: camera.matrix for camera in theirs}
    return _worst(np.array([np.diag(camera.matrix) / np.diag(matrices[camera.name]) for camera in ours]))


def _distances(cameras: Sequence[Camera]) -> Array:
    positions = [camera.position for camera in sorted(cameras, key=lambda camera: camera.name)]
    return np.array([np.linalg.norm(first - second) for first, second in combinations(positions, 2)])


def _worst(ratios: Array) -> float:
    return float(100 * np.abs(ratios - 1).max())
