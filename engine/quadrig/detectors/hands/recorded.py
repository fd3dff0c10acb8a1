"""Hands from another detector's keypoint files."""

import numpy as np

from quadrig.capture.keypoint_tracks import KeypointTracks
from quadrig.capture.nearest import nearest_frames
from quadrig.detectors.hands.detection import HandDetection

_GUESS, _SURE = 0.1, 0.6  # the recorded confidence of a point that is only a guess, and of a clear one
_FEWEST = 10  # points that must be located
_SIDE = 0.85  # the chance that a recorded hand is of the side that it is listed under


def recorded_hands(tracks: KeypointTracks, time: float) -> tuple[float, list[HandDetection]]:
    """The time of the frame nearest to so many seconds, and everyone's hands in it; none if no frame is near."""
    stamps = tracks.times
    (frame,) = nearest_frames(stamps, np.array([time]))
    if tracks.hands is None or abs(stamps[frame] - time) * tracks.fps >= 0.99:
        return time, []
    found = []
    for person in tracks.hands[frame].astype(float):
        for points, right in zip(person, (1 - _SIDE, _SIDE), strict=True):
            confidence = np.minimum(points[:, 2] / _SURE, 1) * (points[:, 2] > _GUESS)
            if np.count_nonzero(confidence) >= _FEWEST:
                found.append(HandDetection(points[:, :2], confidence, float(1 - (1 - confidence.mean()) ** 3), right))
    return float(stamps[frame]), found
