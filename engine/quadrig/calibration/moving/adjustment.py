"""Bundle adjustment of one camera's keyframes, its lens, and the background's points.

A point is a direction and an inverse depth from where it was first seen, so it stays well defined when the camera only
turns (Civera, Davison and Montiel, 2008). Tracks are short, so the reduced camera system is banded.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solveh_banded
from scipy.sparse import csc_array

from quadrig.body import rotations
from quadrig.core.arrays import Array, unit
from quadrig.solvers.cue import cauchy
from quadrig.solvers.levenberg_marquardt import Damping, minimise

_LOSS_SCALE = 2.0  # standard deviations
_TURNING, _TRAVEL = 2.0, 0.5  # radians and scene depths a second: weak priors that bridge keyframes with no features
_INVERSE_DEPTH_ERROR = 1.0  # about its initial value, which holds the scale and any point that shows no parallax
_HELD = 1e14  # the precision of an unknown that must not change
_GROUP = 128  # points that are eliminated in one dense product
_SCHEDULE = Damping(initial=1e-8, divisor=10, increment=1e-6, maximum=10)
_SETTLED = 2e-3  # the share of the cost that a step must gain


@dataclass(frozen=True)
class Scene:
    """The world has the first keyframe's axes, and its unit is about the background's depth."""

    times: Array  # (keyframes,) seconds
    rotations: Array  # (keyframes, 3, 3) from the world's axes to the camera's
    positions: Array  # (keyframes, 3)
    lens: Array  # (3,) the log of a factor on the assumed focal length; k1; a rolling shutter's readout in seconds
    origins: Array  # (points, 3) near where the camera was when it first saw each
    directions: Array  # (points, 3) unit vectors from there
    inverse_depths: Array  # (points,)

    def sight_lines(self, points: Array, positions: Array) -> Array:
        """(n, 3) world vectors from `positions` (n, 3) towards the points with these indices (n,)."""
        return self.directions[points] + self.inverse_depths[points, None] * (self.origins[points] - positions)

    def rays(self, observed: "Observations") -> Array:
        """(n, 3) unit vectors in the camera's axes."""
        flat = distorted = (observed.seen - self.lens[2] * observed.skews) * np.exp(-self.lens[0])
        for _ in range(4):
            flat = distorted / (1 + self.lens[1] * (flat**2).sum(axis=1, keepdims=True)).clip(0.5)
        return unit(np.column_stack([flat, np.ones(len(flat))]))


@dataclass(frozen=True)
class Observations:
    """Sorted by point, then by keyframe."""

    keyframes: Array  # (n,)
    points: Array  # (n,)
    seen: Array  # (n, 2) from the principal point, in assumed focal lengths
    errors: Array  # (n,) their standard deviations
    skews: Array  # (n, 2) how far each would be displaced by a rolling shutter that took a second

    def only(self, chosen: Array) -> "Observations":
        """Those with these flags or indices."""
        return Observations(*(each[chosen] for each in vars(self).values()))


@dataclass(frozen=True)
class Freedom:
    """What an adjustment may change."""

    first: int  # keyframes before this one are held
    lens_errors: Array  # (3,) of a prior that is centred on zero; 0 holds that unknown as it is
    travels: bool = True  # else the positions are held


def errors(scene: Scene, observed: Observations) -> Array:
    """(n,) each reprojection error, in standard deviations."""
    return np.linalg.norm(_Projection(scene, observed).residuals, axis=1)


def adjust(scene: Scene, observed: Observations, freedom: Freedom, iterations: int) -> tuple[Scene, float]:
    """The scene that best explains the observations, and the formal standard deviation of `lens[0]`."""
    if not len(observed.points):
        return scene, float(freedom.lens_errors[0])
    problem = _Problem(observed, freedom, scene.inverse_depths)

    def accept(best: _Estimate, trial: _Estimate) -> tuple[_Estimate, bool]:
        return trial, bool(best.cost - trial.cost < _SETTLED * trial.cost)

    best = minimise(problem.estimate(scene, freedom.lens_errors[0]), problem.step, accept, iterations, _SCHEDULE)
    free_lens = freedom.lens_errors > 0
    return best.projection.scene, problem.solved(best, np.zeros(()), free_lens).focal_error if free_lens[0] else 0.0


