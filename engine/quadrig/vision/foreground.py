"""Foreground segmentation by background subtraction, against a plate of the empty room."""

from abc import ABC, abstractmethod

import cv2
import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.vision.plate import Plate
from quadrig.vision.silhouette import silhouette

_WORKING_SIDE = 1000  # pixels; larger pictures are halved until they fit, so that sizes in pixels keep their meaning
_COARSE = 4  # pixels per cell of the coarse image in which the changed region is found
_NOISE_SIGMAS = 4.0  # standard deviations of noise, for a cell
_MIN_CELLS = 6
_LARGE = 0.12  # of the largest component's area
_MAX_GAP = 0.5  # of a large component's length
_MARGIN = 3  # cells


class Foreground(ABC):
    """The performer's silhouette in one camera's frames. Thread-safe, and frames may come in any order."""

    @abstractmethod
    def with_picture(self, frame: Frame) -> tuple[Array, Array]:
        """The frame's upright RGB, and `soft`."""

    def soft(self, frame: Frame) -> Array:
        """The performer's upright uint8 alpha matte (height, width). The contour is at 128."""
        return self.with_picture(frame)[1]

    def mask(self, frame: Frame) -> Array:
        """(height, width) bytes, upright: 255 on the performer and 0 elsewhere."""
        return cv2.threshold(self.soft(frame), 127, 255, cv2.THRESH_BINARY)[1]


def working_picture(rgb: Array) -> Array:
    """An upright RGB image in the plates' format: YCrCb, downscaled to the working size."""
    while max(rgb.shape) > _WORKING_SIDE:
        rgb = cv2.resize(rgb, (rgb.shape[1] // 2, rgb.shape[0] // 2), interpolation=cv2.INTER_AREA)
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2YCrCb)


class PlateForeground(Foreground):
    """Foreground is what differs from the plate, other than by exposure, noise or shadow."""

    def __init__(self, plate: Plate) -> None:
        self._plate, self._cells = plate, _cells(plate.picture)

    def with_picture(self, frame: Frame) -> tuple[Array, Array]:
        rgb = frame.rgb()
        picture = working_picture(rgb)
        exposure, noise = self._plate.exposure(picture)
        alpha = np.zeros(picture.shape[:2], np.uint8)
        if box := self._changed_box(picture, exposure, noise):
            alpha[box] = silhouette(picture[box], self._plate.picture[box], exposure, noise, self._plate.flicker[box])
        return rgb, alpha if alpha.shape == rgb.shape[:2] else cv2.resize(alpha, rgb.shape[1::-1])

    def _changed_box(self, picture: Array, exposure: Array, noise: Array) -> tuple[slice, slice] | None:
        """The bounding box of all changed regions that are large enough to be part of a person."""
        differences = cv2.absdiff(_cells(picture), cv2.transform(self._cells, exposure))
        changed = 255 - cv2.inRange(differences, np.zeros(3), np.ceil(_NOISE_SIGMAS * noise).astype(float))
        stats = cv2.connectedComponentsWithStats(changed)[2][1:]
        stats = stats[stats[:, 4] >= _MIN_CELLS]
        if not len(stats):
            return None
        # A small component counts only beside a large one, as a hand or a foot that camouflage has cut off.
        large = stats[stats[:, 4] >= _LARGE * stats[:, 4].max()]
        lows, highs = large[:, :2], large[:, :2] + large[:, 2:4]
        gap = np.maximum(lows - (stats[:, None, :2] + stats[:, None, 2:4]), stats[:, None, :2] - highs).max(axis=-1)
        stats = stats[(gap <= _MAX_GAP * large[:, 2:4].max(axis=1)).any(axis=1)]
        left, top = np.maximum(stats[:, :2].min(axis=0) - _MARGIN, 0) * _COARSE
        right, bottom = ((stats[:, :2] + stats[:, 2:4]).max(axis=0) + _MARGIN) * _COARSE
        return slice(top, bottom), slice(left, right)


class CoveredForeground(Foreground):
    """Another foreground, and the pixels `covered` (255), where its plate is a guess since the performer never left."""

    def __init__(self, subtracted: Foreground, covered: Array) -> None:
        self._subtracted, self._covered = subtracted, covered

    def with_picture(self, frame: Frame) -> tuple[Array, Array]:
        rgb, alpha = self._subtracted.with_picture(frame)
        return rgb, np.maximum(alpha, cv2.resize(self._covered, alpha.shape[::-1]))


def _cells(picture: Array) -> Array:
    height, width = (side // _COARSE for side in picture.shape[:2])
    half = cv2.resize(picture[: height * _COARSE, : width * _COARSE], (2 * width, 2 * height))
    return cv2.resize(half, (width, height))
