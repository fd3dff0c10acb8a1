"""How far forwards an arm usually points, given how far outwards and upwards, as a prior for both solvers.

One picture shows that a limb is foreshortened, but not which way it points. An elbow goes back when the hand is low
or the elbow is out, and forwards as the hand rises; a forearm nearly always points forwards.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX, SIDES
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.solvers.cue import Linearisation
from quadrig.upper.shape import ARM_PARTS

_ENDS = 2 * ARM_PARTS[:, [0, 0, 1]] + (0, 1, 1)  # of the capsules, at each shoulder, elbow and wrist
_JOINTS = np.array([[INDEX[side + part] for part in ("Arm", "ForeArm", "Hand")] for side in SIDES])
# Two sums of the upper arm's and the forearm's unit vectors (outwards, forwards, upwards), each with its mean and
# standard deviation in everyday motion.
_TERMS = np.array([[(0.5, 1, -0.25), (0.16, 0, -0.34)], [(-0.1, 0, 0.2), (0, 1, 0)]])
_MEANS, _SIGMAS = np.array([0.33, 0.24]), np.array([0.24, 0.27])


@dataclass(frozen=True)
class Reach:
    """A Gaussian on linear combinations of each arm's joints, in the axes that the chest has in each frame."""

    slopes: Array  # (frames, 2 arms, 2 terms, 3 joints, 3) standard deviations a metre

    @classmethod
    def of(cls, body: Body, posed: Posed) -> Self:
        """For the chests of some posed frames."""
        lengths = np.linalg.norm(body.offsets[_JOINTS[:, 1:]], axis=-1)
        bones = _TERMS * np.array([(1, -1, 1), (-1, -1, 1)])[:, None, None] / lengths[:, None, :, None]
        joints = np.array([(-1, 0), (1, -1), (0, 1)]) @ bones / _SIGMAS[:, None, None]
        return cls(np.einsum("fij,stpj->fstpi", posed.rotations[:, INDEX["Spine2"]], joints))

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        return replace(self, slopes=self.slopes[frames])

    def costs(self, joints: Array) -> Array:
        """(2, particles) each arm's cost in the first frame, with its joints at (2, 3 joints, 3, particles)."""
        residuals = self.slopes[0].reshape(2, 2, 9) @ joints.reshape(2, 9, -1) - (_MEANS / _SIGMAS)[:, None]
        return (residuals**2).sum(axis=1) / 2

    def add_to(self, total: Linearisation, ends: Array) -> None:
        """Add the cost of having the capsules' ends at `ends` (frames, ends, 3), without the Hessian between them."""
        _add(np.ascontiguousarray(self.slopes), ends, total.cost, total.gradient, total.hessian)


@kernel()
def _add(slopes: Array, ends: Array, cost: Array, gradient: Array, hessian: Array) -> None:
    for f, side, term in np.ndindex(slopes.shape[:3]):
        slope, residual = slopes[f, side, term], -_MEANS[term] / _SIGMAS[term]
        for joint, i in np.ndindex(3, 3):
            residual += slope[joint, i] * ends[f, _ENDS[side, joint], i]
        cost[f] += residual**2 / 2
        for joint, i in np.ndindex(3, 3):
            gradient[f, _ENDS[side, joint], i] += residual * slope[joint, i]
            for j in range(3):
                hessian[f, _ENDS[side, joint], i, j] += slope[joint, i] * slope[joint, j]
