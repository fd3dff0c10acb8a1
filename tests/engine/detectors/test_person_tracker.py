"""Prefetching, with a finder that gives a person on a known path."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np

from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance, Gallery
from quadrig.detectors.crop import Crop
from quadrig.detectors.pose.candidates import Candidate
from quadrig.detectors.pose.network import NO_MASK, Landmarks
from quadrig.detectors.pose.person_tracker import PersonTracker

FPS, RADIUS = 30, 200.0
UP = np.array([0, -RADIUS])
LOOKS = Appearance(np.full((16, 3), 0.5), np.ones(16), np.zeros(3))
SHAPE = np.random.default_rng(0).normal(size=(len(keypoints.NAMES), 3))


class PathFinder:
    def __init__(self, path):
        self.path, self.calls = path, 0

    def at(self, frame, crop):
        self.calls += 1
        centre = np.array([self.path[round(frame.time * FPS)], 300.0])
        fitted, peaks = Crop(centre, UP / 0.92), np.ones(len(SHAPE))
        landmarks = Landmarks(1.0, centre + 100 * SHAPE[:, :2], peaks, SHAPE, crop, fitted, NO_MASK)
        return Candidate(frame.time, landmarks, LOOKS, 0.9)


def tracked(path, prefetching):
    """Where each frame's crop was centred; and the finder's calls: in all, and those that the tracker waited for."""
    finder, frames = PathFinder(path), [SimpleNamespace(time=index / FPS) for index in range(len(path))]
    tracker = PersonTracker(finder, finder.at(frames[0], Crop(np.zeros(2), UP)), Gallery(LOOKS))
    centres, started = [], []
    with ThreadPoolExecutor(1) as pool:
        counting = SimpleNamespace(submit=lambda *call: started.append(call) or pool.submit(*call))
        for frame, upcoming in zip(frames[1:], [*frames[2:], None], strict=True):
            if prefetching and upcoming:
                tracker.prefetch(upcoming, False, counting)
            tracker.update(person := tracker.find(frame, False, lambda _: True))
            centres.append(person.landmarks.crop.centre[0])
    return np.array(centres), finder.calls, finder.calls - len(started)


def test_steady_motion_is_detected_ahead_at_no_extra_cost():
    _, calls, waited = tracked(3.0 * np.arange(30), prefetching=True)
    assert calls == 30 and waited <= 4


def test_a_prefetched_crop_that_a_jolt_has_spoilt_is_aimed_again():
    path = 18.0 * np.maximum(np.arange(30) - 10, 0)
    (early, calls, _), (plain, fewest, _) = tracked(path, prefetching=True), tracked(path, prefetching=False)
    assert np.abs(early - plain).max() < 0.04 * RADIUS
    assert fewest < calls <= fewest + 3
