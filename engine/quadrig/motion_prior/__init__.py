"""The motion prior: a small network, trained on motion capture, that knows how people move.

Given keypoints that are noisy, partly hidden, or seen from one side only, it predicts the whole pose, the direction of
up, the foot contacts and the speed of travel, each with its expected error.
"""

from dataclasses import dataclass

import numpy as np

from quadrig.body import rotations
from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.body.skeleton import ANGLES, HIGH, LOW, NEUTRAL
from quadrig.core.arrays import Array
from quadrig.motion_prior import network
from quadrig.motion_prior.encoding import OUTPUTS, POINTS, RATE, TWINS, UNITS, centre, encode, mirrored_outputs

_TO_DEVIATION = np.sqrt(np.pi / 2)  # from a mean absolute error
_WORST_ERROR = 0.3  # metres; a keypoint with more counts as unseen


@dataclass(frozen=True)
class Expectation:
    """What the prior expects of each frame, in the axes of its input. Errors are standard deviations."""

    points: Array  # (frames, POINTS, 3) metres from the middle of the hips' keypoints
    lateral_error: Array  # (frames, POINTS) metres, across the line of sight
    depth_error: Array  # (frames, POINTS) metres, along it
    sight: Array  # (frames, 3) that line, as a unit vector
    poses: Array  # (frames, POSE_SIZE) with the root at the origin
    angle_error: Array  # (frames, angles) radians
    up: Array  # (frames, 3) unit vectors
    up_error: Array  # (frames,) radians; it lasts for seconds, so it does not average away
    velocity: Array  # (frames, 3) of the root, in metres a second
    velocity_error: Array  # (frames,)
    contacts: Array  # (frames, 4) the chance that the left heel and toe, then the right, are planted


def from_points(points: Array, errors: Array, rotation: Array, height: float, fps: float) -> Expectation:
    """The expectation given triangulated keypoints (frames, keypoints, 3), with `errors` (frames, keypoints) in metres.

    An unseen keypoint's error is infinite. `rotation` (3, 3) turns the points' axes into those of any camera that
    filmed them; the prior need not be told which way is up.
    """
    axes = np.broadcast_to(rotation, (len(points), 3, 3))
    nearness, up = np.zeros(len(points)), np.zeros((len(points), 3))
    return _predict(points[:, POINTS] @ rotation.T, errors[:, POINTS], nearness, up, axes, height, fps)


def from_view(
    normalised: Array, errors: Array, depths: Array, distance: Array, height: float, fps: float,
    up: Array | None = None,
) -> Expectation:  # fmt: skip
    """The expectation, in a camera's axes, given its keypoints (frames, keypoints, 2) in normalised image coordinates.

    `errors` (frames, keypoints) are in the same units, infinite where unseen. `depths` (frames, keypoints) are the
    detector's, in metres from the hips. `distance` (frames,) is the performer's in metres, to within a tenth.
    `up` (frames, 3) is given if it is known to a degree or two: it tells a lean from a camera that looks down.
    """
    errors = errors[:, POINTS] * distance[:, None]
    rays = np.where(np.isfinite(errors)[..., None], normalised[:, POINTS], 0.0)
    rays = np.pad(rays, ((0, 0), (0, 0), (0, 1)), constant_values=1.0)
    axes = rotations.aimed_along(centre(rays, errors)[:, 0])
    aimed = rays @ axes.swapaxes(1, 2)
    flat = aimed[..., :2] / aimed[..., 2:] * distance[:, None, None]
    points = np.concatenate([flat, depths[:, POINTS, None]], axis=-1)
    up = np.zeros((len(axes), 3)) if up is None else (axes @ up[..., None])[..., 0]
    return _predict(points, errors, height / AVERAGE_HEIGHT / distance, up, axes, height, fps)


def _predict(
    points: Array, errors: Array, nearness: Array, known_up: Array, axes: Array, height: float, fps: float
) -> Expectation:
    """Run the network on points in the virtual cameras' `axes` (frames, 3, 3), and turn its answer back."""
    size, stride = height / AVERAGE_HEIGHT, max(round(fps / RATE), 1)
    errors = np.where(errors < _WORST_ERROR * size, errors / size, np.inf)
    outputs = network.run(encode(points / size, errors, nearness, known_up), stride)
    flip = np.array([-1, 1, 1])
    reflected = network.run(encode(points[:, TWINS] * flip / size, errors[:, TWINS], nearness, known_up * flip), stride)
    outputs = (outputs + mirrored_outputs(reflected)) / 2  # the two err differently
    given = {name: outputs[:, where] * UNITS.get(name, 1) for name, where in OUTPUTS.items()}
    back, speed = axes.swapaxes(1, 2), size * fps / stride

    def error(name: str, quantity: str) -> Array:
        return np.exp(given[name]) * UNITS[quantity] * _TO_DEVIATION

    poses = np.tile(NEUTRAL, (len(points), 1))
    poses[:, 3:6] = rotations.to_vector(rotations.from_matrix(back @ _orthonormal(given["orientation"])))
    poses[:, ANGLES] += given["angles"]
    up = (back @ given["up"][..., None])[..., 0]
    return Expectation(
        points=given["points"].reshape(len(points), -1, 3) @ axes * size,
        lateral_error=error("lateral_error", "points") * size,
        depth_error=error("depth_error", "points") * size,
        sight=axes[:, 2],
        poses=np.clip(poses, LOW, HIGH),
        angle_error=error("angle_error", "angles"),
        up=up / np.linalg.norm(up, axis=1, keepdims=True),
        up_error=error("up_error", "up")[:, 0] * np.sqrt(1.5),  # two of its three components carry the error
        velocity=(back @ given["velocity"][..., None])[..., 0] * speed,
        velocity_error=error("velocity_error", "velocity")[:, 0] * speed,
        contacts=(1 + np.tanh(given["contacts"] / 2)) / 2,
    )


def _orthonormal(columns: Array) -> Array:
    """The rotation matrices nearest to those whose first two `columns` (frames, 6) are given."""
    left, _, right = np.linalg.svd(columns.reshape(-1, 3, 2), full_matrices=False)
    pair = left @ right
    return np.concatenate([pair, np.cross(pair[..., 0], pair[..., 1])[..., None]], axis=-1)
