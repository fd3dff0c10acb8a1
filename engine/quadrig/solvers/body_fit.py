"""Jointly fit the body's proportions, the offsets of a cue's points, and the poses of sampled frames.

Frames are coupled only through the shared parameters, so their poses are eliminated by the Schur complement.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quadrig.body import kinematics, pose, posture, proportions
from quadrig.body.attachments import Attachments, Layout
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, ANGLES, DOFS, PARENTS, POSE_SIZE
from quadrig.core.arrays import Array
from quadrig.solvers.cue import Cue
from quadrig.solvers.least_squares import damped_diagonal
from quadrig.solvers.levenberg_marquardt import minimise

_SHAPE_SIGMA = 0.045  # a measure's relative standard deviation among people of one height
_HEIGHT_SIGMA, _STATED_HEIGHT_SIGMA = 0.5, 0.003  # metres
_FIXED_SIGMA = 1e-6  # metres: a prior's standard deviation that holds a measure fixed
_LEAST_SLACK = 1e-5  # metres, which holds a point at its nominal offset
_TOLERANCE = 5e-4  # metres: the largest change in a measure or an offset at which the fit has converged
_SAMPLES = 48
_MEASURES, _ANGLES = len(proportions.MEASURES), len(DOFS)
_SHIFTS, _MEAN_POSTURE = slice(_MEASURES, -_ANGLES), slice(-_ANGLES, None)  # among the shared parameters
_POSE, _SHAPE = slice(POSE_SIZE), slice(POSE_SIZE, None)  # among the columns of a frame's Jacobian
# The posture prior is centred on the take's mean posture, which deviates about two thirds as much as a single pose.
# A prior centred on the neutral pose would straighten a jogger's always bent elbows by moving the joints.
_MEAN_POSTURE_ROWS = 1.5 * np.linalg.cholesky(posture.PRECISION[ANGLES, ANGLES]).T


@dataclass(frozen=True)
class FittedBody:
    """The fitted body, the points attached to it, and the sampled frames' poses."""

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
    adaptive: bool = False,
    evidence: float = 8.0,
    iterations: int = 10,
) -> FittedBody:
    """Fit to a cue on `layout`'s points. All frames together are weighted as `evidence` independent ones.

    Without `bones` the body is fixed, and only the points' offsets are fitted. If `adaptive`, the cue's residuals are
    assumed independent and used to re-estimate the priors' widths for body shape and for point placement.
    """
    problem = _Problem(layout, cue, height, min(1.0, evidence / len(poses)), body.height, None if bones else body)
    shifts = cue.attachments.offsets - layout.on(body).offsets
    shared = np.concatenate([proportions.of(body), shifts.ravel(), np.zeros(_ANGLES)])

    def step(best: _System, damping: Array) -> _System:
        diagonal = damped_diagonal(best.poses, best.pose_gradient, damping * problem.weight)
        solved, reduced = best.eliminate_poses(diagonal)
        change = np.linalg.solve(best.hessian - reduced[:, :-1], reduced[:, -1] - best.gradient)
        pose_steps = -(solved[..., -1] + solved[..., :-1] @ change)
        return problem.linearise(best.shared + change, pose.advance(best.poses, pose_steps))

    def accept(best: _System, trial: _System) -> tuple[_System, bool]:
        nonlocal problem
        if adaptive:
            problem = problem.adapted(trial)
            trial = problem.linearise(trial.shared, trial.poses)
        return trial, np.abs(trial.shared - best.shared)[:-_ANGLES].max() < _TOLERANCE

    result = minimise(problem.linearise(shared, poses), step, accept, iterations)
    return FittedBody(*problem.unpack(result.shared), result.poses)


@dataclass(frozen=True)
class _System:
    shared: Array  # (shared,)
    poses: Array  # (frames, POSE_SIZE)
    cost: Array  # ()
    pose_gradient: Array  # (frames, POSE_SIZE)
    pose_hessian: Array  # (frames, POSE_SIZE, POSE_SIZE)
    coupling: Array  # (frames, POSE_SIZE, shared)
    gradient: Array  # (shared,)
    hessian: Array  # (shared, shared)

    def eliminate_poses(self, diagonal: Array) -> tuple[Array, Array]:
        """H^-1 [C g] for each frame's pose Hessian H, coupling C and pose gradient g, and the sum of C^T times it."""
        right = np.concatenate([self.coupling, self.pose_gradient[..., None]], axis=-1)
        solved = np.linalg.inv(self.pose_hessian + (diagonal[..., None] + 1e-6) * np.eye(POSE_SIZE)) @ right
        return solved, self.coupling.reshape(-1, len(self.gradient)).T @ solved.reshape(-1, right.shape[-1])


