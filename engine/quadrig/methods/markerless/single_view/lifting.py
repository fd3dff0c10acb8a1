"""Lift one view's keypoints to 3D with the motion prior, and place each frame's body before the camera by its size."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from quadrig import motion_prior
from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.methods.markerless.keypoint_errors import true_precision
from quadrig.motion_prior import Expectation
from quadrig.motion_prior.encoding import POINTS

_SMOOTHING = 0.4  # seconds over which the first estimate of the distance is averaged
_FEWEST = 3  # keypoints that place a body
_NEAREST = 0.3  # metres


@dataclass(frozen=True)
class Lifted:
    """The performer in the camera's axes, frame by frame."""

    expected: Expectation
    hips: Array  # (frames, 3) metres: the middle of the hips' keypoints; far less sure in depth than across
    placed: Array  # (frames,) whether enough was seen to tell; elsewhere `hips` is interpolated
    visible: Array  # (frames, POINTS)


def lift(track: ViewTrack, camera: Camera, height: float, fps: float, up: Array | None = None) -> Lifted:
    """The body of a performer `height` metres tall, given the camera's lens and any sure `up` (frames, 3) in it."""
    normalised, precision = camera.undistort(track.pixels), track.precision * camera.focal**2
    shapes, visible = track.shapes * height / keypoints.NOMINAL_HEIGHT, precision[:, POINTS] > 0
    errors = np.where(precision > 0, np.maximum(precision, 1e-9) ** -0.5, np.inf)
    distance = np.maximum(apparent_distance(normalised, precision > 0, shapes, fps), _NEAREST)
    placed = visible.sum(axis=1) >= _FEWEST
    expected = motion_prior.from_view(normalised, errors, shapes[..., 2], distance, height, fps, up)
    variance = errors[:, POINTS] ** 2 + (expected.lateral_error / distance[:, None]) ** 2
    hips = _filled(_translations(expected.points, normalised[:, POINTS], 1 / variance), placed)
    hips[:, 2] = np.maximum(hips[:, 2], _NEAREST)
    return Lifted(expected, hips, placed, visible)


def with_true_precision(track: ViewTrack, fps: float) -> ViewTrack:
    """The track with the precision that its keypoints really have."""
    shapes = track.shapes * AVERAGE_HEIGHT / keypoints.NOMINAL_HEIGHT
    metres_a_pixel = apparent_distance(track.pixels, track.precision > 0, shapes, fps)
    return replace(track, precision=true_precision(track.precision, metres_a_pixel[:, None]))


def apparent_distance(normalised: Array, seen: Array, shapes: Array, fps: float) -> Array:
    """(frames,) the distance at which the detector's own 3D guess has the size that it has in the picture."""
    weights = seen[..., None] / np.maximum(seen.sum(axis=1), 1)[:, None, None]
    flat, solid = (
        np.sqrt((weights * (each - (weights * each).sum(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2)))
        for each in (normalised, shapes[..., :2])
    )
    distance = _filled((solid / np.maximum(flat, 1e-6))[:, None], flat > 0)[:, 0]
    return gaussian_filter1d(distance, _SMOOTHING * fps, mode="nearest")


def _translations(points: Array, normalised: Array, weights: Array) -> Array:
    """(frames, 3) the shifts that best put `points` (frames, n, 3) on their rays, by linear least squares."""
    rows = np.concatenate([np.broadcast_to(np.eye(2), (*weights.shape, 2, 2)), -normalised[..., None]], axis=-1)
    each = weights[..., None, None] * (rows.swapaxes(-1, -2) @ rows)
    return -np.linalg.solve(each.sum(axis=1) + 1e-9 * np.eye(3), (each @ points[..., None]).sum(axis=1))[..., 0]


def _filled(values: Array, known: Array) -> Array:
    frames = np.arange(len(values))
    return np.column_stack([np.interp(frames, frames[known], column) for column in values[known].T])
