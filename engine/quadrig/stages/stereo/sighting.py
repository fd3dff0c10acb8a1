"""The image processing line (Azad et al., section 4): from a pair of pictures to gradient maps and 3D skin blobs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from quadrig.arrays import Array
from quadrig.stages.stereo.colours import Colours
from quadrig.stages.stereo.rig import Rig, disparities
from quadrig.vision.skin import Blob, find_blobs

OUTLINE_POINTS = 72
_PATCH = np.mgrid[-2:3, -3:4].reshape(2, -1).T  # about a point of the outline
_INSET = 1.5  # pixels by which it is moved onto the shirt, away from the room's own edges
_SQUARE = np.ones((3, 3), np.uint8)
_LEAST_SHIRT = 0.04  # square metres
_SKIN_AREA = (0.0007, 0.06)  # square metres, from part of a fist to a face with the throat and a hand
_THINNEST = 0.018  # metres, on average: the blur between two of the room's colours can look like skin
_SURE = 0.2  # of a blob's pixels, which shade on tan cloth does not reach
_CROWDED = 0.02  # square metres, past which a blob may be a hand before the face
_LAYERS = 0.16  # metres of depth between two things in one blob
_CUFF = 0.07  # metres between the shirt and any skin
_SCRAP = (0.003, 0.13)  # under these square metres, and within these metres of a larger blob
_LEAST_SCALE = 20.0  # pixels a metre, at which a hand is a pixel or two
_REACH = 0.32  # metres from the shirt's box, within which the face and hands are
_DEPTHS = (0.85, 0.6)  # metres before and behind the shirt that a hand can be
_ROWS = 0.03  # metres that two views of a blob may be off each other's epipolar line
_UNLIKE = 1.2  # the most that the logarithms of their areas and of their shapes may differ, together
_OUTLINE_DEPTH = 0.03  # metres by which an outline's depth strays from its limb's, however good the match


@dataclass(frozen=True)
class Sighting:
    """What one pair of pictures shows of the performer."""

    colours: Colours
    right: Array  # the right picture
    shirt: Array  # the left picture's mask, in bytes
    person: Array  # the left picture's mask of shirt and skin
    depth: float  # metres to the shirt
    outline: Array  # (OUTLINE_POINTS, 4) left rays x and y, depth and its precision; NaN where skin hides the shirt
    blobs: Array  # (blobs, 3) metres, the middles of the skin's surfaces
    areas: Array  # (blobs,) square metres

    @cached_property
    def shirts(self) -> tuple[Array, Array]:
        """The shirt's mask in each picture."""
        return self.shirt, shirt_mask(self.colours, self.right)

    def gradient_maps(self, spread: int) -> list[Array]:
        """The shirts' edges by a 1 x 2 operator, spread by a Gaussian `spread` pixels across, from 0 to 1."""
        kernel = cv2.getGaussianKernel(spread, 0)
        kernel = kernel / np.sqrt(kernel.max() * 255)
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
    mask = shirt_mask(colours, pair[0])
    borders = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)[0]
    if not borders:
        return None
    largest = max(borders, key=cv2.contourArea)
    disparity = rig.disparity(pair, largest[::2, 0])
    depth, scale = float(rig.depth(disparity)), disparity / rig.base
    if scale < _LEAST_SCALE or cv2.contourArea(largest) < _LEAST_SHIRT * scale**2:
        return None
    span = tuple(rig.focal * rig.base / np.array([depth + _DEPTHS[1], max(depth - _DEPTHS[0], depth / 2)]))
    left, top, width, height = cv2.boundingRect(largest)
    margin = int(_REACH * scale)
    window = np.s_[max(top - margin, 0) : top + height + margin, max(left - margin, 0) : left + width + margin]
    twins = [] if sub_pixel else _skin_blobs(colours, pair[1], (window[0], slice(0, window[1].stop)), scale)
    skins, places, areas, cuff = np.zeros_like(mask), [], [], int(_CUFF * scale) + 1
    for blob in _skin_blobs(colours, pair[0], window, scale):
        x, y, width, height = blob.box
        if not mask[max(y - cuff, 0) : y + height + cuff, max(x - cuff, 0) : x + width + cuff].any():
            continue
        pixels = np.argwhere(blob.pixels)[:, ::-1] + (x, y)
        if sub_pixel:
            parts = _layers(rig, pair, pixels, span) if blob.area > _CROWDED * scale**2 else [pixels]
            found = [(part, rig.disparity(pair, part, span[1] + 1)) for part in parts]
        else:
            twin = match(blob, [t for t in twins if 0 < blob.centre[0] - t.centre[0] < span[1]], _ROWS * scale)
            found = [(pixels, blob.centre[0] - twin.centre[0])] if twin else []
        for part, apart in found:
            if span[0] < apart < span[1]:
                places.append(rig.locate(part.mean(axis=0), rig.depth(apart)))
                areas.append(len(part) * (rig.base / apart) ** 2)
                skins[part[:, 1], part[:, 0]] = 255
    outline = _outline(rig, pair, [border for border in borders if _belongs(border, largest, scale)], skins, span)
    return Sighting(colours, pair[1], mask, mask | skins, depth, outline, *_joined(places, areas))


