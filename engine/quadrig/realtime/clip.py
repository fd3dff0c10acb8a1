"""A few seconds of live pictures, held in memory as a take, so that a method learns from them as it does from files."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from quadrig.capture import display
from quadrig.capture.footage import Frame, Video
from quadrig.capture.take import Take, View
from quadrig.core.arrays import Array

_MOST_BYTES = 400e6
_ENDLESS = np.array([0.0, 3600.0])  # the times of a video that is still being filmed, in which any offset lies


@dataclass(frozen=True)
class HeldVideo(Video):
    """A live camera's video, which has no file. Its `path` is the camera's name."""

    held: tuple[Frame, ...] = ()

    @classmethod
    def filming(cls, name: str, size: tuple[int, int], fps: float, turns: int = 0) -> "HeldVideo":
        """One that holds nothing, and stands for the camera."""
        return cls(Path(name), size, turns, _ENDLESS, fps)

    def frames(self, wanted: Array | None = None, rough: bool = False) -> Generator[Frame, None, None]:
        yield from (as_shown(frame, self) for frame in (self.held if wanted is None else compress(self.held, wanted)))


def as_shown(frame: Frame, video: Video | None) -> Frame:
    """A live frame, flipped if its camera is known to film a mirror image."""
    if not (video and video.mirrored):
        return frame
    return replace(frame, picture=display.corrected(frame.picture, frame.turns, 1.0, mirrored=True))


class ClipCollector:
    """Keeps `seconds` of the frames of a take's cameras, from the first that it is given.

    With a `rate` it keeps so many a second, or fewer if they are too large. With none it keeps all, for less long.
    """

    def __init__(self, take: Take, seconds: float, rate: float | None) -> None:
        size = sum(1.5 * camera.size[0] * camera.size[1] for camera in take.cameras)
        room = _MOST_BYTES / size / take.fps  # seconds at the full rate
        self._stride = 1 if rate is None else max(round(take.fps / rate), math.ceil(seconds / room), 1)
        self._take, self._seconds = take, min(seconds, room * self._stride) + max(view.start for view in take.views)
        self._frames: list[dict[int, Frame]] = [{} for _ in take.views]  # by their number in the clip
        self._begin: float | None = None
        self.is_full = False

    def add(self, view: int, frame: Frame) -> None:
        """Offer a camera's next frame."""
        self._begin = frame.time if self._begin is None else self._begin
        time, fps = frame.time - self._begin, self._take.fps
        number, late = divmod(round(time * fps), self._stride)
        self.is_full |= time > self._seconds + 1.5 / fps  # every camera has had time to give its last
        if number >= 0 and not self.is_full and late <= self._stride // 2:
            self._frames[view].setdefault(number, replace(frame, time=time))

    def clip(self) -> Take:
        """The take with what has been collected as its footage."""
        return replace(self._take, views=tuple(map(self._view, self._take.views, self._frames)))

    def _view(self, view: View, frames: dict[int, Frame]) -> View:
        assert isinstance(view.video, HeldVideo)
        held, fps = tuple(frames.values()), self._take.fps / self._stride
        times = np.array([frame.time for frame in held] or [self._seconds])
        return View(view.camera, replace(view.video, held=held, times=times, fps=fps, faults=set()), view.start)


def emptied(clip: Take, fps: float) -> Take:
    """A clip's cameras and starts without its frames, as a take that is still being filmed at `fps`."""

    def filming(view: View) -> View:
        assert isinstance(view.video, HeldVideo)
        return View(view.camera, replace(view.video, held=(), times=_ENDLESS, fps=fps), view.start)

    return replace(clip, views=tuple(map(filming, clip.views)))
