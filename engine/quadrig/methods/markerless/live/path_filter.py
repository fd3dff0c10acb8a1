"""The hips' path from one camera, as it happens: a Kalman filter on what `single_view.trajectory` solves at once.

A picture fixes the direction of the hips well and their distance poorly. The rest comes from the prior's speed of
travel, and from a planted foot lying on the floor.
"""

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.methods.markerless.single_view.lifting import Lifted
from quadrig.motion_prior.encoding import POINTS

# Standard deviations in one frame:
_ACROSS, _DISTANCE = 0.005, 0.08  # of the hips: metres across the line of sight, and a share of their distance
_SPEED, _LEAST_SPEED = 2.0, 0.3  # times the prior's own error; metres a second
_ON_FLOOR = 0.04  # metres, of a planted sole's height
_STEP = 0.15  # metres off the floor, past which a foot stands on something else
_SOLES = np.array([list(POINTS).index(point) for point in keypoints.indices("Heel", "Toe")[[0, 2, 1, 3]]])


class PathFilter:
    """For a performer `height` metres tall, before a camera whose world has its floor at zero."""

    def __init__(self, camera: Camera, height: float) -> None:
        self._camera, self._soles = camera, height * keypoints.STANDING[POINTS[_SOLES], 2]
        self._hips, self._covariance = np.zeros(3), 1e4 * np.eye(3)

    def step(self, lifted: Lifted, seconds: float) -> Array:
        """The hips (3,) in the world, in the last frame of `lifted`, so many `seconds` after the one before."""
        expected, rotation = lifted.expected, self._camera.rotation
        self._hips = self._hips + expected.velocity[-1] @ rotation * seconds
        self._covariance += ((_SPEED * expected.velocity_error[-1] + _LEAST_SPEED) * seconds) ** 2 * np.eye(3)
        if lifted.placed[-1]:
            ray = lifted.hips[-1] @ rotation
            noise = _ACROSS**2 * np.eye(3) + _DISTANCE**2 * np.outer(ray, ray)
            self._correct(np.eye(3), self._camera.position + ray - self._hips, noise)
        planted = (expected.contacts[-1] > 0.5) & lifted.visible[-1, _SOLES]
        heights = self._hips[2] + expected.points[-1, _SOLES] @ rotation[:, 2] - self._soles
        if planted.any() and abs(lowest := heights[planted].min()) < _STEP:
            noise = np.array([[(_ON_FLOOR / expected.contacts[-1].max() ** 2) ** 2]])
            self._correct(np.eye(3)[2:], np.array([-lowest]), noise)
        return self._hips

    def _correct(self, rows: Array, residuals: Array, noise: Array) -> None:
        gain = self._covariance @ rows.T @ np.linalg.inv(rows @ self._covariance @ rows.T + noise)
        self._hips, self._covariance = self._hips + gain @ residuals, self._covariance - gain @ rows @ self._covariance
