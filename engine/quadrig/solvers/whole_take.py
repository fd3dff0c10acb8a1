"""Optimise all frames together: cues, posture prior and joint limits, with temporal smoothness.

Each frame is coupled to two on either side, so the normal equations are banded and the run time is linear.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments, bone_ends
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import ANGLES, POSE_SIZE, SPREAD
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, silent
from quadrig.solvers.banded import FIRST_DIFFERENCE, SECOND_DIFFERENCE, differences
from quadrig.solvers.banded_cholesky import solve_banded
from quadrig.solvers.cue import Cue
from quadrig.solvers.least_squares import damped_diagonal, linearise
from quadrig.solvers.levenberg_marquardt import minimise
from quadrig.solvers.pose_prior import PosePrior

_WINDOW, _OVERLAP = 240, 24  # frames; windows bound memory, and smoothing reaches far less than the overlap
_REFERENCE_FPS = 30.0
_TOLERANCE = 0.02  # the decrease in cost per frame below which the solve has converged
_ANCHOR_LOSS_SCALE = 3.0  # standard deviations beyond which an anchored point may slide


@dataclass(frozen=True)
class Smoothness:
    """Standard deviations of acceleration. Beyond `loss_scale` of them the cost is linear, preserving fast moves."""

    points: float = 12.0  # m/s^2, of joints
    angles: float = 90.0  # 1/s^2, of each angle, in units of its `SPREAD`
    loss_scale: float = 1.0

    def times(self, amount: float) -> "Smoothness":
        """Smoother by `amount`. The loss scale shrinks too, so large accelerations are penalised only a little more."""
        return Smoothness(self.points / amount, self.angles / amount, self.loss_scale / np.sqrt(amount))


@dataclass(frozen=True)
class Anchors:
    """Points that should not move from one frame to the next."""

    attachments: Attachments
    precision: Array  # (frames, points) 1 / (m/s)^2; 0 where a point is free


@dataclass(frozen=True)
class _System:
    """Normal equations. `blocks[t, k]` couples frame t with frame t + k."""

    posed: Posed  # the linearisation point
    cost: Array  # ()
    gradient: Array  # (frames, POSE_SIZE)
    blocks: Array  # (frames, 3, size, size) for the pose's first degrees of freedom; the rest are fixed

    def add(self, attachments: Attachments, points: Array, cost: float, gradient: Array, couplings: Array) -> None:
        """Add a cost that couples points across frames; see `Posed.chain_over_time`."""
        self.cost[...] += cost
        self.posed.chain_over_time(attachments.joints, points, gradient, couplings, self.gradient, self.blocks)

    def solve(self, diagonal: Array) -> Array:
        size = self.blocks.shape[-1]
        steps = solve_banded(self.blocks, diagonal[:, :size], -self.gradient[:, :size])
        return np.pad(steps, ((0, 0), (0, POSE_SIZE - size)))


def refine(
    body: Body,
    poses: Array,
    cues: Sequence[Cue],
    fps: float,
    *,
    smoothness: Smoothness = Smoothness(),
    free: Array | None = None,
    holds: Anchors | None = None,
    steps: Cue | None = None,
    prior: PosePrior | None = None,
    fixed: Array | None = None,
    iterations: int = 8,
    progress: Progress = silent,
) -> Array:
    """Optimise the `free` degrees of freedom of evenly spaced `poses` (frames, POSE_SIZE), except in `fixed` frames.

    `steps` is a cue on its points' displacement since the previous frame, such as optical flow. `holds` are points
    that should stay still, such as planted feet, and `prior` is a Gaussian on each frame's pose.
    """
    poses, size = poses.copy(), POSE_SIZE if free is None else int(np.flatnonzero(free).max(initial=ANGLES.start)) + 1
    whole = _Window(body, cues, fps, smoothness, holds, steps, prior, size)
    for start in range(0, len(poses), _WINDOW - _OVERLAP):
        frames = np.arange(start, min(start + _WINDOW, len(poses)))
        movable = np.tile(np.ones(POSE_SIZE, bool) if free is None else free, (len(frames), 1))
        movable[: 2 * (start > 0)] = False  # two solved frames keep position and velocity continuous at the seam
        movable[[] if fixed is None else fixed[frames]] = False
        window = whole.during(frames)
        poses[frames] = window.optimise(poses[frames], movable, iterations)
        progress("Refining", int(frames[-1]) + 1, len(poses))
        if frames[-1] == len(poses) - 1:
            break
    return poses


def hessian(body: Body, poses: Array, cues: Sequence[Cue], fps: float, frames: Array) -> Array:
    """(frames, 3, POSE_SIZE, POSE_SIZE) `refine`'s Hessian in consecutive `frames`, as `_System.blocks`."""
    window = _Window(body, cues, fps, Smoothness(), None, None, None, POSE_SIZE).during(frames)
    return window.linearise(poses[frames]).blocks


