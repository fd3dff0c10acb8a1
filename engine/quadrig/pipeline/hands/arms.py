"""Where the solved bodies put their hands at one instant, which views show them, and whose a detected hand is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.body import kinematics, occlusion
from quadrig.body.hand import LANDMARKS, LENGTH_PER_HEIGHT
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX, SIDES
from quadrig.capture.camera import NEAREST_DEPTH, Camera
from quadrig.core.arrays import Array, unit
from quadrig.detectors.hands.detection import HandDetection
from quadrig.pipeline.hands.landmark_cue import LandmarkCue

WRIST, KNUCKLE = LANDMARKS.index("Wrist"), LANDMARKS.index("Middle1")
PALM = 0.48  # from the wrist to the middle knuckle, as a share of the hand's length
_WRISTS, _ELBOWS = ([INDEX[side + part] for side in SIDES] for part in ("Hand", "ForeArm"))
_CLEARANCE = 0.6  # hand lengths towards the camera, from which a line of sight is clear of the hand itself
_ERRORS = np.array([0.16, 0.24])  # hand lengths by which a body's wrist and knuckle may miss the hand's
_FARTHEST = 9.0  # the squared error, in those, beyond which a hand is nobody's
_NARROWEST = 0.3  # hand lengths across, where a fist has 0.5: detectors pile up the points of a hand that is hidden
_HIDDEN = 2.0  # the cost of taking a detection for a hand that the bodies hide
_DOUBT = 0.03  # the least chance that a detector takes a hand for the other side's


@dataclass(frozen=True)
class Arms:
    """The hands are the first performer's left and right, then the second's, and so on."""

    cameras: Sequence[Camera]  # fixed where they are at that instant
    wrists: Array  # (hands, 3) metres
    knuckles: Array  # (hands, 3) the middle finger's
    forearms: Array  # (hands, 3) unit vectors from the elbow to the wrist
    lengths: Array  # (hands,) metres, from the performer's height
    scales: Array  # (hands, cameras) pixels in a metre; 0 where the hand is outside the picture
    hidden: Array  # (hands, cameras) the share of the hand that lies behind someone's body

    @classmethod
    def of(cls, bodies: Sequence[Body], poses: Array, cameras: Sequence[Camera]) -> "Arms":
        """Given each performer's body and pose, (performers, POSE_SIZE)."""
        posed = [kinematics.forward(body, pose[None]) for body, pose in zip(bodies, poses, strict=True)]
        wrists, elbows = (np.concatenate([each.positions[0, part] for each in posed]) for part in (_WRISTS, _ELBOWS))
        pointing = np.concatenate([each.rotations[0, _WRISTS, :, 0] * [[1], [-1]] for each in posed])
        lengths = np.repeat([LENGTH_PER_HEIGHT * body.height for body in bodies], len(SIDES))
        palms = pointing * PALM * lengths[:, None]
        eyes, knuckles = np.array([camera.position for camera in cameras]), wrists + palms
        points = wrists[:, None] + palms[:, None] * [[0.3], [0.8], [1.3]]
        points = points + unit(eyes[:, None, None] - points) * _CLEARANCE * lengths[:, None, None]
        flat = points.reshape(1, len(eyes), -1, 3)
        hidden = np.zeros(flat.shape[:-1], bool)
        for body, each in zip(bodies, posed, strict=True):
            hidden |= occlusion.crossings(body, each.positions, each.rotations, flat, ~hidden, eyes)[0]
        middles = (wrists + knuckles) / 2
        scales = [c.sees(middles) * c.focal / np.maximum(c.to_camera(middles)[:, 2], NEAREST_DEPTH) for c in cameras]
        shares = hidden.reshape(points.shape[:-1]).mean(axis=2).T
        return cls(cameras, wrists, knuckles, unit(wrists - elbows), lengths, np.column_stack(scales), shares)

    def framed(self) -> Array:
        """(hands, cameras) whether the picture has room for the hand's outstretched fingers too."""
        tips = self.wrists + (self.knuckles - self.wrists) / PALM
        return np.column_stack([camera.sees(tips) for camera in self.cameras])

    def mismatch(self, view: int, found: HandDetection) -> Array:
        """(hands,) the cost of taking a detection for each, by place and side. Infinite if too far or too small."""
        expected = self.cameras[view].project(np.stack([self.wrists, self.knuckles], axis=1))
        sizes = self.scales[:, view] * self.lengths
        gaps = np.linalg.norm(expected - found.pixels[[WRIST, KNUCKLE]], axis=-1) / np.maximum(sizes, 1e-6)[:, None]
        located = found.confidence[[WRIST, KNUCKLE]] > 0
        squares = ((gaps / _ERRORS) ** 2)[:, located].mean(axis=1) if located.any() else np.full(len(sizes), np.inf)
        sides = np.resize(np.clip([1 - found.right, found.right], _DOUBT, 1), len(sizes))
        extent = np.linalg.norm(np.ptp(found.pixels[found.confidence > 0], axis=0))
        possible = (squares < _FARTHEST) & (extent > _NARROWEST * sizes)
        return np.where(possible, squares - np.log(sides) + _HIDDEN * self.hidden[:, view], np.inf)

    def cues(self, frame: int, found: Sequence[dict[int, HandDetection]]) -> list[list[LandmarkCue]]:
        """For each hand, a cue for each of the detections that were `found` of it, by view."""
        return [
            [LandmarkCue.of(frame, view, self.cameras[view], each, hand % len(SIDES), at) for view, each in own.items()]
            for hand, (own, at) in enumerate(zip(found, self.knuckles, strict=True))
        ]

    def owner(self, view: int, found: HandDetection) -> int | None:
        """The hand that a detection shows, if it is any of these."""
        costs = self.mismatch(view, found)
        return int(costs.argmin()) if np.isfinite(costs.min()) else None
