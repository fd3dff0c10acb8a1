"""The hand's cue: its landmarks should look, from each camera, as they were detected.

A detector's errors are far from independent: a whole hand is shifted or scaled, and neighbouring fingers slip together.
So each detection's residuals are whitened by their covariance, which leaves mostly the hand's shape and orientation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from quadrig.body.hand import LANDMARKS
from quadrig.capture.camera import NEAREST_DEPTH, Camera
from quadrig.core.arrays import Array, unit
from quadrig.detectors.hands.detection import HandDetection
from quadrig.solvers.cue import cauchy

_COUNT = len(LANDMARKS)
_FINGER, _JOINT = np.array([(-1, -1), *np.ndindex(5, 4)]).T  # of each landmark
# A clear detection's errors in metres, across the line of sight and along it: of the whole hand, of neighbouring
# landmarks together, and of each alone. Its size is in error too, and so is that of its depths, by these shares.
_SHIFT, _SHARED, _OWN = (0.008, 1.0), (0.006, 0.022), (0.002, 0.005)
_SCALINGS = np.array([[0.08, 0], [0.08, 0], [0, 0.25]])  # (axes, the two)
_UNKNOWN = 1.0  # metres of error of what was not measured
# Where the fingers lie across a hand and the joints along it, in distances over which errors stop being shared.
_ACROSS, _ALONG = np.array([-1.5, 0, 0.5, 1, 1.5, 0.75]), np.array([0, 1.25, 1.6, 2, -1.5])  # the wrist is last
_WRIST = 1.3  # its error, as a multiple of the others'
# Errors grow by this power of the doubt that a hand is there at all, from a clear one's. A hand that is taken for the
# other side's errs by so many times more again, and its depths, which are then often reversed, by more still.
_CLEAR_DOUBT, _DOUBT_POWER, _WRONG_SIDE, _WRONG_SIDE_DEPTH = 0.01, 0.4, 2.0, 3.0
_LANDMARK_LOSS_SCALE, _HAND_LOSS_SCALE = 3.0, 6.0  # of the Cauchy losses, in standard deviations
# Detectors mark a finger's pad and not its very end: so far back along the bone before it is each landmark.
_SHORT = np.array([0, 0, 0, 0, 0.3, *(0, 0, 0.15, 0.4) * 4])
_MARKED = np.diag(1 - _SHORT) + np.diag(_SHORT[1:], -1)


def _correlation() -> Array:
    """(landmarks, landmarks) of the errors that neighbours share."""
    places, sizes = np.column_stack([_ACROSS[_FINGER], _ALONG[_JOINT]]), np.where(_FINGER < 0, _WRIST, 1.0)
    return np.exp(-np.abs(places[:, None] - places).sum(axis=-1)) * np.outer(sizes, sizes)


@dataclass(frozen=True)
class LandmarkCue:
    """One hand's detections. Each has a virtual camera that looks straight at it."""

    frames: Array  # (detections,) rising
    views: Array  # (detections,)
    eyes: Array  # (detections, 3) metres
    axes: Array  # (detections, 3, 3) rows: two across the line of sight, then along it
    ranges: Array  # (detections,) metres to the body's hand, at which `observed` is to scale
    scales: Array  # (detections,) pixels in a metre there
    observed: Array  # (detections, 3, landmarks) metres from the line of sight, then the depths
    errors: Array  # (detections, 2) across the line of sight and along it, as multiples of a clear detection's
    confidence: Array  # (detections, landmarks) 0 to 1

    @classmethod
    def of(cls, frame: int, view: int, camera: Camera, found: HandDetection, side: int, at: Array) -> "LandmarkCue":
        """One detection of the left (0) or right (1) hand, which the body has `at` a point."""
        located, distance = found.confidence > 0, np.linalg.norm(at - camera.position)
        rays = np.column_stack([camera.undistort(found.pixels), np.ones(_COUNT)])
        sight = unit(rays[located].mean(axis=0))
        across = unit(np.cross((0, 1, 0), sight))
        axes = np.array([across, np.cross(sight, across), sight])
        local, size = axes @ rays.T, camera.focal / (distance * sight[2])
        depths = np.zeros(_COUNT) if found.depths is None else (found.depths - found.depths.mean()) / size
        observed = np.vstack([local[:2] / np.maximum(local[2], 0.1) * distance * located, depths])
        other_side = abs(found.right - side)
        error = max((1 - found.presence) / _CLEAR_DOUBT, 1.0) ** _DOUBT_POWER * (1 + _WRONG_SIDE * other_side**2)
        inside = ((found.pixels >= 0) & (found.pixels < camera.size)).all(axis=1)  # the rest is the detector's guess
        error /= max(inside.mean(), 1 / _COUNT) ** 2
        errors = error, _UNKNOWN / _OWN[1] if found.depths is None else error * (1 + _WRONG_SIDE_DEPTH * other_side)
        parts = camera.position, axes @ camera.rotation, distance, size, observed, errors, found.confidence
        return cls(*(np.array([part]) for part in (frame, view, *parts)))

    @classmethod
    def joined(cls, cues: Sequence["LandmarkCue"]) -> "LandmarkCue":
        """The detections of all the `cues`, of which there may be none."""
        return cls(*(np.concatenate([getattr(cue, each.name) for cue in (_EMPTY, *cues)]) for each in fields(cls)))

    def only(self, rows: Array | slice) -> "LandmarkCue":
        """Some of the detections."""
        return LandmarkCue(*(getattr(self, each.name)[rows] for each in fields(self)))

    def during(self, first: int, end: int) -> "LandmarkCue":
        """The detections of those frames, which are then counted from the first."""
        part = self.only(slice(*np.searchsorted(self.frames, (first, end))))
        return replace(part, frames=part.frames - first)

    @property
    def clarity(self) -> Array:
        """(detections,) 1 for a clear one, and towards 0 as its errors grow."""
        return 1 / self.errors[:, 0]

    @cached_property
    def _whitening(self) -> Array:
        """(detections, 3, landmarks, landmarks) turns each axis's residuals into independent standard normal ones."""
        shift, shared, own = (np.reshape(each, (2, 1, 1)) ** 2 for each in (_SHIFT, _SHARED, _OWN))
        alone = np.eye(_COUNT) / np.maximum(self.confidence, _OWN[0] / _UNKNOWN)[:, None, None] ** 2
        covariances = shift + self.errors[..., None, None] ** 2 * (shared * _correlation() + own * alone)
        return np.linalg.inv(np.linalg.cholesky(covariances))[:, [0, 0, 1]]

    def costs(self, landmarks: Array) -> Array:
        """(detections,) given the hand's `landmarks` (frames, landmarks, 3) in the world."""
        return self._robust(self._residuals(landmarks)[0])[0]

    def sizes(self, landmarks: Array) -> Array:
        """(detections,) how many times larger each detection is than the hand at `landmarks`."""
        return 1 - self._residuals(landmarks)[0][:, -2] * _SCALINGS[0, 0]

    def linearise(self, landmarks: Array, jacobian: Array) -> tuple[Array, Array, Array]:
        """Each detection's cost, gradient and Gauss-Newton Hessian, given `jacobian` (frames, landmarks, 3, dofs)."""
        residuals, local, scalings = self._residuals(landmarks)
        costs, weights = self._robust(residuals)
        count, dofs = len(costs), jacobian.shape[-1]
        marked = (_MARKED @ jacobian.reshape(len(jacobian), _COUNT, -1)).reshape(jacobian.shape).swapaxes(1, 2)
        rows = (self.axes @ marked[self.frames].reshape(count, 3, -1)).reshape(count, 3, _COUNT, dofs)
        rows[:, :2] -= (local[:, :2] / local[:, 2:])[..., None] * rows[:, 2:]
        rows[:, :2] *= (self.ranges[:, None, None] / local[:, 2:])[..., None]
        rows = _without_scale((self._whitening @ rows).reshape(count, -1, dofs), scalings)
        weighted = (rows * weights[..., None]).swapaxes(1, 2)
        return costs, (weighted @ residuals[..., None])[..., 0], weighted @ rows

    def _residuals(self, landmarks: Array) -> tuple[Array, Array, Array]:
        """As `_without_scale` gives them; then the landmarks in each virtual camera, and the whitened scalings."""
        local = self.axes @ ((_MARKED @ landmarks)[self.frames] - self.eyes[:, None]).swapaxes(1, 2)
        local[:, 2] = np.maximum(local[:, 2], NEAREST_DEPTH)
        ranges = self.ranges[:, None, None]
        expected = np.concatenate([local[:, :2] / local[:, 2:] * ranges, local[:, 2:] - ranges], axis=1)
        whitened = self._whitening @ np.stack([expected - self.observed, self.observed], axis=-1)
        scalings = (whitened[..., 1:] * _SCALINGS[:, None]).reshape(len(local), 3 * _COUNT, 2)
        residuals = _without_scale(whitened[..., 0].reshape(len(local), 3 * _COUNT, 1), scalings)[..., 0]
        return residuals, local, scalings

    def _robust(self, residuals: Array) -> tuple[Array, Array]:
        """Costs (detections,) and the residuals' weights. A landmark may be an outlier, and so may a whole hand."""
        squares = (residuals[:, :-2] ** 2).reshape(len(residuals), 3, _COUNT)
        costs, weights = cauchy(np.stack([squares[:, 0] + squares[:, 1], squares[:, 2]], axis=1), _LANDMARK_LOSS_SCALE)
        total, weight = cauchy(2 * costs.sum(axis=(1, 2)) + (residuals[:, -2:] ** 2).sum(axis=1), _HAND_LOSS_SCALE)
        weights = np.pad(weights[:, [0, 0, 1]].reshape(len(total), 3 * _COUNT), ((0, 0), (0, 2)), constant_values=1)
        return total, weights * weight[:, None]


_EMPTY = LandmarkCue(
    *np.zeros((2, 0), int), *(np.zeros((0, *shape)) for shape in ((3,), (3, 3), (), (), (3, _COUNT), (2,), (_COUNT,)))
)


def _without_scale(rows: Array, scalings: Array) -> Array:
    """Whitened residuals or their derivatives, less the best amount of two orthogonal `scalings`, then the amounts."""
    amounts = scalings.swapaxes(1, 2) @ rows / (1 + (scalings**2).sum(axis=1)[..., None])
    return np.concatenate([rows - scalings @ amounts, amounts], axis=1)
