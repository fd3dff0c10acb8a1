"""What one picture shows of the upper body: points of its outline and skin, and maps for the search of the arms."""

from dataclasses import dataclass

import numpy as np

from quadrig.core.arrays import Array
from quadrig.vision.packed_masks import unpack

OUTLINE_POINTS, SKIN_POINTS = 112, 112
SKIN_SPACING = 0.027
"""Metres between the points that sample the skin: a hand has about a dozen."""


@dataclass(frozen=True)
class Evidence:
    """One frame's measurements. A point is normalised x and y, metres of depth, and that depth's precision or 0."""

    points: Array  # (OUTLINE_POINTS + SKIN_POINTS, 4) the outline's and then the skin's, each padded with NaN
    head: Array  # (3,) roughly where it is: normalised x and y, and depth or NaN
    packed: Array  # the maps

    @classmethod
    def of(cls, outline: Array, skin: Array, head: Array, packed: Array) -> "Evidence":
        """From any number of points (points, 4) of each kind, which are thinned out evenly if there are too many."""
        points = np.full((OUTLINE_POINTS + SKIN_POINTS, 4), np.nan, np.float32)
        for found, room in ((outline, points[:OUTLINE_POINTS]), (skin, points[OUTLINE_POINTS:])):
            count = min(len(found), len(room))
            room[:count] = found[np.arange(count) * len(found) // max(count, 1)]
        return cls(points, head, packed)

    def maps(self, size: tuple[int, int]) -> Array:
        """(3, height, width) of 0 and 1: the performer, their skin, and their edges, in a picture of that `size`."""
        return unpack(self.packed, (3, *size[::-1]))


def on_grid(pixels: Array, spacing: float) -> Array:
    """Those of a region's `pixels` (pixels, 2) that lie on a square grid, whose `spacing` need not be whole."""
    return pixels[(pixels % max(spacing, 1.0) < 1).all(axis=1)]
