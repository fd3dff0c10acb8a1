"""Where the shirt is in a pair of pictures, and how far away."""

from dataclasses import dataclass

import cv2

from quadrig.methods.stereo.colours import Segmentation
from quadrig.methods.stereo.rig import Rig

_MIN_AREA = 0.04  # square metres
_MIN_SCALE = 20.0  # pixels a metre, at which a hand is a pixel or two
_DEPTHS = (0.85, 0.6)  # metres before and behind the shirt that a hand can be


@dataclass(frozen=True)
class Shirt:
    """The largest patch of the shirt's colour."""

    box: tuple[int, ...]  # left, top, width and height in the left picture
    scale: float  # pixels a metre
    disparities: tuple[float, float]  # the least and the most of any part of the performer

    def around(self, metres: float) -> tuple[slice, slice]:
        """The rows and columns within that distance of the box."""
        return around(self.box, int(metres * self.scale))


def around(box: tuple[int, ...], margin: int) -> tuple[slice, slice]:
    """The rows and columns within `margin` pixels of a box: left, top, width and height."""
    left, top, width, height = box
    return slice(max(top - margin, 0), top + height + margin), slice(max(left - margin, 0), left + width + margin)


def find_shirt(rig: Rig, segmented: Segmentation) -> Shirt | None:
    """None if no patch has the size of a torso."""
    contours = cv2.findContours(segmented.shirts[0], cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    if not contours:
        return None
    largest = max(contours, key=cv2.contourArea)
    scale = rig.disparity(segmented.pair, largest[::2, 0]) / rig.baseline
    if scale < _MIN_SCALE or cv2.contourArea(largest) < _MIN_AREA * scale**2:
        return None
    depth = rig.focal / scale
    span = rig.focal_baseline / (depth + _DEPTHS[1]), rig.focal_baseline / max(depth - _DEPTHS[0], depth / 2)
    return Shirt(tuple(cv2.boundingRect(largest)), scale, span)
