"""Live tracking with several cameras: `BodyTracker` on a few views of each instant, then the causal smoother."""

import os
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, proportions
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.detector import Detector
from quadrig.detectors.factory import open_detector
from quadrig.methods.markerless import search, sides, tracker
from quadrig.methods.markerless.keypoint_errors import with_true_errors
from quadrig.methods.markerless.live.smoother import WINDOW, Smoother
from quadrig.methods.markerless.search import Candidate
from quadrig.methods.markerless.selection import list_people, selected_person
from quadrig.pipeline.given import given_body
from quadrig.pipeline.result_assembly import joint_confidence
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.pairing import Instant
from quadrig.realtime.warm_up import RETRY
from quadrig.settings import Settings

_VIEWS = (2, 4)  # the fewest and most that the detector runs on in an instant, a core each
_LOST_AFTER = 0.4  # seconds without an estimate
# Standard deviations for telling the lost performer from others: at once, and their growth in a second.
_PLACE, _COLOURS = (0.5, 1.5), (0.05, 0.03)  # metres; and from 0 to 1
_MAX_MISMATCH = 3.0
_CLEAR, _INLIER = 0.07, 0.1  # metres: the most stated error of a keypoint that counts in full; and of an inlier


def set_up(clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
    """Find the performer."""
    views = int(np.clip(os.cpu_count() or 1, *_VIEWS))
    detector = resources.enter_context(open_detector(clip, progress, threads=views))
    found = selected_person(detector, settings) or list_people(detector)[1][0]
    body = given_body(settings) or (proportions.from_height(settings.height) if settings.height else found.body)
    return Setup(clip, lambda: MultiViewTracker(detector, replace(found, body=body), views, settings))


class MultiViewTracker:
    """A `Tracker` of live instants, which starts where the `performer` was found."""

    def __init__(self, detector: Detector, performer: Candidate, views: int, settings: Settings) -> None:
        self._detector, self._performer, self._views, self._fps = detector, performer, views, detector.take.fps
        self._smoother = Smoother(performer.body, self._fps, settings)
        self._tracker = self._new_tracker(performer.pose)
        self._last: tuple[Instant, tracker.FrameEstimate] | None = None
        self._stepped_at: float | None = None
        self._missed = False  # whether the last step failed; a computer that was merely busy need not search
        self._found_at, self._searched_at = np.nan, -np.inf

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless no two views agree on them."""
        self._found_at = instant.time if np.isnan(self._found_at) else self._found_at
        if self._missed and instant.time - self._found_at > _LOST_AFTER and not self._found_again(instant):
            return None
        dropped = 0 if self._stepped_at is None else instant.steps_after(self._stepped_at, self._fps) - 1
        for _ in range(min(dropped, WINDOW)):  # the tracker coasts through them
            self._tracker.step(tracker.Instant(instant.time, (None,) * len(instant.frames)))
        self._stepped_at = instant.time
        estimate = self._tracker.step(tracker.Instant(instant.time, instant.frames, live=True, hurried=instant.hurried))
        self._missed = estimate is None
        if estimate is None:
            return None
        found = self._smoothed(instant, estimate)
        self._last, self._found_at = (instant, estimate), instant.time
        return found

    def _new_tracker(self, start: Array) -> tracker.BodyTracker:
        return tracker.BodyTracker(self._detector, self._performer.body, start, 1 / self._fps, self._views)

    def _found_again(self, instant: Instant) -> bool:
        """Restart on whoever is most like the performer. The longer they are gone, the less alike that need be."""
        if instant.time - self._searched_at < RETRY:
            return False
        self._searched_at, gone = instant.time, instant.time - self._found_at
        place = self._last[1].pose[:3] if self._last else self._performer.pose[:3]

        def mismatch(person: Candidate) -> float:
            colours = np.nan_to_num(person.colours - self._performer.colours) / (_COLOURS[0] + _COLOURS[1] * gone)
            moved = np.linalg.norm(person.pose[:3] - place) / (_PLACE[0] + _PLACE[1] * gone)
            return float(np.sqrt((colours**2).mean() + moved**2))

        hints = [self._last[1].points] if self._last else []
        people = sorted(search.find_people(self._detector, instant.frames, hints), key=mismatch)
        if not people or mismatch(people[0]) > _MAX_MISMATCH:
            return False
        self._tracker, self._stepped_at = self._new_tracker(people[0].pose), None
        return True

    def _smoothed(self, instant: Instant, estimate: tracker.FrameEstimate) -> LivePose:
        before, last = self._last or (replace(instant, time=instant.time - 1), estimate)
        steps, points = instant.steps_after(before.time, self._fps), estimate.points[None]
        seen = sides.unswapped(estimate.cue, points, keypoints.TWINS, keypoints.SWAPPABLE)
        seen = with_true_errors(seen, points, self._smoother.body.height)
        if instant.lags.any() and steps < WINDOW:  # each keypoint goes back along its path to the instant's own time
            speeds = (seen.misses(points) - seen.misses(last.points[None])) / (instant.time - before.time)
            seen = replace(seen, normalised=seen.normalised - speeds * instant.lags[:, None, None])
        return self._described(*self._smoother.step(estimate.pose, seen, estimate.flow, steps))

    def _described(self, poses: Array, seen: Reprojection) -> LivePose:
        """A keypoint is sure if two cameras last saw it clearly where it is; one alone leaves it in doubt."""
        body = self._smoother.body
        points = kinematics.forward(body, poses).points(seen.attachments)
        views = np.arange(len(seen.cameras))
        latest = len(poses) - 1 - seen.precision.any(axis=2)[::-1].argmax(axis=0), views
        clarity = np.minimum(seen.precision * (_CLEAR / np.maximum(seen.depths(points), _CLEAR)) ** 2, 1)
        votes = (clarity / (1 + (seen.distances(points) / _INLIER) ** 4))[latest].sum(axis=0)
        confidence = joint_confidence(seen.attachments.joints, np.minimum(votes / 2, 1)[None] ** 2)[0]
        return LivePose(body, poses[-1], confidence, seen.pixel_errors(points)[latest])
