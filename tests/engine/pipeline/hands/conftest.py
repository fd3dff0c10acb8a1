"""A performer with known hands, and the keypoints that a detector would record of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from quadrig.body import hand
from quadrig.body.hand import Hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import DOF_INDEX, JOINTS, NEUTRAL, SIDES
from quadrig.capture.camera import Camera
from quadrig.capture.keypoint_tracks import NAMES, KeypointTracks
from quadrig.capture.take import Take, View
from quadrig.pipeline.hands.limb import FINGERS, WRIST, Limb
from quadrig.result import Result

FPS = 30.0


@dataclass(frozen=True)
class Gesture:
    """The left hand closes from flat to a fist as its forearm turns, and the right points. The body knows neither."""

    body: object
    poses: np.ndarray
    bones: Hand

    @classmethod
    def of(cls, frames=30, aside=0.0, length=0.2):
        body, poses = from_height(1.72), np.tile(NEUTRAL, (frames, 1))
        poses[:, :3] = body.offsets[0] + (aside, 0, 0)
        for side in SIDES:
            poses[:, DOF_INDEX[side + "ForeArm", "bend"]] = 1.5
        return cls(body, poses, Hand.of_length(length))

    def angles(self, side):
        angles, frames = Limb(self.body, self.bones, side, self.poses).relaxed(), len(self.poses)
        angles[:, FINGERS] = SHAPES["point"] if side else np.linspace(SHAPES["flat"], SHAPES["fist"], frames)
        angles[:, WRIST] = (-0.7, 0.4, 0) if side else np.linspace((0.9, -0.3, 0), (1.9, 0.3, 0), frames)
        return angles

    def posed(self, side):
        return Limb(self.body, self.bones, side, self.poses).forward(self.angles(side))

    def result(self, cameras):
        frames, views = len(self.poses), len(cameras)
        confidence = np.ones(frames), np.ones((frames, len(JOINTS)))
        rest = np.ones((frames, views)), np.zeros((frames, 2, 2), bool)
        motion = self.body.animate(self.poses, FPS)
        return Result(self.body, motion, tuple(cameras), (None,) * views, (0.0,) * views, *confidence, *rest)

    def recorded(self, camera):
        """(frames, 2, landmarks, 3). Like a detector, it marks the fingers' pads, and errs by a pixel."""
        points = np.stack([self.posed(side).landmarks for side in range(2)], axis=1)
        points[:, :, 4::4] += 0.35 * (points[:, :, 3::4] - points[:, :, 4::4])
        pixels = camera.project(points, np.arange(len(points)) / FPS)
        pixels += np.random.default_rng(0).normal(0, 1, pixels.shape)
        return np.concatenate([pixels, np.full((*pixels.shape[:-1], 1), 0.8)], axis=-1)

    def errors(self, result, side):
        """(frames,) degrees by which the hand's orientation is out, and (frames,) millimetres, its fingers."""
        (positions, turns), names, true = result.motion.world(), result.motion.names, self.posed(side)
        frames = np.rint(result.motion.times * FPS).astype(int).clip(max=len(self.poses) - 1)
        wrist, joints = names.index(SIDES[side] + "Hand"), [i for i in range(len(hand.LANDMARKS)) if i % 4]
        cosines = (np.einsum("fij,fij->f", turns[:, wrist], true.rotations[frames]) - 1) / 2
        found = positions[:, [names.index(f"{SIDES[side]}Hand{hand.LANDMARKS[joint]}") for joint in joints]]
        gaps = found - positions[:, [wrist]] - (true.landmarks[:, joints] - true.landmarks[:, :1])[frames]
        return np.degrees(np.arccos(cosines.clip(-1, 1))), 1000 * np.linalg.norm(gaps, axis=-1).mean(axis=1)


@pytest.fixture
def gesture():
    return Gesture.of


@pytest.fixture
def rig():
    """Three 1080p cameras in front."""
    return [Camera.guessed(f"cam{index}", (1920, 1080), around) for index, around in enumerate((0, 0.13, -0.13))]


@pytest.fixture
def filmed():
    """Makes a take from cameras and each one's hands, (frames, people, 2, landmarks, 3)."""

    def take(cameras, hands):
        tracks = [KeypointTracks(Path(), FPS, np.zeros((*each.shape[:2], len(NAMES), 3)), hands=each) for each in hands]
        return Take(Path("take"), tuple(View(c, None, keypoints=each) for c, each in zip(cameras, tracks, strict=True)))

    return take
