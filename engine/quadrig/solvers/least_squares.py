"""Fit poses to cues, each frame on its own, by Levenberg-Marquardt within the joint limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose, posture
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import HIGH, LOW, POSE_SIZE
from quadrig.solvers.cue import Cue

DAMPING = 4.0
"""Per square radian or metre: a first step seldom goes past half of either."""
FROZEN = 1e12
"""A precision that holds a degree of freedom still."""
_SETTLED = 0.05  # a smaller fall in cost than this is far inside the noise


@dataclass(frozen=True)
class Quadratic:
    """A cost to second order in each frame's pose."""

    cost: Array  # (frames,)
    gradient: Array  # (frames, POSE_SIZE)
    hessian: Array  # (frames, POSE_SIZE, POSE_SIZE)


@dataclass(frozen=True)
class Prediction:
    """Where the poses are expected to be."""

    poses: Array  # (frames, POSE_SIZE)
    precision: Array  # (POSE_SIZE, POSE_SIZE) the inverse of the covariance

    @classmethod
    def within(cls, poses: Array, spread: Array) -> "Prediction":
        """With independent standard deviations `spread` (POSE_SIZE,), in metres and radians."""
        return cls(poses, np.diag(spread**-2.0))

    def surprise(self, poses: Array) -> tuple[Array, Array]:
        """The cost (frames,) of `poses`, and its gradient."""
        misses = pose.difference(poses, self.poses)
        gradient = misses @ self.precision
        return (misses * gradient).sum(axis=1) / 2, gradient


def linearise(posed: Posed, cues: Sequence[Cue]) -> Quadratic:
    """The cost of the cues and of the posture."""
    cost, gradient = posture.strain(posed.poses)
    hessian = np.tile(posture.PRECISION, (len(cost), 1, 1))
    for cue in cues:
        points = posed.points(cue.attachments)
        pull = cue.pull(points)
        slope, curvature = posed.chain_rule(cue.attachments.joints, points, pull.gradient, pull.hessian)
        cost += pull.cost
        gradient += slope
        hessian += curvature
        if pull.slack is not None:
            slack, _ = posed.chain_rule(cue.attachments.joints, points, pull.slack, pull.hessian)
            hessian -= slack[:, :, None] * slack[:, None, :]
    return Quadratic(cost, gradient, hessian)


def restraint(poses: Array, gradient: Array, damping: Array | float, free: Array | None = None) -> Array:
    """What to add to the Hessian's diagonal: damping, and a stop on angles that press on a limit or are not `free`."""
    stopped = ((poses <= LOW) & (gradient > 0)) | ((poses >= HIGH) & (gradient < 0))
    return np.where(stopped if free is None else stopped | ~free, FROZEN, damping)


def fit(
    body: Body,
    poses: Array,
    cues: Sequence[Cue],
    *,
    prediction: Prediction | None = None,
    free: Array | None = None,
    iterations: int = 12,
) -> tuple[Array, Array]:
    """Improve `poses` (frames, POSE_SIZE), moving only the `free` degrees of freedom. Returns them and their costs."""
    diagonal = np.arange(POSE_SIZE)

    def measure(trial: Array) -> Quadratic:
        total = linearise(kinematics.forward(body, trial), cues)
        if prediction is not None:
            cost, gradient = prediction.surprise(trial)
            return Quadratic(total.cost + cost, total.gradient + gradient, total.hessian + prediction.precision)
        return total

    poses, damping = poses.copy(), np.full((len(poses), 1), DAMPING)
    best = measure(poses)
    for _ in range(iterations):
        system = best.hessian.copy()
        system[:, diagonal, diagonal] += restraint(poses, best.gradient, damping, free)
        steps = -np.linalg.solve(system, best.gradient[..., None])[..., 0]
        if -(steps * best.gradient).sum(axis=1).min() < _SETTLED:
            break
        trial = pose.advance(poses, steps)
        new = measure(trial)
        better = new.cost < best.cost
        poses[better], best.cost[better] = trial[better], new.cost[better]
        best.gradient[better], best.hessian[better] = new.gradient[better], new.hessian[better]
        damping = np.where(better[:, None], damping / 3, damping * 10 + DAMPING)
    return poses, best.cost
