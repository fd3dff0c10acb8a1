"""Functional calibration: find the joint centres from how the markers move.

The proportions, the spine's depth, the markers' offsets and skin weights, the take's mean posture and the poses of
sampled frames are fitted together, with the poses eliminated by the Schur complement. What the motion leaves open, such
as a knee's centre along its hinge, is settled by priors on the body's shape and on where markers are put.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from quadrig.body import kinematics, pose, posture, proportions
from quadrig.body.attachments import Attachments, Layout
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, ANGLES, DOFS, NEUTRAL, PARENTS, POSE_SIZE, mirrored, part_of
from quadrig.core.arrays import Array
from quadrig.methods.markers.skin import SPINE_BASIS, Skin, usual_skin, with_spine_back
from quadrig.solvers.cue import Cue
from quadrig.solvers.least_squares import damped_diagonal
from quadrig.solvers.levenberg_marquardt import minimise

# Each of `proportions.MEASURES` as a share of the height: its mean, and its standard deviation between performers.
_USUAL = np.array([0.98, 1.02, 1.02, 1.0, 1.0, 0.96, 0.96, 1.0, 0.96, 1.0, 1.0])
_SHAPE_SIGMA = np.array([0.05, 0.06, 0.06, 0.04, 0.04, 0.05, 0.03, 0.04, 0.06, 0.03, 0.06])
_HEIGHT_SIGMA, _STATED_HEIGHT_SIGMA = 0.5, 0.015  # metres; hair and shoes blur a stated height
_SPINE_DEPTH, _SPINE_DEPTH_SIGMA = 0.038, 0.009  # shares of the height
_FIXED_SIGMA = 1e-6  # a prior's standard deviation that holds a parameter fixed
# Standard deviations of a marker's place, as shares of its slack: along the skin, out of it, and shared with its twin.
# They describe careful placement; the prior's heavy tails, of a Student's t, admit a marker that is centimetres off.
_ALONG_SKIN, _OUT_OF_SKIN, _PAIRED, _TAIL_DOF = 0.35, 0.15, 0.1, 6.0
_GIRTH = 0.1  # the relative standard deviation of a pair's distance from their bones
_MEAN_POSTURE = 2.0  # times the posture prior's spread: a tighter prior would unbend a crouch by moving the joints
# Degrees, for the mean of angles that the markers hardly tell from their own placement.
_MEAN_ANGLES = {
    ("ForeArm", "twist"): 12, ("Hand", "bend"): 15, ("Hand", "sideways"): 10, ("Leg", "twist"): 4, ("Foot", "twist"): 6,
}  # fmt: skip
_TOLERANCE = 0.05  # a smaller decrease in cost is far inside the noise
_ITERATIONS = 8

_BASIS = np.concatenate([proportions.OFFSET_BASIS, SPINE_BASIS[None]])
_MEASURES, _SHAPE, _ANGLES = len(proportions.MEASURES), len(_BASIS), len(DOFS)  # the shape ends with the spine's depth
_PRECISION = posture.PRECISION[ANGLES, ANGLES]


@dataclass(frozen=True)
class SkinnedBody:
    """A body, with markers on its skin."""

    plain_body: Body
    body: Body  # with its spine set back
    attachments: Attachments
    skin: Skin
    poses: Array  # (frames, POSE_SIZE)
    cost: float  # the negative log posterior


def fit_joint_centres(
    body: Body, poses: Array, layout: Layout, cue: Cue, evidence: float, *, height: float | None, bones: bool,
    rigid: bool = False,
) -> SkinnedBody:  # fmt: skip
    """Fit to a cue on `layout`'s markers, whose frames together are weighted as `evidence` independent ones.

    Without `bones`, the body's proportions are kept. If `rigid`, so is its spine, and markers follow one bone each.
    """
    problem = _Problem(layout, cue, min(1.0, evidence / len(poses)), body, height, bones, rigid)
    shared, shifts = problem.usual.copy(), cue.attachments.offsets - layout.on(body).offsets
    shared[:_MEASURES], shared[problem.shifts] = proportions.of(body), shifts.ravel()
    shared[-_ANGLES:] = poses[:, ANGLES].mean(axis=0)

    def step(best: _System, damping: Array) -> _System:
        diagonal = damped_diagonal(best.poses, best.pose_gradient, damping * problem.weight)
        right = np.dstack([best.coupling, best.pose_gradient[..., None]])
        solved = np.linalg.inv(best.pose_hessian + diagonal[..., None] * np.eye(POSE_SIZE)) @ right
        reduced = best.coupling.reshape(-1, len(shared)).T @ solved.reshape(-1, len(shared) + 1)
        change = np.linalg.solve(best.hessian - reduced[:, :-1], reduced[:, -1] - best.gradient)
        steps = -(solved[..., -1] + solved[..., :-1] @ change)
        return problem.linearise(best.shared + change, pose.advance(best.poses, steps))

    def accept(best: _System, trial: _System) -> tuple[_System, bool]:
        return trial, bool(best.cost - trial.cost < _TOLERANCE)

    best = minimise(problem.linearise(shared, poses), step, accept, _ITERATIONS)
    return SkinnedBody(*problem.unpack(best.shared), best.poses, float(best.cost))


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


@dataclass(frozen=True)
class _Problem:
    """The shared parameters: the shape, the markers' shifts from the layout, the skin weights and the mean posture."""

    layout: Layout
    cue: Cue
    weight: float  # of one frame
    body: Body
    height: float | None
    bones: bool
    rigid: bool

    @cached_property
    def shifts(self) -> slice:
        return slice(_SHAPE, _SHAPE + 3 * len(self.layout.names))

    @cached_property
    def usual(self) -> Array:
        """The shared parameters' prior mean."""
        size, soft = self.height or self.body.height, not self.rigid
        measures = size * _USUAL / (proportions.STATURE @ _USUAL) if self.bones else proportions.of(self.body)
        angles = [0.0 if (part_of(dof.joint), dof.name) in _MEAN_ANGLES else dof.neutral for dof in DOFS]
        shifts = np.zeros(3 * len(self.layout.names))
        return np.concatenate([measures, [soft * _SPINE_DEPTH * size], shifts, soft * self._skin[0].weights, angles])

    def unpack(self, shared: Array) -> tuple[Body, Body, Attachments, Skin]:
        """As the first fields of `SkinnedBody`."""
        body = proportions.from_proportions(shared[:_MEASURES]) if self.bones else self.body
        offsets = np.tensordot(shared[:_SHAPE], self._marker_basis, axes=1) + shared[self.shifts].reshape(-1, 3)
        skin = replace(self._skin[0], weights=shared[self.shifts.stop : -_ANGLES])
        return body, with_spine_back(body, shared[_MEASURES]), Attachments(self.layout.joints, offsets), skin

    def linearise(self, shared: Array, poses: Array) -> _System:
        points, jacobian = self._markers(shared, poses)
        linearised, frames = self.cue.linearise(points), len(poses)
        flat = jacobian.reshape(frames, -1, jacobian.shape[-1])
        weighted = (linearised.hessian @ jacobian).reshape(flat.shape)
        by_pose = flat[..., :POSE_SIZE].swapaxes(1, 2) @ weighted
        by_shared, weighted_shared = (each.reshape(points.size, -1)[:, POSE_SIZE:] for each in (flat, weighted))
        gradient = (linearised.gradient.reshape(frames, 1, -1) @ flat)[:, 0]
        # The posture prior is centred on the take's mean posture.
        mean = np.pad(shared[-_ANGLES:] - NEUTRAL[ANGLES], (ANGLES.start, 0))
        posture_cost, posture_gradient = posture.prior_cost(poses - mean)
        by_mean = np.broadcast_to(-posture.PRECISION[:, ANGLES], (frames, POSE_SIZE, _ANGLES))
        shared_gradient = np.append(gradient[:, POSE_SIZE:].sum(axis=0), -posture_gradient[:, ANGLES].sum(axis=0))
        hessian = scipy.linalg.block_diag(by_shared.T @ weighted_shared, frames * _PRECISION)
        prior_cost, prior = self._prior(shared)
        return _System(
            shared=shared,
            poses=poses,
            cost=np.array(self.weight * (linearised.cost.sum() + posture_cost.sum()) + prior_cost),
            pose_gradient=self.weight * (gradient[:, :POSE_SIZE] + posture_gradient),
            pose_hessian=self.weight * (by_pose[..., :POSE_SIZE] + posture.PRECISION),
            coupling=self.weight * np.dstack([by_pose[..., POSE_SIZE:], by_mean]),
            gradient=self.weight * shared_gradient + prior @ (shared - self.usual),
            hessian=self.weight * hessian + prior,
        )

    def _markers(self, shared: Array, poses: Array) -> tuple[Array, Array]:
        """Positions (frames, markers, 3), and their Jacobian in the pose, then the shape, shifts and skin weights."""
        _, body, own, skin = self.unpack(shared)
        posed, attachments = kinematics.forward(body, poses), skin.attachments(body, own)
        points, count, links = posed.points(attachments), len(own.joints), len(skin.markers)
        parts = posed.jacobian(attachments.joints, points), self._by_shape(posed, attachments.joints)
        rigid = np.concatenate([*parts, posed.rotations[:, attachments.joints]], axis=-1)
        blend = skin.blend(count)
        blended = (blend @ rigid.reshape(len(poses), count + links, -1)).reshape(len(poses), count, 3, -1)
        jacobian = np.zeros((len(poses), count, 3, POSE_SIZE + len(shared) - _ANGLES))
        jacobian[..., : POSE_SIZE + _SHAPE] = blended[..., :-3]
        for marker, column in enumerate(range(POSE_SIZE + _SHAPE, POSE_SIZE + self.shifts.stop, 3)):
            jacobian[:, marker, :, column : column + 3] = blended[:, marker, :, -3:]
        by_weight = (points[:, count:] - points[:, skin.markers]).swapaxes(0, 1)
        jacobian[:, skin.markers, :, np.arange(-links, 0)] = by_weight
        return blend @ points, jacobian

    def _by_shape(self, posed: Posed, joints: Array) -> Array:
        """(frames, points, 3, shape) the Jacobian of `Skin.attachments`, which are on `joints`."""
        markers = np.append(np.arange(len(self.layout.names)), self._skin[0].markers)
        rest = ANCESTORS @ _BASIS
        offsets = (self._marker_basis + rest[:, self.layout.joints])[:, markers] - rest[:, joints]
        bones = posed.rotations[:, PARENTS[1:]] @ _BASIS[:, 1:].transpose(1, 2, 0)
        by_bones = (ANCESTORS[joints, 1:] @ bones.reshape(*bones.shape[:2], -1)).reshape(len(bones), len(joints), 3, -1)
        return by_bones + posed.rotations[:, joints] @ offsets.transpose(1, 2, 0)

    @cached_property
    def _marker_basis(self) -> Array:
        """(shape, markers, 3) the markers' nominal offsets. Setting the spine back leaves them where they are."""
        return np.concatenate([self.layout.basis, -(ANCESTORS @ SPINE_BASIS)[None, self.layout.joints]])

    @cached_property
    def _skin(self) -> tuple[Skin, Array]:
        return usual_skin(self.body, self.layout.on(self.body))

    def _prior(self, shared: Array) -> tuple[float, Array]:
        """The prior's cost, and its precision, in which markers far from their places count for less."""
        rows = self._prior_rows
        squares = (rows @ (shared - self.usual)) ** 2
        ratios, weights = squares[self.shifts].reshape(-1, 3).sum(axis=1) / _TAIL_DOF, np.ones(len(rows))
        squares[self.shifts], weights[self.shifts] = 0, np.repeat((1 + 3 / _TAIL_DOF) / (1 + ratios), 3)
        return (squares.sum() + (_TAIL_DOF + 3) * np.log1p(ratios).sum()) / 2, rows.T @ (weights[:, None] * rows)

    @cached_property
    def _prior_rows(self) -> Array:
        """Whitening rows for the shared parameters' deviations from `usual`; the last is the height's."""
        size, soft = self.body.height, _FIXED_SIGMA if self.rigid else 1.0
        shares = np.eye(_MEASURES) - np.outer(_USUAL / (proportions.STATURE @ _USUAL), proportions.STATURE)
        stature = proportions.STATURE / (_HEIGHT_SIGMA if self.height is None else _STATED_HEIGHT_SIGMA)
        rows = scipy.linalg.block_diag(
            shares / (size * _SHAPE_SIGMA[:, None]) if self.bones else np.eye(_MEASURES) / _FIXED_SIGMA,
            1 / (soft * _SPINE_DEPTH_SIGMA * size),
            np.linalg.inv(np.linalg.cholesky(_placement_covariance(self.layout, self.body))),
            np.diag(1 / (soft * self._skin[1])),
            _mean_posture_rows(),
        )
        return np.vstack([rows, np.pad(stature, (0, len(rows) - _MEASURES))])


