"""A prior on how far the performer is from a lone camera, which the size of a silhouette measures poorly."""

from dataclasses import dataclass

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array, unit
from quadrig.solvers.cue import Linearisation, pseudo_huber
from quadrig.upper.shape import HIPS, NECK

_ENDS, _SIGMAS = [HIPS, NECK], np.array([0.025, 0.08])  # metres; the neck's keeps the trunk from leaning unseen
_LOSS_SCALE = 2.0  # standard deviations, beyond which it yields to a performer who walks


@dataclass(frozen=True)
class Distance:
    """The trunk's usual place along a level direction."""

    away: Array  # (3,) that direction
    metres: float  # from the world's origin
    weight: float = 1.0

    @classmethod
    def through(cls, camera: Camera, point: Array) -> "Distance":
        """That of a `point` (3,) from a camera."""
        away = unit(camera.rotation[2] * (1, 1, 0))
        return cls(away, float(point @ away))

    def add_to(self, total: Linearisation, ends: Array) -> None:
        """Add the cost of having the capsules' ends at `ends` (frames, ends, 3)."""
        errors, slopes = (ends[:, _ENDS] @ self.away - self.metres) / _SIGMAS, self.away / _SIGMAS[:, None]
        costs, weights = (self.weight * each for each in pseudo_huber(errors**2, _LOSS_SCALE))
        total.cost[:] += costs.sum(axis=1)
        total.gradient[:, _ENDS] += (weights * errors)[..., None] * slopes
        total.hessian[:, _ENDS] += weights[..., None, None] * slopes[:, :, None] * slopes[:, None]
