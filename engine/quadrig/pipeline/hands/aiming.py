"""Aim the hand network from the solved bodies, one instant at a time, in the views that show each hand best."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from quadrig.body.skeleton import SIDES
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
_MARKED_LENGTH = 0.95  # of a flat hand's landmarks, in hand lengths
_OFF_CENTRE, _OFF_ANGLE = 0.2, np.radians(30)  # in half-sides, and radians: a crop that is further out is redone
_TRACE, _PRESENT = 0.05, 0.3  # the least presence score that corrects the aim, and that makes a detection
_KNOWN_SIDE, _TOUCHING = 0.35, 0.85  # the most doubt of a touching hand's side, and the presence that it is then given
_SMALLEST = 22.0  # pixels of a hand's length, below which the network finds nothing of use
_SHARP = 90.0  # pixels of it, beyond which more hardly help
_SMALL = 70.0  # pixels of it, below which half as many detections do nearly as well
_TURN = 0.6  # the credit that a view needs for a turn; the best earns 1 at each instant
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
        self._zooms = np.ones(hands)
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
            presence = detection.presence if detection else 0.0
            self._success[job.hand, job.view] += (presence**4 - self._success[job.hand, job.view]) / 2
            if detection:
                self._correct(job, detection, arms, expected[job.hand], _GAIN * presence)
            if detection and presence > _PRESENT:
                found[job.hand][job.view] = detection
        return found

    def _choose(self, frames: Sequence[Frame | None], arms: Arms) -> list[tuple[int, int]]:
        """Each hand and view to detect. A view earns credit by its merit, and spends it on a turn."""
        sizes = arms.scales * arms.lengths[:, None] * [frame is not None for frame in frames]
        merits = (sizes >= _SMALLEST) * np.minimum(sizes / _SHARP, 1)
        merits *= _FLOOR + (1 - _FLOOR) * (1 - arms.hidden) * (0.3 + 0.7 * self._success)
        self._credit += merits / np.maximum(merits.max(axis=1, keepdims=True), 3 * _FLOOR)
        chosen = []
        for hand, credit in enumerate(self._credit):
            ready = [view for view in np.argsort(-credit, kind="stable") if merits[hand, view] and credit[view] > _TURN]
            views = ready[: self._views if sizes[hand].max() > _SMALL else (self._views + 1) // 2]
            credit[views] = 0
            chosen += [(hand, int(view)) for view in views]
        return chosen

    def _job(self, hand: int, view: int, arms: Arms, aim: Array) -> _Job:
        turn = self._turns[hand, view] = self._turns[hand, view] + 1
        crop = _crop(arms, hand, view, arms.cameras[view].project(aim), self._zooms[hand], bool(turn // 2 % 2))
        return _Job(hand, view, crop, bool(turn % 2))

    def _detect(self, frames: Sequence[Frame | None], arms: Arms, job: _Job) -> HandDetection | None:
        """The hand, if there is a trace of it and it is the one that was aimed at. A poor crop is corrected once."""
        frame = frames[job.view]
        assert frame is not None
        found = _allowing_for_neighbours(self._network.locate(frame, job.crop, job.lite), arms, job)
        if found.presence < _TRACE or arms.owner(job.view, found) != job.hand:
            return None
        zoom = max(_zoom_for(found, arms, job), self._zooms[job.hand])
        crop = _crop(arms, job.hand, job.view, _aim_of(found), zoom, job.crop.mirrored)
        off_centre = np.linalg.norm(crop.centre - job.crop.centre) / np.linalg.norm(crop.up) > _OFF_CENTRE
        if off_centre or unit(crop.up) @ unit(job.crop.up) < np.cos(_OFF_ANGLE):
            again = self._network.locate(frame, crop, job.lite)
            if again.presence > found.presence and arms.owner(job.view, again) == job.hand:
                return again
        return found

    def _correct(self, job: _Job, found: HandDetection, arms: Arms, expected: Array, gain: float) -> None:
        """Move the aim across the line of sight towards what was found."""
        self._zooms[job.hand] += gain / 2 * (_zoom_for(found, arms, job) - self._zooms[job.hand])
        camera, corrections = arms.cameras[job.view], self._corrections[job.hand]
        local = camera.to_camera(expected + corrections)
        corrections += gain * (camera.undistort(_aim_of(found)) * local[:, 2:] - local[:, :2]) @ camera.rotation[:2]


def _allowing_for_neighbours(found: HandDetection, arms: Arms, job: _Job) -> HandDetection:
    """The network doubts a hand that touches another, even if it marks it well; knowing its side shows that it did."""
    gaps = np.linalg.norm(arms.cameras[job.view].project(arms.knuckles) - job.crop.centre, axis=1)
    touching = np.delete(gaps, job.hand).min() < np.linalg.norm(job.crop.up) and not arms.hidden[job.hand, job.view]
    if touching and found.presence > _TRACE and abs(found.right - job.hand % len(SIDES)) < _KNOWN_SIDE:
        return replace(found, presence=max(found.presence, _TOUCHING))
    return found


def _zoom_for(found: HandDetection, arms: Arms, job: _Job) -> float:
    """Times the usual size that a crop must be to hold the hand, which may be nearer than the body has it."""
    extent = np.linalg.norm(found.pixels[:, None] - found.pixels, axis=-1).max()
    return float(np.clip(extent / (_MARKED_LENGTH * arms.lengths[job.hand] * arms.scales[job.hand, job.view]), 1, 1.5))


def _aim_of(found: HandDetection) -> Array:
    """(3, 2) the pixels of its wrist, its knuckle and its middle."""
    return np.array([*found.pixels[[WRIST, KNUCKLE]], (found.pixels.min(axis=0) + found.pixels.max(axis=0)) / 2])


def _crop(arms: Arms, hand: int, view: int, aim: Array, zoom: float, mirrored: bool) -> Crop:
    """The crop of a hand, given the pixels of its wrist, its knuckle and its middle."""
    length, wrist = arms.lengths[hand], arms.wrists[hand]
    behind, at = arms.cameras[view].project(np.array([wrist - arms.forearms[hand] * PALM * length, wrist]))
    up = unit(aim[1] - aim[0] + _FOREARM * (at - behind) + (0, -1e-6))
    return Crop(aim[2], up * zoom * _SIDE / 2 * length * arms.scales[hand, view], mirrored)