def shirt_mask(colours: Colours, rgb: Array) -> Array:
    """Bytes, free of specks."""
    return cv2.morphologyEx(colours.shirt.mask(rgb), cv2.MORPH_OPEN, _SQUARE)


def _skin_blobs(colours: Colours, rgb: Array, window: tuple[slice, slice], scale: float) -> list[Blob]:
    crop = rgb[window]
    mask = cv2.morphologyEx(colours.skin.mask(crop), cv2.MORPH_CLOSE, _SQUARE)
    x, y = window[1].start, window[0].start
    return [
        replace(blob, centre=blob.centre + np.array([x, y]), box=(blob.box[0] + x, blob.box[1] + y, *blob.box[2:]))
        for blob in find_blobs(mask, _SKIN_AREA[0] * scale**2, _SKIN_AREA[1] * scale**2, limit=12)
        if blob.area >= _THINNEST * scale * max(blob.box[2:])
        and colours.surely_skin.mask(crop[blob.window])[blob.pixels].sum() > 255 * _SURE * blob.area
    ]


def _layers(rig: Rig, pair: list[Array], pixels: Array, span: tuple[float, ...]) -> list[Array]:
    """A blob's pixels (pixels, 2), in two sets if they lie at two depths."""
    probes = pixels[:: len(pixels) // 40 + 1]
    found, deviation = disparities(pair, probes, _PATCH, span[0] / 2, span[1])
    probes, depths = probes[deviation < 1], rig.depth(found[deviation < 1])
    least = max(len(depths) // 5, 3)
    if len(depths) <= 2 * least:
        return [pixels]
    ordered = np.sort(depths)
    steps = ordered[least + 1 : len(ordered) - least + 2] - ordered[least - 2 : len(ordered) - least - 1]
    if steps.max() < _LAYERS:
        return [pixels]
    near = depths < ordered[least - 2 + np.argmax(steps)] + steps.max() / 2
    mine = near[np.argmin(((pixels[:, None] - probes) ** 2).sum(axis=-1), axis=1)]
    return sorted([pixels[mine], pixels[~mine]], key=len, reverse=True)


def _joined(places: list[Array], areas: list[float]) -> tuple[Array, Array]:
    """With each scrap, such as a finger that shade has cut off, joined to a larger blob beside it."""
    for scrap in range(len(places) - 1, 0, -1):
        gaps = [math.dist(places[scrap], place) for place in places[:scrap]]
        if areas[scrap] < _SCRAP[0] and min(gaps) < _SCRAP[1]:
            owner, place, area = gaps.index(min(gaps)), places.pop(scrap), areas.pop(scrap)
            areas[owner] += area
            places[owner] = places[owner] + (place - places[owner]) * area / areas[owner]
    return np.reshape(places, (-1, 3)), np.array(areas)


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
    border = np.concatenate(borders)[:, 0]
    chosen = np.linspace(0, len(border), OUTLINE_POINTS, endpoint=False).astype(int)
    pixels, along = border[chosen], border[(chosen + 2) % len(border)] - border[chosen - 2]
    inwards = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1)[:, None]
    found, deviation = disparities(pair, np.rint(pixels + _INSET * inwards), _PATCH, *span)
    depths = rig.depth(found)
    precision = 1 / ((deviation * depths / np.maximum(found, 1e-3)) ** 2 + _OUTLINE_DEPTH**2)
    outline = np.column_stack([rig.rays(pixels), depths, precision])
    hidden = cv2.dilate(skins, _SQUARE, iterations=4)[pixels[:, 1], pixels[:, 0]] > 0
    outline[hidden | ((pixels < 3) | (pixels > np.subtract(skins.shape[::-1], 4))).any(axis=1)] = np.nan
    return outline
