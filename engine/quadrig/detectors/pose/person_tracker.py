"""Track one person from frame to frame, in crops that move and turn with them, refusing anyone else."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors.appearance import Gallery
from quadrig.detectors.crop import Crop
from quadrig.detectors.pose.candidates import CLEAR, FAINT, Candidate, Finder

# The state is the crop's centre (x, y) in pixels and its angle, clockwise from upright.
_COAST = 0.4  # seconds over which a velocity that is not measured dies away
_RATE_GAIN = 0.5  # the share of a prediction's error that is put down to its velocity
# The standard deviations of a prediction: at once, and their growth in a second.
_SHIFT = (0.07, 0.7)  # crop radii
_TURN = (0.4, 4.0)  # radians
_GROWTH = (0.12, 0.4)  # in the logarithm of scale
_SPEED_ERROR, _FAINT_ERROR = 0.6, 0.1  # added to the shift's: a share of the predicted one, and radii if last faint
_LOOK = 0.11  # the standard deviation of the distance from the gallery
_GATE = 16.0  # the sum of the squared deviations, past which it is someone or something else
_CLARITY = 40.0  # what clarity is worth in those units, in choosing between crops
_GUESS, _EASY = 0.32, 0.6  # clarities: under which a detection is refused as a guess, and at which one crop will do
_STALE = 0.15  # crop radii: if the person is further than this from a crop's middle, another is tried
_SWING, _WIDER = np.radians(35), 1.25  # a crop that is tried next is turned; or is wider, lest it held half a body
_SMALLEST = 0.75  # metres: the least crop radius
_DIMMED = 0.88  # of their usual clarity, under which someone may be coming in front of them
_SPARSE, _FAINT_SEARCH = 0.09, 0.25  # seconds between searches around the prediction, if they are missing and if faint
_PATIENCE, _FEWEST_TRIES = 0.5, 2  # seconds and frames without them, before they are lost
_SCALE_MEMORY, _CLARITY_MEMORY = 0.15, 1.5  # seconds
# A crop that was aimed a frame early serves if it is within so many radii of the one that would be aimed now: at its
# centre, and in its `up`. That is a few steps of the grid to which crops are snapped.
_EARLY_SHIFT, _EARLY_TURN = 0.04, 0.08
_SETTLE = 0.3  # seconds before a view enters the gallery, lest that slide to a passer-by a frame at a time


class PersonTracker:
    """Runs forwards or backwards in time. For each frame: `find` or `glance`, then `update`.

    A `prefetch` of the frame after lets the network work on both at once.
    """

    def __init__(self, finder: Finder, start: Candidate, gallery: Gallery, thorough: bool = True) -> None:
        """Unless `thorough`, other crops are tried only where the first all but fails."""
        self._finder, self._gallery, self._thorough = finder, gallery, thorough
        self._found_at = self._searched_at = self._now = start.time
        self._state, self._rate = _state_of(start), np.zeros(3)
        self._radius, self._scale, self._usual = start.radius, start.scale, start.clarity
        self._trust, self._misses = _trust(start), 0
        self._pending: list[Candidate] = []
        self._costs: dict[Candidate, tuple[float, float]] = {}
        self._early: dict[float, tuple[Crop, Future[Candidate | None] | None]] = {}  # by the frame's time
        self._steady = False  # whether the last crop that was aimed early would serve
        self.nearby: list[Candidate] = []  # whoever a search around them found in the last frame

    @property
    def is_lost(self) -> bool:
        return self._misses >= _FEWEST_TRIES and abs(self._now - self._found_at) > _PATIENCE

    def prefetch(self, frame: Frame, mirrored: bool, pool: Executor) -> None:
        """Aim a later frame's first crop now. It runs on the `pool` if motion is steady enough for it to serve."""
        crop = self._aimed(frame, mirrored)
        self._early[frame.time] = crop, pool.submit(self._finder.at, frame, crop) if self._steady else None

    def find(self, frame: Frame, mirrored: bool, is_free: Callable[[Candidate], bool]) -> Candidate | None:
        """The person in a frame, unless they are hidden. One crop is tried if that is clear, and more if it is not."""
        self._now, self.nearby, predicted = frame.time, [], self._predicted(frame.time)
        accepted: list[Candidate] = []

        def best_with(*found: Candidate | None) -> Candidate | None:
            accepted.extend(each for each in found if each and self._fits(each) and is_free(each))
            return max(accepted, key=lambda each: _CLARITY * each.clarity - self._cost(each)[0], default=None)

        def at(state: Array, flip: bool = mirrored, widening: float = 1.0) -> Candidate | None:
            return self._finder.at(frame, replace(_crop(state, widening * self._radius), mirrored=flip))

        easy = np.clip(0.9 * self._usual, 0.5, _EASY) if self._thorough else FAINT
        dimmed = max(_DIMMED * self._usual, FAINT) if self._thorough else _GUESS
        best, swing = best_with(self._first_try(frame, mirrored)), np.array([0, 0, np.copysign(_SWING, self._rate[2])])
        for state, widening in ((predicted + swing, 1.0), (predicted - swing / 2, _WIDER)):
            if not (best and (best.clarity > easy or _is_stale(best))):
                best = best_with(at(state, not mirrored, widening))
        if not best and abs(frame.time - self._found_at) > _SPARSE:
            best = best_with(at(self._state))
        due = abs(frame.time - self._searched_at) > (_FAINT_SEARCH if best else _SPARSE)
        if due and not (best and best.clarity > dimmed):
            self._searched_at = frame.time
            self.nearby = self._finder.around(frame, _crop(predicted, self._radius), [best] if best else [])
            best = best_with(*self.nearby)
        return best_with(at(_state_of(best))) if best and _is_stale(best) else best

    def glance(self, frame: Frame, mirrored: bool, is_free: Callable[[Candidate], bool]) -> Candidate | None:
        """As `find`, with one crop only."""
        self._now = frame.time
        found = self._first_try(frame, mirrored)
        return found if found and self._fits(found) and is_free(found) else None

    def surprise(self, person: Candidate) -> float:
        """Twice the negative log-likelihood that this is the tracked person, but for a constant."""
        return sum(self._cost(person))

    def update(self, person: Candidate | None) -> None:
        """Move on to the frame in which they were found, if they were."""
        self._misses = 0 if person else self._misses + 1
        if person:
            if person.clarity > min(CLEAR, self._usual) and self._cost(person)[0] < _GATE / 2:
                self._pending.append(person)
            while self._pending and abs(self._pending[0].time - person.time) > _SETTLE:
                self._gallery.add(self._pending.pop(0).appearance)
            self._filter(person)
        self._costs.clear()

    def _aimed(self, frame: Frame, mirrored: bool) -> Crop:
        return replace(_crop(self._predicted(frame.time), self._radius), mirrored=mirrored)

    def _first_try(self, frame: Frame, mirrored: bool) -> Candidate | None:
        """Whoever is at the prediction. The crops alone decide whether a prefetched one serves, never the timing."""
        crop, (early, started) = self._aimed(frame, mirrored), self._early.pop(frame.time, (None, None))
        self._steady = early is not None and _serves(early, crop)
        return started.result() if started and self._steady else self._finder.at(frame, crop)

    def _fits(self, person: Candidate) -> bool:
        return person.clarity > _GUESS and self._cost(person)[0] < _GATE

    def _predicted(self, time: float) -> Array:
        return self._state + self._rate * _COAST * -np.expm1(-abs(time - self._found_at) / _COAST)

    def _cost(self, person: Candidate) -> tuple[float, float]:
        """The squared deviations of their place, angle, size and colours; and the log-determinant of the variances."""
        if person not in self._costs:
            predicted, elapsed = self._predicted(person.time), abs(person.time - self._found_at)
            shift, turn, growth = (at_once + rate * elapsed for at_once, rate in (_SHIFT, _TURN, _GROWTH))
            pixels = self._radius * (shift + _FAINT_ERROR * (1 - self._trust))
            pixels += _SPEED_ERROR * np.hypot(*(predicted - self._state)[:2])
            error = _difference(_state_of(person), predicted)
            deviations = (
                np.hypot(*error[:2]) / pixels,
                min(abs(error[2]) / turn, 3),  # a trunk that points at the camera has no angle
                np.log(person.scale / self._scale) / growth,
                self._gallery.distance(person.appearance) / _LOOK,
            )
            self._costs[person] = float(np.square(deviations).sum()), float(2 * np.log(pixels**2 * growth))
        return self._costs[person]

    def _filter(self, person: Candidate) -> None:
        """Correct the state, the less the fainter they are."""
        predicted, elapsed, trust = self._predicted(person.time), abs(person.time - self._found_at), _trust(person)
        error = _difference(_state_of(person), predicted) * (0.6 + 0.4 * trust)
        if elapsed:
            self._rate = np.divide(predicted + _RATE_GAIN * error - self._state, elapsed)
        self._state, self._found_at, self._trust = predicted + error, person.time, trust
        self._scale *= (person.scale / self._scale) ** (trust * -np.expm1(-elapsed / _SCALE_MEMORY))
        self._usual += (person.clarity - self._usual) * -np.expm1(-elapsed / _CLARITY_MEMORY)
        # The network shrinks its crop around what it sees of a hidden or curled body, and then sees still less.
        self._radius += (person.radius - self._radius) * max(trust**4, 0.3 * (person.radius > self._radius))
        self._radius = max(self._radius, _SMALLEST * self._scale)


def _trust(person: Candidate) -> float:
    return float(np.clip((person.clarity - _GUESS) / (_EASY - _GUESS), 0, 1))


def _state_of(person: Candidate) -> Array:
    return np.append(person.crop.centre, np.arctan2(person.crop.up[0], -person.crop.up[1]))


def _crop(state: Array, radius: float) -> Crop:
    return Crop(state[:2], radius * np.array([np.sin(state[2]), -np.cos(state[2])]))


def _serves(early: Crop, crop: Crop) -> bool:
    shift, turn = np.linalg.norm([early.centre - crop.centre, early.up - crop.up], axis=1) / np.linalg.norm(crop.up)
    return bool(early.mirrored == crop.mirrored and shift < _EARLY_SHIFT and turn < _EARLY_TURN)


def _difference(state: Array, other: Array) -> Array:
    """With the angle the short way round."""
    return np.append(state[:2] - other[:2], (state[2] - other[2] + np.pi) % (2 * np.pi) - np.pi)


def _is_stale(person: Candidate) -> bool:
    used = person.landmarks.crop
    return bool(np.linalg.norm(person.crop.centre - used.centre) > _STALE * np.linalg.norm(used.up))
