"""Move cameras that were calibrated in another world, as on a board seen half a turn round, into that of the rest."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from quadrig.body import rotations
from quadrig.calibration.faults.agreement import of_views
from quadrig.calibration.performer.ground import measure_ground
from quadrig.calibration.performer.observations import MultiViewTrack
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints

_MIN_POINTS = 24
_INLIER = 0.02  # in normalised coordinates: 8 cm at 4 m
_LOSS_SCALE = 2.0  # standard deviations


def moved_together(
    cameras: Sequence[Camera], observed: MultiViewTrack, kept: list[int], moved: list[int]
) -> list[Camera] | None:
    """All the cameras, with those `moved` as one rigid rig to where they agree with those `kept`."""
    points = of_views(observed, kept).confirmed_points([cameras[view] for view in kept])
    first, both = cameras[moved[0]], of_views(observed, [*kept, *moved])
    seen = np.isfinite(points[..., 0]) & (observed.precision[moved[0]] > 0)
    if seen.sum() < _MIN_POINTS:
        return None
    normalised = first.undistort(observed.pixels[moved[0]][seen])
    found, turn, shift, _ = cv2.solvePnPRansac(
        points[seen], normalised, np.eye(3), np.zeros(5), reprojectionError=_INLIER, flags=cv2.SOLVEPNP_SQPNP
    )
    if not found:
        return None

    def placed(pose: Array) -> list[Camera]:
        rotation = first.rotation.T @ rotations.to_matrix(rotations.from_vector(pose[:3]))  # kept world to theirs
        origin = first.rotation.T @ (pose[3:] - first.translation)
        return [
            replace(each, rotation=each.rotation @ rotation, translation=each.to_camera(origin))
            if view in moved
            else each
            for view, each in enumerate(cameras)
        ]

    def residuals(pose: Array) -> Array:
        rig = [placed(pose)[view] for view in (*kept, *moved)]
        weights = both.precision * both.shared
        return (both.residuals(rig, both.points(rig, weights)) * np.sqrt(weights)[..., None]).ravel()

    start = np.append(turn, shift)
    from scipy.optimize import least_squares  # slow to import

    return placed(least_squares(residuals, start, loss="cauchy", f_scale=_LOSS_SCALE, x_scale="jac").x)


def second_moved(cameras: Sequence[Camera], observed: MultiViewTrack, height: float) -> list[Camera] | None:
    """Two cameras, with the second where it agrees with the first on a performer of that height, in their unit."""
    first, second = cameras
    seen = (observed.precision > 0).all(axis=0) & np.isin(np.arange(len(keypoints.NAMES)), keypoints.MAIN)
    if seen.sum() < _MIN_POINTS:
        return None
    ours, theirs = (camera.undistort(pixels[seen]) for camera, pixels in zip(cameras, observed.pixels, strict=True))
    essential, _ = cv2.findEssentialMat(ours, theirs, np.eye(3), cv2.USAC_MAGSAC, threshold=_INLIER / 4)
    if essential is None:
        return None
    _, turn, direction, _ = cv2.recoverPose(essential[:3], ours, theirs)

    def apart(baseline: float) -> list[Camera]:
        translation = turn @ first.translation + baseline * direction.ravel()
        return [first, replace(second, rotation=turn @ first.rotation, translation=translation)]

    ground = measure_ground(observed.confirmed_points(apart(1.0)), apart(1.0))
    return apart(height / ground.height) if ground else None


def degrees_between(first: Camera, second: Camera) -> float:
    """How far one camera is turned from another."""
    return float(np.degrees(np.arccos(np.clip((np.trace(first.rotation @ second.rotation.T) - 1) / 2, -1, 1))))
