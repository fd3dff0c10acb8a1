"""Small grey copies of a few of a video's frames, kept as it is decoded, so that checking them costs no second pass."""

import cv2
import numpy as np

from quadrig.capture.footage import Frame, Video
from quadrig.core.arrays import Array

_SIDE = 500  # pixels, at most
_INTERVAL, _MOST = 0.4, 48  # seconds between them, and their number in a video that is too long for that


class Thumbnails:
    """The first frame that was decoded in each of the equal intervals of one video."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[float, Array]] = {}

    def offer(self, video: Video, frame: Frame) -> None:
        """Keep this frame, if its interval has none yet."""
        if (slot := int(frame.time / _interval(video))) not in self._kept:
            self._kept[slot] = frame.time, shrunk(frame, _SIDE)[0]

    def between(self, video: Video, first: float, last: float) -> list[tuple[float, Array]]:
        """The time and picture of each, between two times of the video. It is decoded only if most are missing."""
        wanted = np.arange(first, last, _interval(video))
        if 2 * sum(first <= time <= last for time, _ in self._kept.values()) < len(wanted):
            for frame in video.frames(video.nearest(wanted), rough=True):
                self.offer(video, frame)
        return [self._kept[slot] for slot in sorted(self._kept) if first <= self._kept[slot][0] <= last]


class NoThumbnails(Thumbnails):
    """For a video that will not be checked."""

    def offer(self, video: Video, frame: Frame) -> None:
        pass


def shrunk(frame: Frame, side: int) -> tuple[Array, int]:
    """The upright luma, halved until it is at most `side` pixels long; and the frame's pixels across one of its own."""
    luma, step = frame.planes[0], 1
    while max(luma.shape) > side and min(luma.shape) > 1:
        height, width = luma.shape[0] // 2, luma.shape[1] // 2
        luma, step = (
            cv2.resize(luma[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA),
            2 * step,
        )
    return np.rot90(luma, frame.turns).copy(), step


def _interval(video: Video) -> float:
    return max(_INTERVAL, float(video.times[-1]) / _MOST)
