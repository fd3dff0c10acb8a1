"""Markers in one camera's video (Canton-Ferrer, section 4.2).

One pass over the stored planes lists every small blob that tends towards the colour. The colour is then learnt again
from the clearest of those that move, as this camera saw them, and the Mahalanobis distance decides which are markers.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.methods.markers.blobs import find_blobs
from quadrig.vision.colour import LEAST_SATURATION, RGB_TO_CHROMA, Colour, chroma_of

_RADIUS = 0.0125  # of the picture's long side; a 30 mm ball on a body that fills the picture has a radius of 0.009
_MIN_RADIUS = 5  # pixels of the plane searched: a codec spreads even a point over this
_GREY = 96  # grey's level in a similarity plane, leaving room for the opposite colour below and the richest above
_OFF_HUE = 0.6  # the similarity lost for each level of chroma across the colour's hue, which keeps skin below yellow
_COLOUR_LIMITS = (_GREY + 8, 12)  # the least peak and contrast worth listing, in levels: a few times the noise
_BRIGHT_LIMITS = (80, 40)  # the same in luma
_MAX_BLOBS = 256  # listed in a frame, which bounds the memory
_BACKGROUND_FRAMES = 15  # frames from which the static background is estimated
_GATE = 3.5  # Mahalanobis distance
_MIN_SHARE = 0.3  # a named colour's markers show at least this share of its saturation, even in poor light
_MAX_HUE_SHIFT = np.radians(24)  # how far paint and white balance may turn it; skin lies 45 degrees from yellow
_VIVID = 0.27  # contrast, as a share of the colour's saturation; a sharp ball on grey has twice this
_VIVID_LUMA = 90  # the same for bright dots, in levels
_MIN_CONTRAST = 0.25  # of a clear marker's contrast
_PRIOR_VARIANCE = 0.3  # the share of a named colour's variance that a learnt one keeps
_MIN_SAMPLES = 12  # blobs to learn a colour from
_CLICK_RADIUS = 0.004  # of the picture's long side: how far a click may miss


@dataclass(frozen=True)
class MarkerBlobs:
    """One camera's markers through a take, by frame and then from the clearest down."""

    frames: Array  # (blobs,) indices
    centres: Array  # (blobs, 2) upright pixels
    still: Array  # (blobs,) whether the blob is there for most of the take
    vivid: Array  # (blobs,) whether it stands out as skin, cloth and noise seldom do


@dataclass(frozen=True)
class _Selection:
    """Which blobs are markers."""

    least_contrast: float
    colour: Colour | None = None

    def keeps(self, contrasts: Array, chroma: Array, behind: Array) -> Array:
        keep, colour = contrasts >= self.least_contrast, self.colour
        if colour is None:
            return keep
        return keep & (np.minimum(colour.distance(chroma), colour.distance_over(chroma, behind)) < _GATE)


class MarkerFinder:
    """Finds markers of a colour, or bright dots if it is None, in one camera's frames."""

    def __init__(self, colour: Colour | None) -> None:
        self._colour, self._selection = colour, _Selection(np.inf)
        self._table: Array | None = None

    def search(self, frames: Iterable[Frame | None], count: int) -> MarkerBlobs:
        """The markers in a stream of `count` frames, from which it learns how this camera sees them."""
        rows: list[Array] = []
        backgrounds: list[Array] = []
        colour, due = self._colour, 0.0
        for index, frame in enumerate(frames):
            if frame is None:
                continue
            plane = self._plane(frame)
            blobs = _list_blobs(frame, plane, coloured=colour is not None)
            rows.append(np.column_stack([np.full(len(blobs), index), blobs]).astype(np.float32))
            if index >= due and (not backgrounds or plane.shape == backgrounds[0].shape):
                backgrounds.append(plane.copy())
                due = index + count / _BACKGROUND_FRAMES
        blobs = np.concatenate(rows or [np.empty((0, 11), np.float32)])
        if not len(blobs):
            return MarkerBlobs(np.empty(0, np.intp), np.empty((0, 2)), np.empty(0, bool), np.empty(0, bool))
        indices, centres, contrasts, peaks, tops, chroma, behind = np.split(blobs, (1, 3, 4, 6, 7, 9), axis=1)
        x, y = np.minimum(peaks.astype(np.intp), np.array(backgrounds[0].shape[::-1]) - 1).T
        still = np.median([each[y, x] for each in backgrounds], axis=0) > (tops - contrasts / 2)[:, 0]
        self._selection = _learn_selection(colour, contrasts[:, 0], chroma, still)
        keep = self._selection.keeps(contrasts[:, 0], chroma, behind)
        vivid = contrasts[:, 0] > (_VIVID_LUMA if colour is None else _VIVID * colour.saturation)
        return MarkerBlobs(indices[keep, 0].astype(np.intp), centres[keep].astype(float), still[keep], vivid[keep])

    def in_frame(self, frame: Frame) -> Array:
        """(markers, 2) upright pixels, the clearest first, by what the last `search` learnt."""
        blobs = _list_blobs(frame, self._plane(frame), coloured=self._colour is not None)
        centres, contrasts, _, chroma, behind = np.split(blobs, (2, 3, 6, 8), axis=1)
        return centres[self._selection.keeps(contrasts[:, 0], chroma, behind)]

    def _plane(self, frame: Frame) -> Array:
        """The image in which markers are bright."""
        if self._colour is None:
            return frame.planes[0]
        self._table = _similarity_table(self._colour, _to_chroma(frame)) if self._table is None else self._table
        return _look_up(self._table, *frame.planes[1:])


