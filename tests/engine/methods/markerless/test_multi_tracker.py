"""Staying with the performer when one of two cameras loses them, or shows someone else."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.body import kinematics, proportions
from quadrig.body.skeleton import NEUTRAL
from quadrig.capture.camera import Camera
from quadrig.capture.keypoint_tracks import KeypointTracks
from quadrig.capture.take import Take, View
from quadrig.core.progress import silent
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.detector import Detection
from quadrig.detectors.recorded import RecordedDetector
from quadrig.methods.markerless.identity import Identity
from quadrig.methods.markerless.keypoint_cue import reprojection_cue
from quadrig.methods.markerless.tracker import BodyTracker, Instant
from quadrig.methods.markerless.tracking_pass import Sampling, track_take

FPS, FRAMES = 15.0, 30
BODY = proportions.from_height(1.75)
STANDING = kinematics.forward(BODY, NEUTRAL[None]).points(keypoints.AT_JOINTS.on(BODY))[0]
LIFT = np.array([0, 0, -STANDING[:, 2].min()])
STANDING = STANDING + LIFT
RED, BLUE = (0.8, 0.1, 0.1), (0.1, 0.1, 0.8)


def distant(name, sight):
    """A camera that is too far away to tell depth from size."""
    rotation = np.array([np.cross(sight, (0, 0, 1)), (0, 0, -1), sight], float)
    matrix = np.array([[120000.0, 0, 960], [0, 120000, 540], [0, 0, 1]])
    return Camera(name, (1920, 1080), matrix, np.zeros(5), rotation, np.array([0, 1.0, 500]))


CAMERAS = distant("front", (0, 1, 0)), distant("side", (1, 0, 0))


def tracked_path(*people):
    """(frames, 2) on the floor. Each person is their path (frames, 2), and (frames, cameras) where they are seen."""
    views = []
    for view, camera in enumerate(CAMERAS):
        recorded = np.zeros((FRAMES, len(people), len(STANDING), 3), np.float32)
        for index, (path, seen) in enumerate(people):
            pixels = camera.project(STANDING + np.pad(path, ((0, 0), (0, 1)))[:, None])
            recorded[:, index] = np.dstack([pixels, np.ones(pixels.shape[:2])]) * seen[:, view, None, None]
        views.append(View(camera, None, keypoints=KeypointTracks(Path(camera.name), FPS, recorded)))
    take = Take(Path("take"), tuple(views))
    (track,) = track_take(RecordedDetector(take), Sampling.of(take, "standard"), silent, count=1, wanted=None)
    assert track.tracked.all()
    return track.poses[:, :2]


def test_a_body_that_drifted_along_one_cameras_sight_is_found_again():
    path, seen = np.zeros((FRAMES, 2)), np.ones((FRAMES, 2), bool)
    path[:, 1], seen[4:16, 1] = np.interp(np.arange(FRAMES), (5, 15), (0, 1.2)), False
    errors = np.linalg.norm(tracked_path((path, seen)) - path, axis=1)
    assert errors[16:].max() < 0.1


def test_a_performer_who_leaves_one_view_is_not_exchanged_for_someone_who_enters_both():
    seen, other_seen = np.ones((2, FRAMES, 2), bool)
    seen[4:, 1], other_seen[:20] = False, False
    other = np.tile((0.9, 1.2), (FRAMES, 1))
    assert np.abs(tracked_path((np.zeros((FRAMES, 2)), seen), (other, other_seen))).max() < 0.2


def person(camera, colour, aside=0.0):
    look, seen = Appearance(np.tile(colour, (16, 1)), np.ones(16), np.full(3, 0.5)), np.ones(len(STANDING), bool)
    return Detection(camera.project(STANDING + np.array([aside, 0, 0])), seen / 9, seen, appearance=look)


def test_someone_who_is_in_front_at_the_start_is_not_learnt_as_the_performer():
    identity, front = Identity(), CAMERAS[0]

    def is_refused(found, time):
        cue = reprojection_cue((front,), [found], keypoints.AT_JOINTS.on(BODY))
        return identity.strangers([found], cue, STANDING, time)[0]

    is_refused(person(front, BLUE, 0.4), 0.0)
    assert not is_refused(person(front, RED, 0.06), 0.1)
    assert is_refused(person(front, BLUE, 0.2), 0.2)


def test_a_passer_bys_silhouette_is_refused_with_their_keypoints():
    class Given(RecordedDetector):
        def detect_at(self, instant, points, mirrored):
            return [replace(each, mask="mask") for each in instant]

    detector, start = Given(Take(Path("take"), tuple(View(camera, None) for camera in CAMERAS))), NEUTRAL.copy()
    start[:3] += LIFT
    tracker, (front, side) = BodyTracker(detector, BODY, start, 1 / FPS, 2), (person(each, RED) for each in CAMERAS)
    assert tracker.step(Instant(0.0, (front, side))).masks == ("mask", "mask")
    assert tracker.step(Instant(1 / FPS, (person(CAMERAS[0], BLUE, 0.2), side))).masks == (None, "mask")