class _Projection:
    """The residuals of a scene, in standard deviations, and their derivatives."""

    def __init__(self, scene: Scene, observed: Observations) -> None:
        self.scene, self._observed, sigmas = scene, observed, observed.errors[:, None]
        self._turns, self._from = scene.rotations[observed.keyframes], scene.positions[observed.keyframes]
        self._local = np.einsum("nij,nj->ni", self._turns, scene.sight_lines(observed.points, self._from))
        self._depths = np.maximum(self._local[:, 2:], 0.05)
        self._flat = (self._local[:, :2] / self._depths).clip(-2, 2)
        self._squares, self._zoom = (self._flat**2).sum(axis=1, keepdims=True), np.exp(scene.lens[0]) / sigmas
        self._image = self._zoom * self._flat * (1 + scene.lens[1] * self._squares)
        self._skews = observed.skews / sigmas
        self.residuals = self._image + scene.lens[2] * self._skews - observed.seen / sigmas

    @cached_property
    def jacobians(self) -> tuple[Array, Array]:
        """(n, 2, 9) by the keyframe's turn, its position and the lens; (n, 2, 3) by the point's direction and depth."""
        scene, points, flat, k1 = self.scene, self._observed.points, self._flat, self.scene.lens[1]
        by_flat = (1 + k1 * self._squares[..., None]) * np.eye(2) + 2 * k1 * flat[:, :, None] * flat[:, None]
        by_local = np.dstack([by_flat, -by_flat @ flat[..., None]]) * (self._zoom / self._depths)[..., None]
        by_line = by_local @ self._turns
        by_lens = self._image, self._zoom * flat * self._squares, self._skews
        by_pose = np.cross(self._local[:, None], by_local), -by_line * scene.inverse_depths[points, None, None]
        moves = np.dstack([_tangents(scene.directions[points]), scene.origins[points] - self._from])
        return np.dstack([*by_pose, *by_lens]), by_line @ moves


@dataclass(frozen=True)
class _Estimate:
    projection: _Projection
    weights: Array  # (n,) of the robust loss
    cost: Array
    focal_error: float


