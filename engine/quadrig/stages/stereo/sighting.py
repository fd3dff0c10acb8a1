"""The image processing line (Azad et al., section 4): from a pair of pictures to gradient maps and 3D skin blobs."""

from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.arrays import Array
from quadrig.stages.stereo.colours import Colours
from quadrig.stages.stereo.rig import Rig, disparities
from quadrig.vision.skin import Blob, find_blobs

OUTLINE_POINTS = 72
_PATCH = np.mgrid[-2:3, -3:4].reshape(2, -1).T  # about a point of the outline
_SQUARE = np.ones((3, 3), np.uint8)
_LEAST_SHIRT = 0.04  # square metres
_SKIN_AREA = (0.0007, 0.06)  # square metres, from part of a fist to a face with the throat and a hand
_THINNEST = 0.018  # metres, on average: the blur between two of the room's colours can look like skin
_CUFF = 0.07  # metres between the shirt and any skin
_REACH = 0.32  # metres from the shirt's box, within which the face and hands are
_DEPTHS = (0.85, 0.6)  # metres before and behind the shirt that a hand can be
_ROWS = 0.03  # metres that two views of a blob may be off each other's epipolar line
_UNLIKE = 1.2  # the most that the logarithms of their areas and of their shapes may differ, together
_OUTLINE_DEPTH = 0.03  # metres by which an outline's depth strays from its limb's, however good the match


@dataclass(frozen=True)
class Sighting:
    """What one pair of pictures shows of the performer."""

    shirts: tuple[Array, ...]  # each picture's mask, in bytes
    person: Array  # the left picture's mask of shirt and skin
    depth: float  # metres to the shirt
    outline: Array  # (OUTLINE_POINTS, 4) left rays x and y, depth and its precision; NaN where skin hides the shirt
    blobs: Array  # (blobs, 3) metres, the middles of the skin's surfaces
    areas: Array  # (blobs,) square metres

    def gradient_maps(self, spread: int) -> list[Array]:
        """The shirts' edges by a 1 x 2 operator, spread by a Gaussian `spread` pixels across, from 0 to 1."""
        kernel = cv2.getGaussianKernel(spread, 0)
        kernel /= np.sqrt(kernel.max() * 255)
        maps = []
        for mask in self.shirts:
            left, top, width, height = cv2.boundingRect(mask)
            window = np.s_[max(top - spread, 0) : top + height + spread, max(left - spread, 0) : left + width + spread]
            edges = cv2.morphologyEx(mask[window], cv2.MORPH_GRADIENT, np.array([[0, 1], [1, 1]], np.uint8))
            maps.append(np.zeros(mask.shape, np.float32))
            np.minimum(cv2.sepFilter2D(edges, cv2.CV_32F, kernel, kernel), 1, out=maps[-1][window])
        return maps