@dataclass(frozen=True)
class _Problem:
    """The shared parameters are the proportions, each point's shift from its nominal offset, and the mean posture."""

    layout: Layout
    cue: Cue
    height: float | None
    weight: float  # of one frame
    size: float  # metres, roughly the height
    fixed: Body | None  # the body, if it is not to be fitted
    shape_scale: float = 1.0  # factors on `_SHAPE_SIGMA` and on the layout's slack
    slack_scale: float = 1.0

    def adapted(self, system: _System) -> "_Problem":
        """This problem with the priors' widths that maximise the marginal likelihood (MacKay's update), clamped."""
        rows, targets = self._prior
        reduced = system.eliminate_poses(damped_diagonal(system.poses, system.pose_gradient, 0.0))[1]
        covariance = np.linalg.inv(system.hessian - reduced[:, :-1])
        squares, determined = (rows @ system.shared - targets) ** 2, 1 - ((rows @ covariance) * rows).sum(axis=1)
        parts = slice(_MEASURES), slice(_MEASURES, -_ANGLES - 1)
        shape, placement = (np.sqrt(squares[part].sum() / max(determined[part].sum(), 1.0)) for part in parts)
        shape_scale = np.clip(self.shape_scale * shape, 1, 2.5)
        return replace(self, shape_scale=shape_scale, slack_scale=np.clip(self.slack_scale * placement, 0.2, 1.5))

    def unpack(self, shared: Array) -> tuple[Body, Attachments]:
        offsets = np.tensordot(shared[:_MEASURES], self.layout.basis, axes=1) + shared[_SHIFTS].reshape(-1, 3)
        return self.fixed or proportions.from_proportions(shared[:_MEASURES]), Attachments(self.layout.joints, offsets)

    def linearise(self, shared: Array, poses: Array) -> _System:
        body, attachments = self.unpack(shared)
        posed = kinematics.forward(body, poses)
        points = posed.points(attachments)
        linearised = self.cue.linearise(points)
        frames, rotations = len(poses), posed.rotations[:, attachments.joints].swapaxes(2, 3)
        jacobian = np.concatenate([posed.jacobian(attachments.joints, points), self._shape_jacobian(posed)], axis=-1)
        weighted, flat = linearised.hessian @ jacobian, jacobian.reshape(frames, -1, jacobian.shape[-1])
        # A point's shift moves only that point, through its bone's rotation, so its rows need no sum over points.
        cue_gradient = (linearised.gradient.reshape(frames, 1, -1) @ flat)[:, 0]
        cue_hessian = flat.swapaxes(1, 2) @ weighted.reshape(flat.shape)
        shift_rows = (rotations @ weighted).reshape(flat.shape)
        prior_cost, prior_gradient = posture.prior_cost(poses - np.pad(shared[_MEAN_POSTURE], (ANGLES.start, 0)))
        by_mean = np.broadcast_to(-posture.PRECISION[:, ANGLES], (frames, POSE_SIZE, _ANGLES))
        coupling = np.dstack([cue_hessian[:, _POSE, _SHAPE], shift_rows[..., _POSE].swapaxes(1, 2), by_mean])
        shifts = np.einsum("fpij,fpj->pi", rotations, linearised.gradient).ravel()
        gradient = np.concatenate([cue_gradient[:, _SHAPE].sum(axis=0), shifts, -prior_gradient[:, ANGLES].sum(axis=0)])
        hessian = _block_diagonal(
            cue_hessian[:, _SHAPE, _SHAPE].sum(axis=0),
            *(rotations @ linearised.hessian @ rotations.swapaxes(2, 3)).sum(axis=0),
            frames * posture.PRECISION[ANGLES, ANGLES],
        )
        hessian[_SHIFTS, :_MEASURES] = shift_rows[..., _SHAPE].sum(axis=0)
        hessian[:_MEASURES, _SHIFTS] = hessian[_SHIFTS, :_MEASURES].T
        rows, targets = self._prior
        residuals: Array = rows @ shared - targets
        return _System(
            shared=shared,
            poses=poses,
            cost=np.array(self.weight * (linearised.cost.sum() + prior_cost.sum()) + residuals @ residuals / 2),
            pose_gradient=self.weight * (cue_gradient[:, _POSE] + prior_gradient),
            pose_hessian=self.weight * (cue_hessian[:, _POSE, _POSE] + posture.PRECISION),
            coupling=self.weight * coupling,
            gradient=self.weight * gradient + rows.T @ residuals,
            hessian=self.weight * hessian + rows.T @ rows,
        )

    def _shape_jacobian(self, posed: Posed) -> Array:
        """(frames, points, 3, measures) the Jacobian of the points with respect to the proportions."""
        joints = self.layout.joints
        rotations = posed.rotations[:, joints]
        bones = posed.rotations[:, PARENTS[1:]] @ proportions.OFFSET_BASIS[:, 1:].transpose(1, 2, 0)
        by_bones = (ANCESTORS[joints, 1:] @ bones.reshape(*bones.shape[:2], -1)).reshape(*rotations.shape[:3], -1)
        return by_bones + rotations @ self.layout.basis.transpose(1, 2, 0)

    @cached_property
    def _prior(self) -> tuple[Array, Array]:
        """Whitened linear priors (rows, targets): average proportions, small shifts and mean posture, and height."""
        covariance = self.layout.covariance() * self.slack_scale**2
        shifts = np.linalg.inv(np.linalg.cholesky(covariance + _LEAST_SLACK**2 * np.eye(len(covariance))))
        shape = (np.eye(_MEASURES) - proportions.STATURE) / (_SHAPE_SIGMA * self.shape_scale * self.size)
        measures = np.eye(_MEASURES) / _FIXED_SIGMA if self.fixed else shape
        rows = _block_diagonal(measures, shifts, _MEAN_POSTURE_ROWS)
        targets = np.zeros(len(rows))
        if self.fixed:
            targets[:_MEASURES] = proportions.of(self.fixed) / _FIXED_SIGMA
        sigma = _HEIGHT_SIGMA if self.height is None else _STATED_HEIGHT_SIGMA
        stature = np.pad(proportions.STATURE, (0, len(rows) - _MEASURES))
        return np.vstack([rows, stature / sigma]), np.append(targets, (self.height or self.size) / sigma)


def _block_diagonal(*blocks: Array) -> Array:
    """As SciPy's `block_diag`, which is slow to import."""
    ends = np.cumsum([block.shape for block in blocks], axis=0)
    matrix = np.zeros(ends[-1])
    for block, (bottom, right) in zip(blocks, ends, strict=True):
        matrix[bottom - block.shape[0] : bottom, right - block.shape[1] : right] = block
    return matrix