def colour_at(frame: Frame, pixel: tuple[float, float]) -> Array:
    """(pixels, 2) chroma of the ball under a click, which may miss by a little; none if all there is grey."""
    reach = max(3, round(_CLICK_RADIUS * max(frame.picture.width, frame.picture.height)))
    side = 6 * reach + 1
    to_image = np.array([[1, 0, pixel[0] - 3 * reach], [0, 1, pixel[1] - 3 * reach], [0, 0, 1]], float)
    patch = chroma_of(255 * frame.crop(to_image, side))
    near = patch[2 * reach : -2 * reach, 2 * reach : -2 * reach].reshape(-1, 2)
    near = near[np.linalg.norm(near, axis=1) >= LEAST_SATURATION]
    if not len(near):
        return near
    distinctness = np.linalg.norm(near - np.median(patch, axis=(0, 1)), axis=1) + np.linalg.norm(near, axis=1)
    return near[distinctness >= 0.8 * distinctness.max()]


def _list_blobs(frame: Frame, plane: Array, coloured: bool) -> Array:
    """(blobs, 10): upright centre, contrast, the peak's pixel in `plane`, its level, its chroma, and that around it."""
    radius = max(_MIN_RADIUS, round(_RADIUS * max(plane.shape)))
    found = find_blobs(plane, *(_COLOUR_LIMITS if coloured else _BRIGHT_LIMITS), radius)
    order = np.argsort(-found[1], kind="stable")[:_MAX_BLOBS]
    centres, contrasts, pixels = (part[order] for part in found)
    chroma = np.zeros((len(order), 2, 2))
    if coloured:
        to_chroma = _to_chroma(frame)
        chroma = _inside_and_around(frame.planes[1], frame.planes[2], pixels) @ to_chroma[:, :2].T + to_chroma[:, 2]
        centres = 2 * centres + 0.5
    to_upright = np.linalg.inv(frame.to_stored)
    centres = centres @ to_upright[:2, :2].T + to_upright[:2, 2]
    levels = plane[pixels[:, 1], pixels[:, 0]]
    return np.column_stack([centres, contrasts, pixels[:, :2], levels, chroma.reshape(-1, 4)])


def _learn_selection(colour: Colour | None, contrasts: Array, chroma: Array, still: Array) -> _Selection:
    """Which blobs are markers, judged by the clearest that move, or by the clearest of all where nothing does."""
    likely = np.ones(len(contrasts), bool)
    if colour is not None:
        along = chroma @ colour.mean / colour.saturation
        same_hue = along > np.cos(_MAX_HUE_SHIFT) * np.linalg.norm(chroma, axis=1)
        likely = (along > _MIN_SHARE * colour.saturation) & same_hue
    if (likely & ~still).sum() >= _MIN_SAMPLES:
        likely &= ~still
    if not likely.any():
        return _Selection(np.inf)
    clear = likely & (contrasts >= 0.6 * np.percentile(contrasts[likely], 90))
    if colour is not None and clear.sum() >= _MIN_SAMPLES:
        seen = Colour.around(np.median(chroma[clear], axis=0))
        for _ in range(2):  # drop outliers: other things of a similar colour
            distances = seen.distance(chroma[clear])
            seen = Colour.learnt(chroma[clear][distances <= max(_GATE, np.median(distances))])
        # The clearest blobs vary less than the rest do.
        colour = Colour(seen.mean, seen.covariance + _PRIOR_VARIANCE * Colour.around(seen.mean).covariance)
    return _Selection(_MIN_CONTRAST * np.median(contrasts[clear]), colour)


def _to_chroma(frame: Frame) -> Array:
    """The (2, 3) affine map from a frame's stored Cb and Cr to the values of `chroma_of`."""
    return 255 * RGB_TO_CHROMA @ frame.colour_matrix[:, 1:]


def _similarity_table(colour: Colour, to_chroma: Array) -> Array:
    """(256, 256) bytes: the similarity of each stored Cb and Cr to the colour, linear in a marker's coverage."""
    cr, cb = np.moveaxis(np.indices((256, 256)).transpose(1, 2, 0) @ to_chroma[:, :2].T + to_chroma[:, 2], -1, 0)
    red, blue = colour.mean / colour.saturation
    return np.rint(_GREY + cr * red + cb * blue - _OFF_HUE * np.abs(cb * red - cr * blue)).clip(0, 255).astype(np.uint8)


@kernel()
def _look_up(table: Array, cb: Array, cr: Array) -> Array:
    plane = np.empty(cb.shape, np.uint8)
    for y in range(cb.shape[0]):
        for x in range(cb.shape[1]):
            plane[y, x] = table[cb[y, x], cr[y, x]]
    return plane


@kernel()
def _inside_and_around(cb: Array, cr: Array, pixels: Array) -> Array:
    """(blobs, 2, 2): Cb and Cr at each peak, and their mean on a box just clear of the blob."""
    values = np.zeros((len(pixels), 2, 2))
    for i in range(len(pixels)):
        values[i, 0, 0], values[i, 0, 1] = cb[pixels[i, 1], pixels[i, 0]], cr[pixels[i, 1], pixels[i, 0]]
        left, top = max(pixels[i, 2] - 2, 0), max(pixels[i, 3] - 2, 0)
        right, bottom = min(pixels[i, 4] + 2, cb.shape[1] - 1), min(pixels[i, 5] + 2, cb.shape[0] - 1)
        share = 1 / (2 * (right - left + bottom - top))
        for y in range(top, bottom + 1):
            for x in range(left, right + 1, 1 if y in (top, bottom) else right - left):
                values[i, 1, 0] += share * cb[y, x]
                values[i, 1, 1] += share * cr[y, x]
    return values
