"""Plain background subtraction in colour (Li and Kulić, section IV-C): rougher than `PlateForeground`, and quicker."""

import cv2
import numpy as np

from quadrig.arrays import Array
from quadrig.capture.footage import Frame
from quadrig.vision.foreground import Foreground, working_picture
from quadrig.vision.plate import Plate

_SAMPLES = 1200  # pixels that the exposure and the noise are measured on
_LEAST_GAP = np.array([14.0, 8.0, 8.0])  # bytes of Y, Cr and Cb: a codec's ringing stays under these
_CHANGED = 4.0  # noise deviations
_SHADOW = 0.2  # the share of the room's light that a soft shadow takes
_KEPT = 0.01  # of the largest piece's area: a hand that camouflage has cut off is larger
_FILLED = 0.006  # of the largest piece's area: the gap inside a bent arm is larger
_SPECK = np.ones((3, 3), np.uint8)


class SubtractedForeground(Foreground):
    """What differs from a plate in brightness or colour, once the exposure is matched."""

    def __init__(self, plate: Plate) -> None:
        self._room = plate.picture
        self._step = max(1, int(np.sqrt(plate.unrest.size / _SAMPLES)))
        self._samples = self._sampled(plate.picture)
        self._slack = np.zeros_like(plate.picture)
        self._slack[..., 0] = np.minimum(2 * plate.unrest, 255)
        self._shade = (plate.picture * (_SHADOW, 0, 0)).astype(np.uint8)

    def soft(self, frame: Frame) -> Array:
        """See `Foreground.soft`."""
        rgb = frame.rgb()
        picture = working_picture(rgb)
        samples = self._sampled(picture)
        gain = float(_median((samples[0] + 1) / (self._samples[0] + 1)))
        misses = samples - gain * self._samples
        offset = _median(misses)
        gap = np.maximum(_CHANGED * 1.48 * _median(np.abs(misses - offset[:, None])), _LEAST_GAP)
        room = cv2.transform(self._room, np.column_stack([gain * np.eye(3), offset]))
        gaps = cv2.max(cv2.subtract(picture, room), cv2.subtract(cv2.subtract(room, picture), self._shade))
        changed = 255 - cv2.inRange(cv2.subtract(gaps, self._slack), np.zeros(3), np.ceil(gap).astype(float))
        mask = _tidied(cv2.morphologyEx(changed, cv2.MORPH_OPEN, _SPECK))
        return mask if mask.shape == rgb.shape[:2] else cv2.resize(mask, rgb.shape[1::-1])

    def _sampled(self, picture: Array) -> Array:
        return picture[:: self._step, :: self._step].reshape(-1, 3).T.astype(np.float32)


def _median(values: Array) -> Array:
    middle = values.shape[-1] // 2
    return np.partition(values, middle)[..., middle]


def _tidied(changed: Array) -> Array:
    """Without small pieces and small holes."""
    outlines = cv2.findContours(changed, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    areas = np.array([cv2.contourArea(outline, oriented=True) for outline in outlines])  # a hole's is positive
    least = np.where(areas > 0, _FILLED, _KEPT) * np.abs(areas).max(initial=0)
    kept = [outline for outline, large in zip(outlines, np.abs(areas) >= least, strict=True) if large]
    return cv2.drawContours(np.zeros_like(changed), kept, -1, (255,), cv2.FILLED)
