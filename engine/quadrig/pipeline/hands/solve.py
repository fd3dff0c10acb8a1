"""Solve one limb's fingers, wrist and forearm twist together with its arm, over the whole take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from quadrig.body import hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.core.arrays import Array
from quadrig.pipeline.hands.landmark_cue import LandmarkCue
from quadrig.pipeline.hands.limb import ARM, ELBOW, FINGERS, HIGH, LOW, NEUTRAL, UPPER, WRIST, Limb, PosedLimb
from quadrig.solvers.banded import FIRST_DIFFERENCE, SECOND_DIFFERENCE, differences
from quadrig.solvers.banded_cholesky import solve_banded
from quadrig.solvers.levenberg_marquardt import minimise
from quadrig.solvers.viterbi import cheapest_states

_WINDOW, _OVERLAP = 240, 24  # frames; windows bound memory
_TOLERANCE = 0.01  # the decrease in cost per frame below which the solve has converged
_FROZEN = 1e12  # a diagonal entry large enough to hold an angle
_HELD = (0.02, 0.018)  # metres by which the elbow and the wrist may leave the body's own
_CURL_BIAS = 1.12  # times more bent than detectors find them that fingers are
_CURLS = [ARM.stop + i for i, dof in enumerate(hand.DOFS) if dof.name == "bend" and not dof.joint.startswith("Thumb")]
_WRIST_GRID = np.radians(list(product(range(-60, 121, 30), (-35, 0, 35), (0,))))  # twists and bends to start from
_TURNING = 8.0  # radians a second, as a standard deviation, in the search over that grid
_SHAPES = np.array(list(SHAPES.values()))  # to start from; the first is relaxed
_UNRELAXED, _RESHAPING = 0.1, 3.0  # the costs of any other in each frame, and of a change


def _rows(upper: Array | float, wrist: Array | float, fingers: float, coupling: float) -> Array:
    """(rows, angles) that divide the arm's angles by these standard deviations.

    The `fingers`' and their `coupling`'s are given as multiples of those in `body.hand`.
    """
    rows = np.zeros((len(NEUTRAL) + len(hand.COUPLING), len(NEUTRAL)))
    spreads = np.concatenate(
        [np.ones(UPPER.stop) * upper, np.ones(ARM.stop - UPPER.stop) * wrist, hand.SPREAD * fingers]
    )
    rows[: len(NEUTRAL)], rows[len(NEUTRAL) :, FINGERS] = np.diag(1 / spreads), hand.COUPLING / coupling
    return rows


# The priors act on every frame, while a shape lasts for many, so they are several times wider than the angles' spread.
_FROM_BODY = _rows(np.radians([15, 15, 20, 15]), np.radians([60, 50, 30]), np.inf, np.inf)
_FROM_NEUTRAL = _rows(np.inf, np.radians([60, 35, 20]), 6.5, 2.8)
_UNSEEN = 0.12  # their weight in a frame with no detection, so that a hand is carried across a short gap
_SPEEDS, _ACCELERATIONS = _rows(1, 3, 12, 12), _rows(10, 40, 300, 300)  # a second, and a second squared


@dataclass(frozen=True)
class _System:
    """Normal equations. `blocks[t, k]` couples frame t with frame t + k."""

    angles: Array
    cost: Array  # ()
    gradient: Array  # (frames, angles)
    blocks: Array  # (frames, 3, angles, angles)

    def add_gaussian(self, deviations: Array, rows: Array, weights: Array) -> None:
        """Add a prior under which `rows @ deviations` are standard normal in each frame of full weight."""
        precision = rows.T @ rows
        gradient = deviations @ precision * weights[:, None]
        self.cost[...] += (deviations * gradient).sum() / 2
        self.gradient[:] += gradient
        self.blocks[:, 0] += precision * weights[:, None, None]

    def add_smoothness(self, values: Array, rows: Array, stencil: tuple[float, ...]) -> None:
        """Add a robust cost on the differences over time of `rows @ values`."""
        if len(values) >= len(stencil):
            cost, gradient, couplings = differences((values @ rows.T)[..., None], stencil, 1.0, 1.0)
            self.cost[...] += cost
            self.gradient[:] += gradient[..., 0] @ rows
            outer = (rows[:, :, None] * rows[:, None]).reshape(len(rows), -1)
            coupled = self.blocks[:, : len(stencil)]
            coupled += (couplings.swapaxes(0, 1) @ outer).reshape(coupled.shape)


@dataclass(frozen=True)
class _Window:
    limb: Limb
    cue: LandmarkCue
    fps: float
    smoothing: float

    def optimise(self, angles: Array, held: int, iterations: int) -> Array:
        own = self.limb.relaxed()
        joints = self.limb.forward(own).joints

        def step(best: _System, damping: Array) -> _System:
            stuck = ((best.angles <= LOW) & (best.gradient > 0)) | ((best.angles >= HIGH) & (best.gradient < 0))
            stuck[:held] = True
            steps = solve_banded(best.blocks, np.where(stuck, _FROZEN, damping), -best.gradient)
            return self.linearise(np.clip(best.angles + steps, LOW, HIGH), own, joints)

        def accept(best: _System, trial: _System) -> tuple[_System, bool]:
            return trial, bool(best.cost - trial.cost < _TOLERANCE * len(angles))

        return minimise(self.linearise(angles, own, joints), step, accept, iterations).angles

    def linearise(self, angles: Array, own: Array, joints: Array) -> _System:
        posed, size = self.limb.forward(angles), angles.shape[1]
        system = _System(angles, np.zeros(()), np.zeros(angles.shape), np.zeros((len(angles), 3, size, size)))
        if len(self.cue.frames):
            costs, gradients, hessians = self.cue.linearise(posed.landmarks, posed.jacobian())
            seen, starts = np.unique(self.cue.frames, return_index=True)
            system.cost[...] += costs.sum()
            system.gradient[seen], system.blocks[seen, 0] = (np.add.reduceat(x, starts) for x in (gradients, hessians))
        _hold_joints(system, posed, joints)
        weights = np.where(np.isin(np.arange(len(angles)), self.cue.frames), 1.0, _UNSEEN)
        system.add_gaussian(angles - own, _FROM_BODY, weights)
        system.add_gaussian(angles - NEUTRAL, _FROM_NEUTRAL, weights)
        changes = angles.copy()
        changes[:, UPPER] -= own[:, UPPER]  # the arm keeps its own motion, and only what is added to it is smoothed
        rate = self.fps * self.smoothing
        system.add_smoothness(changes, rate * _SPEEDS, FIRST_DIFFERENCE)
        system.add_smoothness(changes, rate * self.fps * _ACCELERATIONS, SECOND_DIFFERENCE)
        return system


def _hold_joints(system: _System, posed: PosedLimb, joints: Array) -> None:
    """Keep the elbow and the wrist near the body's own `joints`."""
    rows = posed.arm_jacobian(posed.joints) / np.reshape(_HELD, (2, 1, 1))
    rows[:, 0, :, ELBOW:] = 0  # only the upper arm moves the elbow
    rows = rows.reshape(len(rows), -1, ARM.stop)
    residuals = ((posed.joints - joints) / np.reshape(_HELD, (2, 1))).reshape(len(rows), 1, -1)
    system.cost[...] += (residuals**2).sum() / 2
    system.gradient[:, ARM] += (residuals @ rows)[:, 0]
    system.blocks[:, 0, ARM, ARM] += rows.swapaxes(1, 2) @ rows


