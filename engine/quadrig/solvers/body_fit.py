"""Fit the body's proportions, and the places of a cue's points on it, together with the poses of sampled frames.

The frames share those numbers and nothing else, so their poses are eliminated by the Schur complement.
"""

from dataclasses import dataclass

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose, posture, proportions
from quadrig.body.attachments import Attachments, Layout
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import LINEAGE, PARENTS, POSE_SIZE
from quadrig.solvers.cue import Cue
from quadrig.solvers.least_squares import DAMPING, restraint

_VARIETY = 0.045  # a measure's standard deviation among people of one height, as a share
_HEIGHT_SPREAD, _STATED_HEIGHT_SPREAD = 0.5, 0.003  # metres
_HELD = 1e-6  # metres
_SAMPLES = 48
_MEASURES = len(proportions.MEASURES)


@dataclass(frozen=True)
class FittedBody:
    """A body, the points on it, and the poses that it was fitted in."""

    body: Body
    attachments: Attachments
    poses: Array  # (frames, POSE_SIZE)


def sample_frames(usable: Array) -> Array:
    """Indices of frames to fit on, spread evenly over those that are `usable` (frames,)."""
    frames = np.flatnonzero(usable)
    return frames[np.unique(np.linspace(0, len(frames) - 1, _SAMPLES).round().astype(int))]


def fit_body(
    body: Body,
    poses: Array,
    layout: Layout,
    cue: Cue,
    *,
    height: float | None = None,
    bones: bool = True,
    evidence: float = 8.0,
    iterations: int = 10,
) -> FittedBody:
    """Fit to a cue on `layout`'s points. The frames together weigh as much as `evidence` independent ones.

    Without `bones` the body is kept as it is, and only the points move on it.
    """
    problem = _Problem(layout, cue, height, min(1.0, evidence / len(poses)), body.height, None if bones else body)
    shared = np.concatenate([proportions.of(body), (cue.attachments.offsets - layout.on(body).offsets).ravel()])
    best, damping = problem.linearise(shared, poses), DAMPING
    for _ in range(iterations):
        shared_step, pose_steps = best.solve(restraint(poses, best.pose_gradient, damping * problem.share))
        trial = shared + shared_step, pose.advance(poses, pose_steps)
        new = problem.linearise(*trial)
        if new.cost >= best.cost:
            damping = damping * 10 + DAMPING
            continue
        (shared, poses), best, damping = trial, new, damping / 3
        if np.abs(shared_step).max() < 5e-4:
            break
    return FittedBody(*problem.build(shared), poses)


@dataclass(frozen=True)
class _System:
    cost: float
    pose_gradient: Array  # (frames, POSE_SIZE)
    pose_hessian: Array  # (frames, POSE_SIZE, POSE_SIZE)
    coupling: Array  # (frames, POSE_SIZE, shared)
    gradient: Array  # (shared,)
    hessian: Array  # (shared, shared)

    def solve(self, diagonal: Array) -> tuple[Array, Array]:
        right = np.concatenate([self.coupling, self.pose_gradient[..., None]], axis=-1)
        solved = np.linalg.solve(self.pose_hessian + diagonal[..., None] * np.eye(POSE_SIZE), right)
        reduced = np.tensordot(self.coupling, solved, axes=([0, 1], [0, 1]))
        step = np.linalg.solve(self.hessian - reduced[:, :-1], reduced[:, -1] - self.gradient)
        return step, -(solved[..., -1] + solved[..., :-1] @ step)


@dataclass(frozen=True)
class _Problem:
    """The shared numbers are the proportions, then each point's shift from its nominal place."""

    layout: Layout
    cue: Cue
    height: float | None
    share: float  # the weight of one frame
    size: float  # metres, roughly the height
    kept: Body | None

    def build(self, shared: Array) -> tuple[Body, Attachments]:
        offsets = np.tensordot(shared[:_MEASURES], self.layout.basis, axes=1) + shared[_MEASURES:].reshape(-1, 3)
        return self.kept or proportions.from_proportions(shared[:_MEASURES]), Attachments(self.layout.joints, offsets)

    def linearise(self, shared: Array, poses: Array) -> _System:
        body, attachments = self.build(shared)
        posed = kinematics.forward(body, poses)
        points = posed.points(attachments)
        pull = self.cue.pull(points)
        jacobian = np.concatenate([posed.jacobian(attachments.joints, points), self._shared_jacobian(posed)], axis=-1)
        flat = jacobian.reshape(len(poses), -1, jacobian.shape[-1])
        gradient = self.share * (pull.gradient.reshape(len(poses), 1, -1) @ flat)[:, 0]
        hessian = self.share * flat.transpose(0, 2, 1) @ (pull.hessian @ jacobian).reshape(flat.shape)
        strain, slope = posture.strain(poses)
        rows, goal = self._prior()
        surprise: Array = rows @ shared - goal
        return _System(
            cost=float(self.share * (pull.cost.sum() + strain.sum()) + surprise @ surprise / 2),
            pose_gradient=gradient[:, :POSE_SIZE] + self.share * slope,
            pose_hessian=hessian[:, :POSE_SIZE, :POSE_SIZE] + self.share * posture.PRECISION,
            coupling=hessian[:, :POSE_SIZE, POSE_SIZE:],
            gradient=gradient[:, POSE_SIZE:].sum(axis=0) + rows.T @ surprise,
            hessian=hessian[:, POSE_SIZE:, POSE_SIZE:].sum(axis=0) + rows.T @ rows,
        )

    def _shared_jacobian(self, posed: Posed) -> Array:
        joints = self.layout.joints
        turns = posed.rotations[:, joints]
        bones = posed.rotations[:, PARENTS[1:]] @ proportions.OFFSET_BASIS[:, 1:].transpose(1, 2, 0)
        by_measure = (LINEAGE[joints, 1:] @ bones.reshape(*bones.shape[:2], -1)).reshape(*turns.shape[:3], -1)
        by_measure += turns @ self.layout.basis.transpose(1, 2, 0)
        by_shift = turns[:, :, :, None, :] * np.eye(len(joints))[:, None, :, None]
        return np.concatenate([by_measure, by_shift.reshape(*turns.shape[:3], -1)], axis=-1)

    def _prior(self) -> tuple[Array, Array]:
        """Rows and goals of unit-variance residuals: the measures agree, the height holds, the shifts are small."""
        slack = np.repeat(np.maximum(self.layout.slack, 1e-5), 3)
        spread = _HEIGHT_SPREAD if self.height is None else _STATED_HEIGHT_SPREAD
        rows, goal = (
            np.zeros((_MEASURES + len(slack) + 1, _MEASURES + len(slack))),
            np.zeros(_MEASURES + len(slack) + 1),
        )
        rows[:_MEASURES, :_MEASURES] = (np.eye(_MEASURES) - proportions.STATURE) / (_VARIETY * self.size)
        rows[_MEASURES:-1, _MEASURES:] = np.diag(1 / slack)
        rows[-1, :_MEASURES], goal[-1] = proportions.STATURE / spread, (self.height or self.size) / spread
        if self.kept:
            rows[:_MEASURES, :_MEASURES], goal[:_MEASURES] = (
                np.eye(_MEASURES) / _HELD,
                proportions.of(self.kept) / _HELD,
            )
        return rows, goal
