"""The default tracker's evidence in a pair of pictures: points of the shirt's outline and of the skin, with depths.

A coarse depth map first sets the room aside, so that its colours do no harm.
"""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.methods.stereo.colours import Colours, Segmentation, segment
from quadrig.methods.stereo.disparity import PATCH, disparities
from quadrig.methods.stereo.filters import closed, opened
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.shirt import Shirt, find_shirt
from quadrig.pipeline.frame_measurement import measured
from quadrig.upper.evidence import SKIN_SPACING, Evidence, on_grid
from quadrig.vision.blobs import Blob, find_blobs
from quadrig.vision.edges import find_edges
from quadrig.vision.packed_masks import pack

_MARGIN = 0.32  # metres from the shirt's box, within which the face and hands are
_MATCHING_SCALE = 80.0  # pixels a metre that are enough for the coarse depth map
_SMOOTHNESS = (60, 500)  # semi-global matching's penalties on a small and on a large change of disparity
_SAME_COLOUR = 30  # levels, summed over red, green and blue
_MIN_SLEEVE = 0.008  # square metres of a patch of shirt that a hand or a shadow has cut off
_SKIN_AREA = (0.0007, 0.09)  # square metres, from part of a fist to a face with the throat and both hands
_MIN_WIDTH = 0.018  # metres of mean width: the blur between two other colours can look like skin
_MIN_CERTAIN = 0.08  # the fraction of a blob that must be surely skin, which a blurred hand reaches and tan cloth not
_MAX_GAP = 0.1  # metres between the shirt and skin, as a cuff or a collar leaves
_OUTLINE_SPACING = 0.04  # metres
_SKIN_MARGIN, _BORDER = 3, 3  # pixels from skin and from the picture's border, where the outline is not the shirt's
_EDGE_THRESHOLD = 30.0  # low, since only shading shows a sleeve before the trunk
_UNDERSTATED, _MAX_SIGMA = 2.2, 0.15  # matching's standard deviation is too small by this; and metres, at most
_OUTLINE_SIGMA, _SKIN_SIGMA = 0.025, 0.035  # metres, of a point's depth about its capsule's, even if matched well
_FACE_ABOVE, _FACE_GATE, _MIN_FACE = 0.35, 0.4, 0.005  # metres above the shirt's middle, and from there; square metres
_SLACK = np.ones((5, 5), np.uint8)  # by which the depth map may cut into the shirt


@dataclass(frozen=True)
class _Cutout:
    pair: list[Array]
    shirt: Shirt
    window: tuple[slice, slice]  # of the left picture, which the masks below cover
    near: Array  # what is not far behind the shirt
    cloth: Array


def measure(rig: Rig, colours: Colours) -> Generator[Evidence | None, None, None]:
    """Each frame's evidence. The coarse depth maps are made ahead, on a second thread."""

    def arrays(_: int, cut: _Cutout | None) -> list[Array]:
        return list(vars(evidence).values()) if cut and (evidence := _evidence(rig, colours, cut)) else []

    frames = rig.frames(np.arange(len(rig.take.times)))
    results = measured("stereo", frames, lambda both: _cut_out(rig, segment(colours, rig.pictures(both))), arrays)
    with closing(frames), closing(results):
        yield from (Evidence(*each) if each else None for each in results)


def measure_pair(rig: Rig, colours: Colours, segmented: Segmentation | None) -> Evidence | None:
    """The evidence in one pair, in the left picture; None with no shirt."""
    cut = _cut_out(rig, segmented)
    return _evidence(rig, colours, cut) if cut else None


def _cut_out(rig: Rig, segmented: Segmentation | None) -> _Cutout | None:
    if segmented is None or (shirt := find_shirt(rig, segmented)) is None:
        return None
    window = shirt.around(_MARGIN)
    near = _near(segmented.pair, shirt, window)
    cloth = _large(segmented.shirts[0][window] & cv2.dilate(near, _SLACK), _MIN_SLEEVE * shirt.scale**2)
    cloth[shirt.box[1] + shirt.box[3] - window[0].start :] = 0  # what is lower is not a sleeve, but trousers
    return _Cutout(segmented.pair, shirt, window, near, cloth)


def _evidence(rig: Rig, colours: Colours, cut: _Cutout) -> Evidence | None:
    pair, shirt, window, cloth, scale = cut.pair, cut.shirt, cut.window, cut.cloth, cut.shirt.scale
    maps, corner = np.zeros((3, *pair[0].shape[:2]), np.uint8), np.array([window[1].start, window[0].start])
    blobs = _skin_blobs(colours, pair[0][window], cloth, cut.near, scale)
    blobs = [
        blob for blob in blobs if rig.disparity(pair, blob.pixels + corner, shirt.disparities[1]) > shirt.disparities[0]
    ]
    pixels = np.concatenate([np.zeros((0, 2), int), *(blob.pixels for blob in blobs)]) + corner
    maps[1, pixels[:, 1], pixels[:, 0]] = 255
    maps[0][window] = cloth | maps[1][window]
    maps[2][window] = find_edges(pair[0][window], _EDGE_THRESHOLD, blur=0)
    contours = cv2.findContours(cloth, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE, offset=corner.tolist())[0]
    contours = [each[:, 0] for each in contours if len(each) > 0.2 * scale]
    rim = np.concatenate([np.zeros((0, 2), int), *contours])[:: max(round(_OUTLINE_SPACING * scale), 1)]
    if not len(rim := _clear_of(rim, maps[1])):
        return None
    outline = _with_depths(rig, pair, shirt, rim, _OUTLINE_SIGMA)
    skin = _with_depths(rig, pair, shirt, on_grid(pixels, SKIN_SPACING * scale), _SKIN_SIGMA)
    above = np.median(np.nonzero(cloth[::2, ::2])[::-1], axis=1) * 2 - (0, _FACE_ABOVE * scale)
    faces = [blob.centre for blob in blobs if blob.area > _MIN_FACE * scale**2]
    faces = [each for each in faces if math.dist(each, above) < _FACE_GATE * scale]
    face = min(faces, key=lambda each: math.dist(each, above), default=above)
    return Evidence.of(outline, skin, np.append(rig.normalised(face + corner), rig.focal / scale), pack(maps))