def sight(rig: Rig, colours: Colours, pair: list[Array] | None, sub_pixel: bool) -> Sighting | None:
    """None where there is no shirt. Without `sub_pixel`, blobs are triangulated from their centroids, as published."""
    if pair is None:
        return None
    masks = [cv2.morphologyEx(colours.shirt.mask(rgb), cv2.MORPH_OPEN, _SQUARE) for rgb in pair]
    borders = [cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)[0] for mask in masks]
    if not all(borders):
        return None
    largest = [max(each, key=cv2.contourArea) for each in borders]
    rough = float(largest[0][:, 0, 0].mean() - largest[1][:, 0, 0].mean())
    found, deviation = disparities(pair, np.zeros((1, 2)), largest[0][::2, 0], max(rough - 25, 0), max(rough, 0) + 25)
    disparity = float(found[0])
    depth, scale = float(rig.depth(disparity)), disparity / rig.base
    if not np.isfinite(deviation[0]) or cv2.contourArea(largest[0]) < _LEAST_SHIRT * scale**2 or scale < 20:
        return None
    span = tuple(rig.focal * rig.base / np.array([depth + _DEPTHS[1], max(depth - _DEPTHS[0], depth / 2)]))
    left, top, width, height = cv2.boundingRect(largest[0])
    margin = int(_REACH * scale)
    corner = np.maximum([left - margin, top - margin], 0)
    skins, places, areas = np.zeros_like(masks[0]), [], []
    seen = []
    for rgb, shift in zip(pair, (0, min(int(disparity), corner[0])), strict=True):
        crop = rgb[corner[1] : top + height + margin, corner[0] - shift : left + width + margin - shift]
        mask = cv2.morphologyEx(colours.skin.mask(crop), cv2.MORPH_CLOSE, _SQUARE)
        seen.append(find_blobs(mask, *np.multiply(_SKIN_AREA, scale**2), limit=12))
    cuff = int(_CUFF * scale) + 1
    for blob in seen[0]:
        x, y = np.maximum(corner + blob.box[:2] - cuff, 0)
        beside = masks[0][y : y + blob.box[3] + 2 * cuff, x : x + blob.box[2] + 2 * cuff]
        if blob.area < _THINNEST * scale * max(blob.box[2:]) or not beside.any():
            continue
        twin = match(blob, seen[1], _ROWS * scale)
        apart = None if twin is None else blob.centre[0] - twin.centre[0] + shift
        pixels = np.argwhere(blob.pixels)[:, ::-1] + corner + blob.box[:2]
        if sub_pixel:
            low, high = (0, span[1] + 1) if apart is None or apart < span[0] else (min(apart, span[0]) - 2, span[1] + 1)
            found, deviation = disparities(pair, np.zeros((1, 2)), pixels, low, high)
            apart = found[0] if deviation[0] < 1 else None
        if apart is not None and span[0] < apart < span[1]:
            places.append(rig.locate(blob.centre + corner, rig.depth(apart)))
            areas.append(blob.area * (rig.base / apart) ** 2)
            skins[pixels[:, 1], pixels[:, 0]] = 255
    outline = _outline(rig, pair, [b for b in borders[0] if _belongs(b, largest[0], scale)], skins, span)
    return Sighting(tuple(masks), masks[0] | skins, depth, outline, np.reshape(places, (-1, 3)), np.array(areas))


def match(blob: Blob, others: list[Blob], rows: float) -> Blob | None:
    """The likest in size and shape among the other picture's blobs within `rows` pixels of the epipolar line."""

    def unlikeness(other: Blob) -> float:
        return float(abs(np.log(other.area / blob.area)) + abs(np.log(other.aspect / blob.aspect)))

    near = [other for other in others if abs(other.centre[1] - blob.centre[1]) <= rows and unlikeness(other) < _UNLIKE]
    return min(near, key=lambda other: unlikeness(other) + abs(other.centre[1] - blob.centre[1]) / rows, default=None)


def _belongs(border: Array, largest: Array, scale: float) -> bool:
    """Whether a border is the shirt's own, or that of a hole in it, such as an arm and the side enclose."""
    if border is largest:
        return True
    return len(border) > 0.2 * scale and cv2.pointPolygonTest(largest, border[0, 0].astype(float).tolist(), False) >= 0


def _outline(rig: Rig, pair: list[Array], borders: list[Array], skins: Array, span: tuple[float, ...]) -> Array:
    pixels = np.concatenate(borders)[:, 0]
    pixels = pixels[np.linspace(0, len(pixels), OUTLINE_POINTS, endpoint=False).astype(int)]
    found, deviation = disparities(pair, pixels, _PATCH, *span)
    depths = rig.depth(found)
    precision = 1 / ((deviation * depths / np.maximum(found, 1e-3)) ** 2 + _OUTLINE_DEPTH**2)
    outline = np.column_stack([rig.rays(pixels), depths, precision])
    hidden = cv2.dilate(skins, _SQUARE, iterations=4)[pixels[:, 1], pixels[:, 0]] > 0
    outline[hidden | ((pixels < 3) | (pixels > np.subtract(skins.shape[::-1], 4))).any(axis=1)] = np.nan
    return outline
