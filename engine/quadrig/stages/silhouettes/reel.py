"""A take's cutouts, packed into a temporary file, so that it can be tracked in either direction in little memory."""

import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import IO, TypeAlias

import cv2
import numpy as np

from quadrig import journal
from quadrig.arrays import Array
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.progress import Progress, reporting
from quadrig.vision.cutout import Cutout
from quadrig.vision.foreground import Foreground
from quadrig.vision.quick_camera import QuickCamera

Cutouts: TypeAlias = Sequence[Cutout | None]
"""Each view at one time; None where it has no picture, or no foreground."""

_Packed: TypeAlias = tuple[Camera, bytes, bytes]
_MANY_VIEWS = 8  # from here on, finding silhouettes is most of the work, and half of them place the body well
_GOLDEN = 0.618034
_QUALITY = 95  # of the JPEG: its errors are below a video's noise


class Reel:
    """Indexed by frame, from any thread. A cutout takes about 20 kB of the file."""

    def __init__(self, file: IO[bytes], cameras: Sequence[Camera], fps: float) -> None:
        self.cameras, self.fps = tuple(cameras), fps
        self._file, self._lock = file, threading.Lock()
        self._index: list[list[tuple[Camera, int, int, int] | None]] = []

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, frame: int) -> Cutouts:
        return [entry and self._read(*entry) for entry in self._index[frame]]

    def append(self, views: Sequence[_Packed | None]) -> None:
        """Add a frame of cutouts that have been through `pack`."""
        self._index.append([packed and self._write(*packed) for packed in views])

    def _write(self, camera: Camera, colour: bytes, soft: bytes) -> tuple[Camera, int, int, int]:
        return camera, self._file.seek(0, 2), self._file.write(colour), self._file.write(soft)

    def _read(self, camera: Camera, start: int, *sizes: int) -> Cutout:
        with self._lock:
            self._file.seek(start)
            files = [np.frombuffer(self._file.read(size), np.uint8) for size in sizes]
        colour, soft = (np.asarray(cv2.imdecode(file, cv2.IMREAD_UNCHANGED)) for file in files)
        return Cutout(camera, colour, soft)


def pack(cutout: Cutout | None) -> _Packed | None:
    """A cutout, compressed."""
    if cutout is None:
        return None
    colour = cv2.imencode(".jpg", cutout.colour, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1]
    return cutout.camera, colour.tobytes(), cv2.imencode(".png", cutout.soft)[1].tobytes()


def on_duty(views: Sequence[int], frame: int) -> list[int]:
    """The views to use in a frame. Of many, just over half: one is relieved at a time, so the rest show motion."""
    count = len(views)
    if count < _MANY_VIEWS:
        return list(views)
    rota = np.argsort(np.arange(count) * _GOLDEN % 1)  # neighbouring cameras are off duty at different times
    return [views[index] for index in np.roll(rota, -frame)[: count // 2 + 1]]


@contextmanager
def record(
    take: Take, foregrounds: Sequence[Foreground], pool: Executor, progress: Progress, *, every_view: bool = True
) -> Iterator[Reel]:
    """The reel of all of a take's frames, with `every_view` or else those that are `on_duty`."""

    kept = journal.current()

    def measure(camera: Camera, foreground: Foreground, frame: Frame) -> list[Array]:
        if (packed := pack(Cutout.around(camera, frame.rgb(), foreground.soft(frame)))) is None:
            return []
        return [np.array(packed[0].size), packed[0].matrix, *(np.frombuffer(file, np.uint8) for file in packed[1:])]

    def cut(camera: Camera, foreground: Foreground, frame: Frame | None) -> _Packed | None:
        if frame is None:
            return None
        question = ("cutout", frame.source, frame.time, camera.matrix)
        if not (answer := kept.measure(question, lambda: measure(camera, foreground, frame))):
            return None
        size, matrix, colour, soft = answer
        rest = (camera.distortion, camera.rotation, camera.translation, camera.fisheye)
        return QuickCamera(camera.name, (int(size[0]), int(size[1])), matrix, *rest), colour.tobytes(), soft.tobytes()

    with tempfile.TemporaryFile(prefix="quadrig-") as file:
        reel = Reel(file, take.cameras, take.fps)
        with closing(play(take.views, take.times)) as instants:
            for instant in reporting(instants, progress, "Finding silhouettes", len(take.times)):
                filmed = [view for view, frame in enumerate(instant) if frame]
                wanted = filmed if every_view else on_duty(filmed, len(reel))
                frames = [frame if view in wanted else None for view, frame in enumerate(instant)]
                reel.append(list(pool.map(cut, take.cameras, foregrounds, frames)))
        yield reel
