"""The crop of one image around the performer, and its edges, silhouette contour and skin blobs."""

from dataclasses import dataclass
from math import dist

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.upper.evidence import SKIN_SPACING, on_grid
from quadrig.vision.blobs import Blob, find_blobs
from quadrig.vision.edges import find_edges
from quadrig.vision.skin import ColourModel

_SQUARE = np.ones((3, 3), np.uint8)
_MARGIN = 2  # pixels
# Sizes below are in torso radii.
_CONTOUR_STEP = 0.27
_BLOB_AREAS = (0.04, 4.0)
_FACE_GATE, _REACH = 0.8, 7.5  # distances from the head: of the face, and down to a hanging hand and past it
_TORSO_METRES = 0.17
_TORSO_TO_HEAD, _LEAST_TORSO = 2.4, 0.65  # arms held against the trunk widen it, by up to a half
_MAX_GAP = 0.2  # of the root of the body's area, to a part that camouflage has cut off
_MAX_BLOBS = 6


@dataclass(frozen=True)
class PerformerCrop:
    """The fields are in the crop's pixels; the methods return pixels of the whole image."""

    size: tuple[int, int]  # of the whole picture
    corner: Array  # (2,) the crop's top left corner
    rgb: Array
    mask: Array
    inset: Array  # the distance transform: pixels from the silhouette's contour
    torso_radius: float  # of the silhouette's largest inscribed circle, if the head's size bears that out
    head: Array  # (2,) the head's approximate centre

    @classmethod
    def of(cls, rgb: Array, mask: Array) -> "PerformerCrop":
        """Crop an image to its foreground mask, which must not be empty."""
        mask = _main_body(mask)
        left, top, width, height = cv2.boundingRect(mask)
        x, y = max(left - _MARGIN, 0), max(top - _MARGIN, 0)
        box = slice(y, top + height + _MARGIN), slice(x, left + width + _MARGIN)
        inset = cv2.distanceTransform(np.pad(mask[box], 1), cv2.DIST_L2, 3)[1:-1, 1:-1].copy()
        widest = float(inset.max())
        head, head_radius = _find_head(inset, widest)
        torso_radius = min(max(_TORSO_TO_HEAD * head_radius, _LEAST_TORSO * widest), widest)
        size = mask.shape[1], mask.shape[0]
        return cls(size, np.array([x, y]), rgb[box], mask[box], inset, torso_radius, head)

    def maps(self, blobs: list[Blob]) -> Array:
        """(3, height, width) the silhouette, the skin `blobs`, and the performer's edges."""
        maps, (left, top), (rows, columns) = np.zeros((3, *self.size[::-1]), bool), self.corner, self.mask.shape
        box = maps[:, top : top + rows, left : left + columns]
        box[0], box[2] = self.mask, find_edges(self.rgb) & (cv2.dilate(self.mask, _SQUARE, iterations=_MARGIN) > 0)
        for blob in blobs:
            box[1, blob.pixels[:, 1], blob.pixels[:, 0]] = True
        return maps

    def span(self) -> Array:
        """(2,) the silhouette's top and bottom edges, each NaN if the image may cut it off."""
        top, bottom = self.corner[1], self.corner[1] + len(self.mask)
        return np.array([top + _MARGIN if top > 0 else np.nan, bottom - _MARGIN if bottom < self.size[1] else np.nan])

    def contour(self) -> Array:
        """(points, 2) evenly spaced on the upper body's contour, without the image's border."""
        outlines = cv2.findContours(self.mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
        pixels = np.concatenate(outlines)[:: max(round(_CONTOUR_STEP * self.torso_radius), 1), 0]
        pixels = pixels[pixels[:, 1] < self.head[1] + _REACH * self.torso_radius] + self.corner
        return pixels[((pixels > 0) & (pixels + 1 < self.size)).all(axis=1)]

    def skin_blobs(self, skin: ColourModel) -> list[Blob]:
        """The regions of skin on the upper body, the largest first."""
        mask = cv2.morphologyEx(cv2.bitwise_and(skin.mask(self.rgb), self.mask), cv2.MORPH_CLOSE, _SQUARE)
        areas, lowest = np.multiply(_BLOB_AREAS, self.torso_radius**2), self.head[1] + _REACH * self.torso_radius
        blobs = find_blobs(cv2.morphologyEx(mask, cv2.MORPH_OPEN, _SQUARE), *areas, longest=8, limit=_MAX_BLOBS)
        return [blob for blob in blobs if blob.centre[1] < lowest]

    def skin_grid(self, blobs: list[Blob]) -> Array:
        """(points, 2) on a grid over the `blobs`."""
        pixels = np.concatenate([np.zeros((0, 2), int), *(blob.pixels for blob in blobs)])
        return on_grid(pixels + self.corner, SKIN_SPACING / _TORSO_METRES * self.torso_radius)

    def labelled(self, blobs: list[Blob]) -> Array:
        """(3, 2) the face, the left hand and the right, or NaN, if the hands are the next largest and do not cross."""
        face = next((blob for blob in blobs if dist(blob.centre, self.head) < _FACE_GATE * self.torso_radius), None)
        hands, labels = sorted([blob.centre for blob in blobs if blob is not face][:2]), np.full((3, 2), np.nan)
        labels[0] = face.centre if face else np.nan
        if len(hands) == 2:
            labels[2], labels[1] = hands
        elif hands:
            labels[2 if hands[0][0] < self.head[0] else 1] = hands[0]
        return labels + self.corner


def _main_body(mask: Array) -> Array:
    """The mask without what is apart from its largest region, such as a screen."""
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    body = max(outlines, key=cv2.contourArea)
    gap = _MAX_GAP * np.sqrt(cv2.contourArea(body))
    apart = [
        each
        for each in outlines
        if each is not body and cv2.pointPolygonTest(body, each[:, 0].mean(axis=0).tolist(), True) < -gap
    ]
    return cv2.drawContours(mask.copy(), apart, -1, (0,), cv2.FILLED) if apart else mask


@kernel()
def _find_head(inset: Array, torso: float) -> tuple[Array, float]:
    """The head's centre and radius: just below the silhouette's top above the torso, where a raised arm seldom is."""
    middle = np.nonzero(inset > 0.8 * torso)[1].mean()
    left, reach = max(int(middle - torso), 0), int(0.35 * torso) + 1
    for row in range(len(inset)):
        for column in range(left, min(int(middle + torso) + 1, inset.shape[1])):
            if inset[row, column] > 0.22 * torso:
                first = max(column - reach, 0)
                below = inset[row : row + reach, first : column + reach]
                radius, across = below.max(), np.argmax(below) % below.shape[1]
                return np.array([float(first + across), row - 0.22 * torso + 1.5 * radius]), float(radius)
    return np.array([middle, 0.0]), 0.0
