"""One hand in one image."""

from dataclasses import dataclass

from quadrig.core.arrays import Array


@dataclass(frozen=True)
class HandDetection:
    """The points are those of `body.hand.LANDMARKS`."""

    pixels: Array  # (landmarks, 2)
    confidence: Array  # (landmarks,) 0 to 1; 0 where a point was not located
    presence: float  # 0 to 1: that this is a hand, clearly seen
    right: float  # 0 to 1: that it is a right hand
    depths: Array | None = None  # (landmarks,) pixels along the line of sight, from this image alone; up to a shift
