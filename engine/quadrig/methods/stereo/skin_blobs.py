"""The face and hands in 3D (Azad et al., section 3.3): blobs of skin beside the shirt, and their depths."""

import math

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.methods.stereo.colours import Colours, Segmentation
from quadrig.methods.stereo.filters import closed
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.shirt import Shirt, around
from quadrig.vision.blobs import Blob, find_blobs

_SKIN_AREA = (0.0007, 0.06)  # square metres, from part of a fist to a face with the throat and a hand
_MIN_WIDTH = 0.025  # metres of mean width: the blur between two background colours can look like skin
_MIN_CERTAIN = 0.08  # the fraction of certain skin, which a blurred hand reaches and shaded tan cloth does not
_MAX_GAP = 0.07  # metres, at most, between the shirt and a skin blob
_FRAGMENT = (0.003, 0.13)  # a fragment's largest area (m^2), and largest distance (m) from a larger blob
_MARGIN = 0.32  # metres from the shirt's box, within which the face and hands are
_ROW_GATE = 0.03  # metres that two views of a blob may be off each other's epipolar line
_MAX_MISMATCH = 1.2  # the largest sum of the log ratios of their areas and of their aspect ratios
_SKIN_DEPTH = np.array([0.03, 0.01, 0.01])  # metres from the skin's surface in to each attachment
_FACE_RADIUS = 0.16  # metres; a blob this near the face is part of it, since a sleeve may split the face in two
_MIN_FACE_AREA = 0.005  # square metres
_GATE = np.array([0.25, 0.4, 0.4])  # metres from each predicted position, past which a blob is not matched
_AREAS, _AREA_COST = np.array([0.025, 0.008, 0.008]), 0.03  # square metres expected; metres per unit of log ratio


def triangulate_skin(rig: Rig, colours: Colours, segmented: Segmentation, shirt: Shirt) -> tuple[Array, Array]:
    """The centroids (blobs, 3) and areas (blobs,), in metres, of the blobs that match between the pictures."""
    pair, scale, (least, most), (rows, columns) = segmented.pair, shirt.scale, shirt.disparities, shirt.around(_MARGIN)
    others, centres, areas = _blobs(colours, pair[1], (rows, slice(0, columns.stop)), scale), [], []
    for blob in _blobs(colours, pair[0], (rows, columns), scale):
        in_range = [other for other in others if least < blob.centre[0] - other.centre[0] < most]
        match = _match(blob, in_range, _ROW_GATE * scale)
        if match and segmented.shirts[0][around(blob.box, int(_MAX_GAP * scale) + 1)].any():
            shift = blob.centre[0] - match.centre[0]
            centres.append(rig.back_project(np.array(blob.centre), rig.depth(shift)))
            areas.append(blob.area * (rig.baseline / shift) ** 2)
    return _merge_fragments(centres, areas)


def label(blobs: Array, areas: Array, expected: Array, origin: Array) -> Array:
    """(3, 3) the face and hands, by assigning blobs to their `expected` positions; NaN where unmatched.

    Each is moved in from the skin's surface, away from the camera at `origin`.
    """
    return _label(blobs, areas, np.ascontiguousarray(expected), origin)


def _blobs(colours: Colours, rgb: Array, window: tuple[slice, slice], scale: float) -> list[Blob]:
    mask, corner = closed(colours.skin.mask(rgb))[window], (window[1].start, window[0].start)
    return [
        blob
        for blob in find_blobs(mask, _SKIN_AREA[0] * scale**2, _SKIN_AREA[1] * scale**2, limit=12, corner=corner)
        if blob.area >= _MIN_WIDTH * scale * max(blob.box[2:])
        and colours.certain_skin.share(rgb, blob.pixels) > _MIN_CERTAIN
    ]


def _merge_fragments(centres: list[Array], areas: list[float]) -> tuple[Array, Array]:
    """The blobs, with each fragment, such as a finger that shadow has cut off, merged into a larger blob nearby."""
    for fragment in range(len(centres) - 1, 0, -1):
        if areas[fragment] >= _FRAGMENT[0]:
            continue
        distances = [math.dist(centres[fragment], centre) for centre in centres[:fragment]]
        if min(distances) < _FRAGMENT[1]:
            owner, centre, area = distances.index(min(distances)), centres.pop(fragment), areas.pop(fragment)
            areas[owner] += area
            centres[owner] = centres[owner] + (centre - centres[owner]) * area / areas[owner]
    return np.reshape(centres, (-1, 3)), np.array(areas)


def _match(blob: Blob, others: list[Blob], rows: float) -> Blob | None:
    """The most similar in area and shape of the other image's blobs within `rows` pixels of the epipolar line."""

    def mismatch(other: Blob) -> float:
        return abs(math.log(other.area / blob.area)) + abs(math.log(other.aspect / blob.aspect))

    near = [each for each in others if abs(each.centre[1] - blob.centre[1]) <= rows and mismatch(each) < _MAX_MISMATCH]
    return min(near, key=lambda other: mismatch(other) + abs(other.centre[1] - blob.centre[1]) / rows, default=None)


@kernel()
def _label(blobs: Array, areas: Array, expected: Array, origin: Array) -> Array:
    """The cheapest assignment of at most one blob each to the face and the hands, by exhaustive search."""
    none, costs, labels = len(blobs), np.empty((3, len(blobs) + 1)), np.full((3, 3), np.nan)
    for site in range(3):
        costs[site, none] = _GATE[site]
        for blob in range(none):
            misfit = abs(np.log(areas[blob] / _AREAS[site]))
            costs[site, blob] = _dist(expected[site], blobs[blob]) + _AREA_COST * misfit
            if (areas[blob] < _MIN_FACE_AREA) if site == 0 else (_dist(expected[0], blobs[blob]) < _FACE_RADIUS):
                costs[site, blob] = np.inf
    likeliest = np.argmin(costs[0])
    if likeliest < none:
        costs[1, likeliest] = costs[2, likeliest] = np.inf  # a hand that has run into the face's blob is unseen
    least, best = np.inf, (none, none, none)
    for assignment in np.ndindex(none + 1, none + 1, none + 1):
        face, left, right = assignment
        shared = (left < none and left in (face, right)) or face == right < none
        cost = costs[0, face] + costs[1, left] + costs[2, right]
        if cost < least and not shared:
            least, best = cost, (face, left, right)
    for site in range(3):
        blob = best[site]
        if blob < none:
            labels[site] = blobs[blob] + (blobs[blob] - origin) * _SKIN_DEPTH[site] / _dist(blobs[blob], origin)
    return labels


@kernel()
def _dist(a: Array, b: Array) -> float:
    return float(np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2))
