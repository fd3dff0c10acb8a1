"""Crops of a take with no background plates: regions of interest around the predicted pose."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.playback import Instant, play
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.hull.tracking.crop import Crop
from quadrig.hull.tracking.crop_cache import CropCache, pack

_MARGIN = 0.2  # metres around the joints, for the head, hands, feet and a frame's motion; `Crop` adds its own


class RoiCache(CropCache):
    """A crop cache that is filled during tracking. The crops' masks are only bounding boxes."""

    def __init__(self, file: IO[bytes], take: Take, instants: Iterator[Instant]) -> None:
        super().__init__(file, take.cameras, take.fps)
        self._count, self._instants = len(take.times), instants

    def __len__(self) -> int:
        return self._count

    def extend_to(self, frame: int, joints: Array) -> None:
        """Crop the frames up to and including `frame`, around `joints` (joints, 3)."""
        while len(self._index) <= frame:
            images = zip(self.cameras, next(self._instants), strict=True)
            self.append([pack(_crop(camera, image, joints)) if image else None for camera, image in images])


@contextmanager
def open_roi_cache(take: Take) -> Iterator[RoiCache]:
    """Open an empty cache on a take's videos."""
    with tempfile.TemporaryFile(prefix="quadrig-") as file, closing(play(take.views, take.times)) as instants:
        yield RoiCache(file, take, instants)


def _crop(camera: Camera, image: Frame, joints: Array) -> Crop | None:
    seen = joints[camera.sees(joints)]
    if not len(seen):
        return None
    pixels, margin = camera.project(seen), _MARGIN * camera.focal / camera.to_camera(seen)[:, 2].mean()
    (left, top), (right, bottom) = np.maximum([pixels.min(axis=0) - margin, pixels.max(axis=0) + margin], 0).astype(int)
    colour = image.rgb()
    box = np.zeros(colour.shape[:2], np.uint8)
    box[top:bottom, left:right] = 255
    return Crop.around(camera, colour, box)