def start(limb: Limb, cue: LandmarkCue, fps: float) -> Array:
    """(frames, angles) near the right ones, by a search for the way that the hand faces and then for its shape."""
    angles = limb.relaxed()
    priors = (((_WRIST_GRID - angles[:, None, WRIST]) @ _FROM_BODY[WRIST, WRIST]) ** 2).sum(axis=2) / 2
    priors += (((_WRIST_GRID - NEUTRAL[WRIST]) @ _FROM_NEUTRAL[WRIST, WRIST]) ** 2).sum(axis=1) / 2
    turns = np.linalg.norm(_WRIST_GRID[:, None] - _WRIST_GRID, axis=-1) * fps / _TURNING
    angles[:, WRIST] = _search(limb, angles, cue, WRIST, _WRIST_GRID, priors, turns**2 / 2 + turns)
    priors = np.tile(np.arange(len(_SHAPES)) > 0, (len(angles), 1)) * _UNRELAXED
    angles[:, FINGERS] = _search(limb, angles, cue, FINGERS, _SHAPES, priors, _RESHAPING * (1 - np.eye(len(_SHAPES))))
    return angles


def _search(
    limb: Limb, angles: Array, cue: LandmarkCue, part: slice, states: Array, priors: Array, transitions: Array
) -> Array:
    """The cheapest sequence of `states` for a `part` of the angles, given their `priors` (frames, states) as costs."""
    costs, trial = priors.copy(), angles.copy()
    for frames, piece, seen in _windows(limb, cue, 0):
        for state, values in enumerate(states):
            trial[frames, part] = values
            misfits = seen.costs(piece.forward(trial[frames]).landmarks)
            costs[frames, state] += np.bincount(seen.frames, misfits, len(piece.poses))
    return states[cheapest_states(costs, np.broadcast_to(transitions, (len(costs) - 1, *transitions.shape)))]


def refine(
    limb: Limb, angles: Array, cue: LandmarkCue, fps: float, smoothing: float = 1.0, iterations: int = 8
) -> Array:
    """The best `angles` (frames, angles) near those given."""
    angles = np.clip(angles, LOW, HIGH)
    for frames, part, seen in _windows(limb, cue, _OVERLAP):
        held = 2 * (frames.start > 0)  # two solved frames keep position and velocity continuous at the seam
        angles[frames] = _Window(part, seen, fps, smoothing).optimise(angles[frames], held, iterations)
    return angles


def judge(limb: Limb, angles: Array, cue: LandmarkCue) -> tuple[Array, Array]:
    """Each detection's cost, and how many times larger than the limb's hand is the one that it shows."""
    costs, sizes = [], []
    for frames, part, seen in _windows(limb, cue, 0):
        landmarks = part.forward(angles[frames]).landmarks
        costs.append(seen.costs(landmarks))
        sizes.append(seen.sizes(landmarks))
    return np.concatenate(costs), np.concatenate(sizes)


def finger_angles(angles: Array) -> Array:
    """(frames, dofs) the fingers of a limb's solved `angles`, as bent as they really are: detectors open a fist."""
    angles = angles.copy()
    angles[:, _CURLS] *= _CURL_BIAS
    return np.clip(angles, LOW, HIGH)[:, FINGERS]


def _windows(limb: Limb, cue: LandmarkCue, overlap: int) -> Iterator[tuple[slice, Limb, LandmarkCue]]:
    for first in range(0, max(len(limb.poses) - overlap, 1), _WINDOW - overlap):
        frames = slice(first, first + _WINDOW)
        yield frames, replace(limb, poses=limb.poses[frames]), cue.during(first, frames.stop)