def _placement_covariance(layout: Layout, body: Body) -> Array:
    """(3 markers, 3 markers) of their shifts. Each is put on by itself, but twins lie on flesh of one thickness."""
    offsets, bones = layout.on(body).offsets, body.tips[layout.joints]
    outwards = offsets - bones * ((offsets * bones).sum(axis=1) / (bones**2).sum(axis=1)).clip(0, 1)[:, None]
    normals = outwards / np.linalg.norm(outwards, axis=1, keepdims=True).clip(0.02)  # none for a marker on the axis
    shares = _ALONG_SKIN**2 * np.eye(3) + (_OUT_OF_SKIN**2 - _ALONG_SKIN**2) * normals[:, None] * normals[..., None]
    own = scipy.linalg.block_diag(*(layout.slack[:, None, None] ** 2 * shares))
    paired = replace(layout, slack=np.full(len(offsets), 1e-5), paired_slack=np.outer(layout.slack, [_PAIRED] * 3))
    twins = np.array([[other in (name, mirrored(name)) for other in layout.names] for name in layout.names])
    return own + paired.covariance() + _GIRTH**2 * np.kron(twins, np.ones((3, 3))) * np.outer(outwards, outwards)


def _mean_posture_rows() -> Array:
    rows = np.linalg.cholesky(_PRECISION).T / _MEAN_POSTURE
    for index, dof in enumerate(DOFS):
        if degrees := _MEAN_ANGLES.get((part_of(dof.joint), dof.name)):  # the posture prior ties these to no others
            rows[index, index] = 1 / np.radians(degrees)
    return rows
