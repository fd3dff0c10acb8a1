"""Aim the hand network from the solved bodies, one instant at a time, in the views that show each hand best."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array, unit
from quadrig.detectors.crop import Crop
from quadrig.detectors.hands.detection import HandDetection
from quadrig.detectors.hands.network import HandNetwork
from quadrig.pipeline.hands.arms import KNUCKLE, PALM, WRIST, Arms

_SIDE = 1.33  # of a crop, in hand lengths; the network errs more in both tighter and looser ones
_MIDDLE = 0.9  # of the way from the wrist to the knuckle: the middle of a half-closed hand
_FOREARM = 0.3  # its weight in a crop's direction, which decides when the hand points at the camera
_MEMORY = 0.7  # seconds over which what the detections showed fades back to the body's own hand
_GAIN = 0.7  # the share of a clear detection's difference from the aim that moves the aim
_OFF_CENTRE, _OFF_ANGLE = 0.13, np.radians(30)  # in hand lengths, and radians: a crop that is further out is redone
_PRESENT = 0.3  # the least presence score
_SMALLEST = 22.0  # pixels of a hand's length, below which the network finds nothing of use
_SHARP = 90.0  # pixels of it, beyond which more hardly help
_FLOOR = 0.1  # the merit that a hidden or failing view keeps, so that it is tried again now and then


@dataclass(frozen=True)
class _Job:
    hand: int
    view: int
    crop: Crop
    lite: bool


class HandAimer:
    """Detects `hands` hands in `cameras` views, each in up to `views` of them at an instant.

    The views take turns, the better ones more often, and so do the two models and mirrored crops: the network's errors
    last from frame to frame, and only different ones average out. `run` is `map`, or a thread pool's.
    """

    def __init__(
        self, network: HandNetwork, hands: int, cameras: int, views: int, run: Callable[..., Iterable[Any]] = map
    ) -> None:
        self._network, self._views, self._run = network, views, run
        self._corrections = np.zeros((hands, 3, 3))  # metres from the body's wrist, knuckle and middle to the hand's
        self._success, self._credit = np.ones((hands, cameras)), np.zeros((hands, cameras))
        self._turns = np.add.outer(np.zeros(hands, int), np.arange(cameras))

    def step(self, frames: Sequence[Frame | None], arms: Arms, interval: float) -> list[dict[int, HandDetection]]:
        """Each hand's detections, by view, in `frames` that come `interval` seconds after the last."""
        self._corrections *= np.exp(-interval / _MEMORY)
        directions = unit(unit(arms.knuckles - arms.wrists) + arms.forearms) * PALM * arms.lengths[:, None]
        expected = arms.wrists[:, None] + directions[:, None] * [[0], [1], [_MIDDLE]]
        aims = expected + self._corrections
        jobs = [self._job(hand, view, arms, aims[hand]) for hand, view in self._choose(frames, arms)]
        found: list[dict[int, HandDetection]] = [{} for _ in aims]
        for job, detection in zip(jobs, self._run(partial(self._detect, frames, arms), jobs), strict=True):
            clarity = 0.0 if detection is None else detection.presence**4
            self._success[job.hand, job.view] += (clarity - self._success[job.hand, job.view]) / 2
            if detection is not None:
                found[job.hand][job.view] = detection
                self._correct(job, detection, arms, expected[job.hand], _GAIN * clarity)
        return found

    def _choose(self, frames: Sequence[Frame | None], arms: Arms) -> list[tuple[int, int]]:
        """Each hand and view to detect. A view earns credit by its merit, and spends it on a turn."""
        sizes = arms.scales * arms.lengths[:, None] * [frame is not None for frame in frames]
        merits = (sizes >= _SMALLEST) * np.minimum(sizes / _SHARP, 1)
        merits *= _FLOOR + (1 - _FLOOR) * (1 - arms.hidden) * (0.3 + 0.7 * self._success)
        self._credit += merits / np.maximum(merits.max(axis=1, keepdims=True), 3 * _FLOOR)
        chosen = []
        for hand, credit in enumerate(self._credit):
            ready = [
                int(view) for view in np.argsort(-credit, kind="stable") if merits[hand, view] and credit[view] > 0.6
            ]
            credit[ready[: self._views]] = 0
            chosen += [(hand, view) for view in ready[: self._views]]
        return chosen

    def _job(self, hand: int, view: int, arms: Arms, aim: Array) -> _Job:
        turn = self._turns[hand, view] = self._turns[hand, view] + 1
        wrist, knuckle, middle = arms.cameras[view].project(aim)
        return _Job(hand, view, _crop(arms, hand, view, knuckle - wrist, middle, bool(turn // 2 % 2)), bool(turn % 2))

    def _detect(self, frames: Sequence[Frame | None], arms: Arms, job: _Job) -> HandDetection | None:
        """The hand, if it is there and is the one that was aimed at. A crop that missed it is corrected once."""
        frame = frames[job.view]
        assert frame is not None
        found = self._network.locate(frame, job.crop, job.lite)
        if found.presence < _PRESENT or arms.owner(job.view, found) != job.hand:
            return None
        wrist, knuckle, middle = _aim_of(found)
        crop, radius = (
            _crop(arms, job.hand, job.view, knuckle - wrist, middle, job.crop.mirrored),
            np.hypot(*job.crop.up),
        )
        off_centre = np.linalg.norm(crop.centre - job.crop.centre) / (2 * radius) * _SIDE
        if off_centre > _OFF_CENTRE or crop.up @ job.crop.up < np.cos(_OFF_ANGLE) * radius**2:
            again = self._network.locate(frame, crop, job.lite)
            if again.presence > found.presence and arms.owner(job.view, again) == job.hand:
                return again
        return found

    def _correct(self, job: _Job, found: HandDetection, arms: Arms, expected: Array, gain: float) -> None:
        """Move the aim across the line of sight towards what was found."""
        camera, corrections = arms.cameras[job.view], self._corrections[job.hand]
        local = camera.to_camera(expected + corrections)
        corrections += gain * (camera.undistort(_aim_of(found)) * local[:, 2:] - local[:, :2]) @ camera.rotation[:2]


def _aim_of(found: HandDetection) -> Array:
    """(3, 2) the pixels of its wrist, its knuckle and its middle."""
    return np.array([*found.pixels[[WRIST, KNUCKLE]], (found.pixels.min(axis=0) + found.pixels.max(axis=0)) / 2])


def _crop(arms: Arms, hand: int, view: int, palm: Array, middle: Array, mirrored: bool) -> Crop:
    """The crop around the pixel `middle`, for a hand whose knuckle is `palm` pixels from its wrist."""
    length, wrist = arms.lengths[hand], arms.wrists[hand]
    behind, at = arms.cameras[view].project(np.array([wrist - arms.forearms[hand] * PALM * length, wrist]))
    up = unit(palm + _FOREARM * (at - behind) + (0, -1e-6))
    return Crop(middle, up * _SIDE / 2 * length * arms.scales[hand, view], mirrored)
