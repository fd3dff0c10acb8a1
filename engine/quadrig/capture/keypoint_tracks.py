"""Another detector's 2D keypoints, in place of a camera's video or beside it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quadrig.capture.nearest import nearest_frames
from quadrig.core.arrays import Array

_SIDES = ("Left", "Right")
_PAIRED = "Ear Mouth Shoulder Elbow Wrist Pinky Index Thumb Hip Knee Ankle Heel Toe"
NAMES = (
    "Nose",
    *(side + part for side in _SIDES for part in ("EyeInner", "Eye", "EyeOuter")),
    *(side + part for part in _PAIRED.split() for side in _SIDES),
)
"""The keypoints, in the order of our own detector."""
HAND_POINTS = 21  # of one hand, in the order that all detectors share
_TWINS = [NAMES.index(re.sub("Left|Right", lambda side: _SIDES[side[0] == "Left"], name)) for name in NAMES]


@dataclass(frozen=True)
class KeypointTracks:
    """The people in each frame. A person's index may change from one frame to the next."""

    path: Path
    fps: float
    people: Array  # (frames, most people, NAMES, 3) float32 x, y in pixels and confidence to 1; all 0 where unseen
    stamps: Array | None = None  # (frames,) seconds, from the video beside them; else the frames are evenly spaced
    hands: Array | None = None  # (frames, most people, 2, HAND_POINTS, 3) as `people`: the left, then the right

    @property
    def times(self) -> Array:
        """(frames,) seconds from the first frame."""
        return np.arange(len(self.people)) / self.fps if self.stamps is None else self.stamps

    def flipped(self, width: int) -> "KeypointTracks":
        """What the detector would have found in the mirror image of pictures this wide."""
        people, hands = self.people[:, :, _TWINS], None if self.hands is None else self.hands[:, :, [1, 0]]
        for points in (people,) if hands is None else (people, hands):
            points[..., 0] = np.where(points[..., 2] > 0, width - 1 - points[..., 0], 0)
        return replace(self, people=people, hands=hands)

    def at(self, times: Array) -> Array:
        """(times, most people, NAMES, 3) the frame nearest to each time; all 0 if none is within a frame interval."""
        stamps, times = self.times, np.asarray(times)
        nearest = nearest_frames(stamps, times)
        return self.people[nearest] * (np.abs(stamps[nearest] - times) * self.fps < 0.99)[:, None, None, None]
