"""A prior on how far the performer is from a lone camera, which the size of a silhouette measures poorly."""

from dataclasses import dataclass

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array, unit
from quadrig.core.compiling import kernel
from quadrig.solvers.cue import Linearisation
from quadrig.upper.shape import HIPS, NECK

_ENDS, _SIGMAS = (HIPS, NECK), (0.025, 0.08)  # metres; the neck's keeps the trunk from leaning unseen
_LOSS_SCALE = 2.0  # standard deviations, beyond which it yields to a performer who walks


@dataclass(frozen=True)
class Distance:
    """The trunk's usual place along a level direction."""

    away: Array  # (3,) that direction
    metres: float  # from the world's origin
    error: float = 0.0  # its standard deviation in metres, if it was estimated from the upper body

    @classmethod
    def through(cls, camera: Camera, point: Array) -> "Distance":
        """That of a `point` (3,) from a camera."""
        away = unit(camera.rotation[2] * (1, 1, 0))
        return cls(away, float(point @ away))

    def add_to(self, total: Linearisation, ends: Array) -> None:
        """Add the cost of having the capsules' ends at `ends` (frames, ends, 3)."""
        _add(self.away, self.metres, ends, total.cost, total.gradient, total.hessian)


@kernel()
def _add(away: Array, metres: float, ends: Array, cost: Array, gradient: Array, hessian: Array) -> None:
    """The loss is pseudo-Huber."""
    for f, k in np.ndindex(len(ends), len(_ENDS)):
        end, slope = _ENDS[k], away / _SIGMAS[k]
        error = ((ends[f, end] * away).sum() - metres) / _SIGMAS[k]
        root = np.sqrt(1 + (error / _LOSS_SCALE) ** 2)
        cost[f] += _LOSS_SCALE**2 * (root - 1)
        for i in range(3):
            gradient[f, end, i] += error * slope[i] / root
            for j in range(3):
                hessian[f, end, i, j] += slope[i] * slope[j] / root