@dataclass(frozen=True)
class _Window:
    body: Body
    cues: Sequence[Cue]
    fps: float
    smoothness: Smoothness
    anchors: Anchors | None
    steps: Cue | None  # displacements into each frame; `during` drops the first frame's
    prior: PosePrior | None
    size: int  # degrees of freedom up to the last free one, so that fixed legs take no time

    def during(self, frames: Array) -> "_Window":
        anchors = self.anchors and Anchors(self.anchors.attachments, self.anchors.precision[frames])
        steps, prior = self.steps and self.steps.during(frames[1:]), self.prior and self.prior.during(frames)
        return replace(self, cues=[cue.during(frames) for cue in self.cues], anchors=anchors, steps=steps, prior=prior)

    def optimise(self, poses: Array, movable: Array, iterations: int) -> Array:
        def step(best: _System, damping: Array) -> _System:
            diagonal = damped_diagonal(best.posed.poses, best.gradient, damping, movable)
            return self.linearise(pose.advance(best.posed.poses, best.solve(diagonal)))

        def accept(best: _System, trial: _System) -> tuple[_System, bool]:
            return trial, bool(best.cost - trial.cost < _TOLERANCE * len(poses))

        return minimise(self.linearise(poses), step, accept, iterations).posed.poses

    def linearise(self, poses: Array) -> _System:
        posed, loss_scale = kinematics.forward(self.body, poses), self.smoothness.loss_scale
        frames = linearise(posed, self.cues)
        if self.prior:
            self.prior.add_to(frames)
        blocks = np.zeros((len(poses), 3, self.size, self.size))
        blocks[:, 0] = frames.hessian[:, : self.size, : self.size]
        system = _System(posed, np.array(frames.cost.sum()), frames.gradient, blocks)
        if len(poses) > 2:
            # Detector errors are correlated over several frames, so a higher frame rate adds less than in proportion.
            stiffness = self.fps**2 * min(1.0, np.sqrt(self.fps / _REFERENCE_FPS))
            scale = stiffness / self.smoothness.points
            _smooth_points(system, bone_ends(self.body), SECOND_DIFFERENCE, scale, loss_scale)
            if self.anchors:
                scale = self.fps * np.minimum(self.anchors.precision[1:], self.anchors.precision[:-1]) ** 0.5
                _smooth_points(system, self.anchors.attachments, FIRST_DIFFERENCE, scale, _ANCHOR_LOSS_SCALE)
            _smooth_angles(system, stiffness / (self.smoothness.angles * SPREAD[ANGLES]), loss_scale)
        if self.steps and len(poses) > 1:
            _add_displacements(system, self.steps)
        return system


def _smooth_points(
    system: _System, attachments: Attachments, stencil: tuple[float, ...], scale: Array | float, loss_scale: float
) -> None:
    points = system.posed.points(attachments)
    cost, gradient, couplings = differences(points, stencil, scale, loss_scale)
    system.add(attachments, points, cost, gradient, couplings[..., None, None] * np.eye(3))


def _smooth_angles(system: _System, scale: Array, loss_scale: float) -> None:
    cost, gradient, couplings = differences(system.posed.poses[:, ANGLES, None], SECOND_DIFFERENCE, scale, loss_scale)
    dofs = np.arange(system.blocks.shape[-1])[ANGLES]
    system.cost[...] += cost
    system.gradient[:, ANGLES] += gradient[..., 0]
    system.blocks[:, :, dofs, dofs] += couplings.transpose(1, 0, 2)[..., : len(dofs)]


def _add_displacements(system: _System, cue: Cue) -> None:
    points = system.posed.points(cue.attachments)
    linearised = cue.linearise(np.diff(points, axis=0))
    gradient, couplings = np.zeros(points.shape), np.zeros((2, *points.shape, 3))
    for frames, sign in ((slice(1, None), 1), (slice(-1), -1)):
        gradient[frames] += sign * linearised.gradient
        couplings[0, frames] += linearised.hessian
    couplings[1, :-1] = -linearised.hessian
    system.add(cue.attachments, points, linearised.cost.sum(), gradient, couplings)