class _Problem:
    """The cost and the damped Gauss-Newton step, over the keyframes and points that the observations involve."""

    def __init__(self, observed: Observations, freedom: Freedom, inverse_depths: Array) -> None:
        self._observed, self._freedom = observed, freedom
        self._points, self._starts, self._owners = np.unique(observed.points, return_index=True, return_inverse=True)
        self._expected = inverse_depths[self._points]
        self._span = slice(min(observed.keyframes.min(), freedom.first - 1), observed.keyframes.max() + 1)
        self._frames, self._count = observed.keyframes - self._span.start, self._span.stop - self._span.start
        self._lens_precision = np.divide(1, freedom.lens_errors**2, np.zeros(3), where=freedom.lens_errors > 0)

    def estimate(self, scene: Scene, focal_error: float) -> _Estimate:
        projection, (changes, precision) = _Projection(scene, self._observed), self._changes(scene)
        losses, weights = cauchy((projection.residuals**2).sum(axis=1), _LOSS_SCALE)
        priors = (changes**2 * precision).sum() + scene.lens**2 @ self._lens_precision
        priors += ((scene.inverse_depths[self._points] - self._expected) ** 2).sum() / _INVERSE_DEPTH_ERROR**2
        return _Estimate(projection, weights, np.asarray(losses.sum() + priors / 2), focal_error)

    def step(self, best: _Estimate, damping: Array) -> _Estimate:
        """The lens lies along a curved valley, so a step that overshoots is followed by one with the lens held."""
        trial = self.solved(best, damping, self._lens_precision > 0)
        return trial if trial.cost <= best.cost else self.solved(trial, damping, np.zeros(3, bool))

    def solved(self, best: _Estimate, damping: Array, free_lens: Array) -> _Estimate:
        scene, residuals = best.projection.scene, best.projection.residuals[..., None]
        by_camera, by_point = best.projection.jacobians
        on_camera, on_point = (each.swapaxes(1, 2) * best.weights[:, None, None] for each in (by_camera, by_point))

        # Each point's own system is whitened by its Cholesky factor, so that eliminating it subtracts a square.
        own = np.add.reduceat(on_point @ np.dstack([by_point, residuals]), self._starts)
        own[:, 2, 3] += (scene.inverse_depths[self._points] - self._expected) / _INVERSE_DEPTH_ERROR**2
        hessians = own[..., :3] * (1 + damping * np.eye(3)) + np.eye(3) / _INVERSE_DEPTH_ERROR**2
        whiten = np.linalg.inv(np.linalg.cholesky(hessians))
        coupling = whiten[self._owners] @ on_point @ by_camera  # (n, 3, 9)
        shared = np.dstack([np.add.reduceat(coupling[..., 6:], self._starts), whiten @ own[..., 3:]])  # lens, gradient

        blocks = self._by_keyframe(on_camera @ np.dstack([by_camera, residuals]))
        blocks[..., :-1] *= 1 + damping * np.eye(9)
        band, sides = self._reduced(scene, blocks, coupling[..., :6], shared)
        corner = blocks[:, 6:, 6:].sum(axis=0) - np.einsum("pki,pkj->ij", shared[..., :-1], shared)
        corner += np.column_stack([np.diag(self._lens_precision), self._lens_precision * scene.lens])
        corner[:, :-1] += np.diag(_HELD * ~free_lens)
        try:
            solved = solveh_banded(band, sides, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return best  # a rejected step, which raises the damping
        corner -= sides[:, :-1].T @ solved
        covariance = np.linalg.inv(corner[:, :-1])
        lens = -covariance @ corner[:, -1]
        poses = -(solved @ (*lens, 1)).reshape(-1, 6)
        pulled = np.add.reduceat((coupling[..., :6] @ poses[self._frames, :, None])[..., 0], self._starts)
        points = -np.einsum("pki,pk->pi", whiten, shared @ (*lens, 1) + pulled)
        return self.estimate(self._moved(scene, poses, lens, points), float(np.sqrt(abs(covariance[0, 0]))))

    def _by_keyframe(self, values: Array) -> Array:
        each = np.arange(len(values) + 1)
        membership = csc_array((np.ones(len(values)), self._frames, each), (self._count, len(values)))
        return (membership @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def _changes(self, scene: Scene) -> tuple[Array, Array]:
        """(keyframes - 1, 6) each turn and shift from one keyframe to the next, and the precision of its prior."""
        turns, intervals = scene.rotations[self._span], np.diff(scene.times[self._span])[:, None]
        turned = rotations.to_vector(rotations.from_matrix(turns[1:] @ turns[:-1].swapaxes(1, 2)))
        changes = np.hstack([turned, np.diff(scene.positions[self._span], axis=0)])
        return changes, (np.repeat([_TURNING, _TRAVEL], 3) * np.maximum(intervals, 1e-3)) ** -2.0

    def _reduced(self, scene: Scene, blocks: Array, coupling: Array, shared: Array) -> tuple[Array, Array]:
        """The poses' Hessian without the points, as a lower band; and its columns for the lens and the gradient."""
        ends = np.append(self._starts[1:], len(self._frames))
        width = 6 * max(int((self._frames[ends - 1] - self._frames[self._starts]).max()) + 1, 2)
        band, sides = np.zeros((width, self._count, 6)), blocks[:, :6, 6:].copy()
        for offset in range(6):
            band[offset, :, : 6 - offset] = np.diagonal(blocks[:, :6, :6], -offset, axis1=1, axis2=2)
        changes, precision = self._changes(scene)
        for sign, part in ((-1, slice(None, -1)), (1, slice(1, None))):
            band[0, part] += precision
            sides[part, :, -1] += sign * precision * changes
        band[6, :-1] -= precision
        band[0, : self._freedom.first - self._span.start] += _HELD
        band[0, :, 3:] += _HELD * (not self._freedom.travels)
        band, sides = band.reshape(width, -1), sides.reshape(6 * self._count, -1)

        for first in range(0, len(self._points), _GROUP):
            group = slice(first, first + _GROUP)
            rows = slice(self._starts[first], ends[group][-1])
            frames = self._frames[rows]
            dense = np.zeros((len(ends[group]), 3, np.ptp(frames) + 1, 6))
            dense[self._owners[rows] - first, :, frames - frames.min()] = coupling[rows]
            dense, columns = dense.reshape(3 * len(dense), -1), slice(6 * frames.min(), 6 * frames.max() + 6)
            square, each = np.pad(dense.T @ dense, ((0, width), (0, 0))), np.arange(dense.shape[1])
            band[:, columns] -= square[np.arange(width)[:, None] + each, each]
            sides[columns] -= dense.T @ shared[group].reshape(len(dense), -1)
        return band, sides

    def _moved(self, scene: Scene, poses: Array, lens: Array, points: Array) -> Scene:
        turns, positions = scene.rotations.copy(), scene.positions.copy()
        turns[self._span] = rotations.to_matrix(rotations.from_vector(poses[:, :3])) @ turns[self._span]
        positions[self._span] += poses[:, 3:] * self._freedom.travels
        directions, inverse_depths = scene.directions.copy(), scene.inverse_depths.copy()
        before = directions[self._points]
        directions[self._points] = unit(before + (_tangents(before) @ points[:, :2, None])[..., 0])
        inverse_depths[self._points] += points[:, 2]
        return Scene(scene.times, turns, positions, scene.lens + lens, scene.origins, directions, inverse_depths)


def _tangents(directions: Array) -> Array:
    """(n, 3, 2) two unit vectors across each unit direction (Duff and others, 2017)."""
    x, y, z = directions.T
    sign = np.copysign(1, z)
    a = -1 / (sign + z)
    columns = (1 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)
    return np.array(columns).transpose(2, 1, 0)