def _near(pair: list[Array], shirt: Shirt, window: tuple[slice, slice]) -> Array:
    """The mask, in a `window` of the left picture, of what is not far behind the shirt."""
    shrink = min(_MATCHING_SCALE / shirt.scale, 1.0)
    count = 16 * math.ceil(shirt.disparities[1] * shrink / 16)
    rows, columns, lead = window[0], window[1], math.ceil(count / shrink)
    start = max(columns.start - lead, 0)
    greys = (cv2.cvtColor(each[rows, start : columns.stop], cv2.COLOR_RGB2GRAY) for each in pair)
    padded = [cv2.copyMakeBorder(each, 0, 0, lead - columns.start + start, 0, cv2.BORDER_REPLICATE) for each in greys]
    left, right = (cv2.resize(each, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_LINEAR) for each in padded)
    matcher = cv2.StereoSGBM.create(0, count, 3, *_SMOOTHNESS, preFilterCap=31, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)
    found = matcher.compute(left, right) / (16 * shrink)
    near = ((found < 0) | (found > shirt.disparities[0])).view(np.uint8) * np.uint8(255)
    return cv2.resize(near, padded[0].shape[::-1], interpolation=cv2.INTER_NEAREST)[:, lead:]


@kernel()
def _trimmed(near: Array, rgb: Array) -> Array:
    """The mask less what continues a far pixel's colour along a row, since matching fattens whatever is in front."""
    trimmed, width = near.copy(), near.shape[1]
    for y in range(len(near)):
        for first, step in ((0, 1), (width - 1, -1)):
            far = -1
            for x in range(first, first + step * width, step):
                difference = np.int32(0)
                for channel in range(3 if near[y, x] and far >= 0 else 0):
                    difference += abs(np.int32(rgb[y, x, channel]) - np.int32(rgb[y, far, channel]))
                far = x if not near[y, x] else -1 if difference > _SAME_COLOUR else far
                trimmed[y, x] = 0 if far >= 0 else trimmed[y, x]
    return trimmed


def _large(mask: Array, area: float) -> Array:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    kept = np.where(stats[:, cv2.CC_STAT_AREA] >= area, np.uint8(255), np.uint8(0))
    kept[0] = 0
    return kept[labels]


def _skin_blobs(colours: Colours, rgb: Array, cloth: Array, near: Array, scale: float) -> list[Blob]:
    """The regions of skin beside the shirt."""
    mask = closed(colours.possible_skin.mask(rgb) & _trimmed(near, rgb) & ~cloth)
    side = 2 * int(_MAX_GAP * scale) + 1
    beside = cv2.dilate(cloth, np.ones((side, side), np.uint8))
    return [
        blob
        for blob in find_blobs(opened(mask), _SKIN_AREA[0] * scale**2, _SKIN_AREA[1] * scale**2, longest=8, limit=12)
        if blob.area >= _MIN_WIDTH * scale * max(blob.box[2:])
        and beside[blob.pixels[:, 1], blob.pixels[:, 0]].any()
        and colours.skin.share(rgb, blob.pixels) > _MIN_CERTAIN
    ]


@kernel()
def _clear_of(pixels: Array, skin: Array) -> Array:
    """Those `pixels` (pixels, 2) that are away from skin and from the picture's border."""
    kept = np.zeros(len(pixels), np.bool_)
    for n in range(len(pixels)):
        x, y = pixels[n, 0], pixels[n, 1]
        if _BORDER <= x < skin.shape[1] - _BORDER and _BORDER <= y < skin.shape[0] - _BORDER:
            kept[n] = not skin[y - _SKIN_MARGIN : y + _SKIN_MARGIN + 1, x - _SKIN_MARGIN : x + _SKIN_MARGIN + 1].any()
    return pixels[kept]


def _with_depths(rig: Rig, pair: list[Array], shirt: Shirt, pixels: Array, sigma: float) -> Array:
    """(pixels, 4) as `Evidence` has its points."""
    found, deviations = disparities(pair, pixels, PATCH, *shirt.disparities)
    depths = rig.depth(found)
    errors = _UNDERSTATED * deviations * depths**2 / rig.focal_baseline
    return np.column_stack([rig.normalised(pixels), depths, (errors < _MAX_SIGMA) / (errors**2 + sigma**2)])
