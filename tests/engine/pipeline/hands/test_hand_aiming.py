from collections import Counter

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.detectors.hands.detection import HandDetection
from quadrig.pipeline.hands.aiming import HandAimer
from quadrig.pipeline.hands.arms import Arms


class Oracle:
    """Finds the one hand that it is given, wherever it is aimed. Its "frames" are cameras."""

    def __init__(self, points, side):
        self.points, self.side, self.calls = points, side, []

    def locate(self, camera, crop, lite):
        self.calls.append((camera.name, crop, lite))
        return HandDetection(camera.project(self.points), np.ones(21), 0.99, float(self.side))


def aimed(performer, cameras, network, steps):
    aimer, arms = HandAimer(network, 2, len(cameras), 1), Arms.of([performer.body], performer.poses[:1], cameras)
    return [aimer.step(cameras, arms, 1 / 30) for _ in range(steps)]


def test_clear_views_take_turns_and_one_behind_someone_is_seldom_tried(gesture, rig):
    performer, passer = gesture(1), gesture(1)
    points = performer.posed(0).landmarks[0]
    passer.poses[0, :2] = (points[9, :2] + rig[2].position[:2]) / 2
    arms = Arms.of([performer.body, passer.body], np.vstack([performer.poses, passer.poses]), rig)
    aimer = HandAimer(Oracle(points, 0), 4, 3, 2)
    turns = Counter(view for _ in range(24) for view in aimer.step(rig, arms, 1 / 30)[0])
    assert min(turns[0], turns[1]) >= 20 and 1 <= turns[2] <= 4


def test_the_other_hand_is_not_taken_for_the_one_that_was_aimed_at(gesture, rig):
    performer = gesture(1)
    found = aimed(performer, rig, Oracle(performer.posed(1).landmarks[0], 1), 3)
    assert all(right and not left for left, right in found)


def test_the_aim_moves_onto_a_hand_that_the_body_misplaces(gesture):
    performer, camera = gesture(1), Camera.guessed("front", (1920, 1080))
    network = Oracle(performer.posed(0).landmarks[0] + (0.04, 0, 0.02), 0)
    aimed(performer, [camera], network, 6)
    pixels = camera.project(network.points)
    misses = [
        np.linalg.norm(crop.centre - (pixels.min(axis=0) + pixels.max(axis=0)) / 2) for _, crop, _ in network.calls
    ]
    assert misses[0] > 15 and misses[-2] < 5 and len(network.calls) < 15
