"""A background plate learnt from footage with the performer in it.

The median of the frames is the room wherever the performer only passes. Where they stay it is a ghost of them, and the
ghost's outline is restless, since nobody stands perfectly still. Inside that outline, colours tell the performer from
the room, and the plate is the median of the frames that show the room. What no frame shows is inpainted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.vision.plate import Plate, sorted_pixels

_SIDE = 320  # pixels; the performer is segmented at this size, which the sizes below assume
_MIN_PICTURES = 8
_SETTLED = 0.62  # the share of samples that must agree with a pixel's median for it to be trusted
_FLAT, _EDGE = 6, 25  # levels of contrast below which a pixel shows noise, and above which it shows a camera's tremor
_RESTLESS, _UNSETTLED, _CHANGED = 2.2, 4.0, 8.0  # deviations from the median, over what noise and tremor explain
_MAX_TREMOR = 0.2  # of an edge's contrast, which is a shift of about half a pixel
_MIN_MOVING, _MAX_RESTLESS = 0.001, 0.7  # fractions of the picture
_NEAR_BOTTOM = 0.8  # of the picture's height
_MIN_SURE = 3  # pixels of an outline
_MIN_PART = 0.05  # of the largest component's area
_MIN_ACTIVITY = 0.25  # of the liveliest region's; a region with less is a screen or a lamp
_SURROUNDINGS = 41  # pixels across the band around the ghost that the room's colours are taken from
_LEVELS = np.array([8, 4, 4], np.uint8)  # of Y, Cr and Cb in a histogram's bin
_BINS = 256 // _LEVELS.astype(int)
_RARE = 2.0  # pixels in a bin, below which its count means nothing
_MAX_LOG_ODDS = 3.0
_ALIKE, _RECURRING = 8, 0.22  # a pixel's colour recurs if it is within these levels in this share of the samples
_RECURRING_WEIGHT = 0.08  # of such a pixel as evidence of the room, since plain clothes recur too
_RIM = 13  # pixels across the disc that erodes the ghost to its core
_MIN_SEEN = 2  # samples that must show the room at a pixel


class NoBackgroundError(Exception):
    """The footage does not show its background. The message is the cause."""


@dataclass(frozen=True)
class LearntPlate:
    """A plate, and the part of it that the performer never uncovers."""

    plate: Plate
    covered: Array  # (height, width) bytes: 255 where the performer always is


def learn_plate(pictures: Sequence[Array], most_covered: float = 1.0) -> LearntPlate:
    """The plate of YCrCb images from all over a fixed camera's take.

    At most the share `most_covered` of the performer's usual silhouette may stay in one place throughout.
    """
    if len(pictures) < _MIN_PICTURES:
        raise NoBackgroundError("the take is too short")
    reference, steady = pictures[len(pictures) // 2], np.zeros(pictures[0].shape[:2], np.float32)
    pictures = [cv2.transform(each, Plate(each, steady).exposure(reference)[0]) for each in pictures]
    size, scale = reference.shape[1::-1], min(_SIDE / max(reference.shape), 1)
    samples = [_shrunk(each, scale) for each in pictures]
    deviations, usual, explained = _deviations(samples)
    changed = np.array(deviations) > _CHANGED * explained
    if changed.any(axis=0).mean() < _MIN_MOVING:
        raise NoBackgroundError("nothing in its picture moves")
    unsettled = usual > _UNSETTLED * explained
    restless = _restless_regions(usual > _RESTLESS * explained, unsettled)
    if restless.mean() > _MAX_RESTLESS:
        raise NoBackgroundError("most of its picture keeps changing")
    ghost = _lively_parts(restless, np.array(deviations), changed)
    masks = _segment(np.array(samples), ghost, ~unsettled & ~changed, changed & (restless == 0))
    covered = _large_parts(_without_holes(_closed(((masks == 0).sum(axis=0) < _MIN_SEEN).view(np.uint8), 5)))
    if covered.sum() > most_covered * np.median((masks | covered).sum(axis=(1, 2))):
        raise NoBackgroundError("the performer covers the same part of its picture throughout")
    hidden = np.array([cv2.dilate(mask | covered, _disc(3)) for mask in masks])
    unseen = ((hidden == 0).sum(axis=0) < _MIN_SEEN).view(np.uint8)
    hidden[:, unseen > 0] = 0
    plate = _median_where_seen(pictures, [_enlarged(each, size) for each in hidden])
    unseen = cv2.dilate(unseen & cv2.dilate(ghost, _disc(3)), _disc(3))
    inpainted = cv2.inpaint(cv2.resize(plate, unseen.shape[::-1]), unseen, 2, cv2.INPAINT_TELEA)
    plate = np.where(_enlarged(unseen, size)[..., None] > 0, cv2.resize(inpainted, size), plate)
    flicker = cv2.resize(np.max(deviations, axis=0).astype(np.float32) * (restless - ghost), size)
    return LearntPlate(Plate(plate, flicker), _enlarged(cv2.erode(covered, _disc(3)), size))


def _disc(diameter: int) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (diameter, diameter))


def _closed(mask: Array, diameter: int) -> Array:
    return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _disc(diameter))


def _shrunk(picture: Array, scale: float) -> Array:
    return cv2.GaussianBlur(cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), (3, 3), 0.6)


def _enlarged(mask: Array, size: tuple[int, ...]) -> Array:
    """A mask of 0 and 1, at another size and of 0 and 255."""
    return cv2.threshold(cv2.resize(mask * np.uint8(255), size), 127, 255, cv2.THRESH_BINARY)[1]


def _strongest(channels: Array) -> Array:
    return np.maximum(np.maximum(channels[..., 0], channels[..., 1]), channels[..., 2])


def _deviations(samples: Sequence[Array]) -> tuple[list[Array], Array, Array]:
    """Images, in levels: each sample's deviation from the median, the usual one, and what noise and tremor explain."""
    median = sorted_pixels(samples)[len(samples) // 2]
    deviations = [_strongest(cv2.absdiff(sample, median)) for sample in samples]
    usual = sorted_pixels(deviations)[int(_SETTLED * len(samples))]
    contrast = _strongest(cv2.morphologyEx(median, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))).astype(np.float32)
    flat, edges = contrast <= max(_FLAT, float(np.percentile(contrast, 10))), contrast > _EDGE
    tremor = np.percentile((usual[edges] + 0.5) / contrast[edges], 30) if edges.any() else 0.0
    if tremor > _MAX_TREMOR:
        raise NoBackgroundError("its whole picture moves")
    return deviations, usual, max(float(np.median(usual[flat])), 1.0) + tremor * contrast


def _restless_regions(restless: Array, surely: Array) -> Array:
    """(height, width) 1 within the `restless` outlines that are `surely` so somewhere."""
    count, labels = cv2.connectedComponents(_closed(restless.view(np.uint8), 3))
    kept = np.bincount(np.asarray(labels[surely], int), minlength=count) >= _MIN_SURE
    kept[0] = False
    outlines, low = kept.view(np.uint8)[labels], int(_NEAR_BOTTOM * len(labels))
    outlines[low:] = np.maximum.accumulate(outlines[low:])  # legs may be too still to carry an outline to the edge
    return _without_holes(_closed(outlines, 7))


def _lively_parts(regions: Array, deviations: Array, changed: Array) -> Array:
    """The regions in which something moves, without those that only flicker."""
    count, labels = cv2.connectedComponents(regions)
    energy = (np.square(deviations, dtype=np.float32) * changed).sum(axis=0)
    activity = np.bincount(labels.ravel(), energy.ravel(), count)
    activity[0] = 0
    return (activity > _MIN_ACTIVITY * activity.max()).view(np.uint8)[labels]


def _without_holes(mask: Array) -> Array:
    """The mask with its holes filled, and its bays on the bottom edge, which cuts a close performer off."""
    outside = cv2.copyMakeBorder(mask, 1, 0, 1, 1, cv2.BORDER_CONSTANT)
    cv2.floodFill(outside, np.zeros(np.add(outside.shape, 2), np.uint8), (0, 0), (2,))
    return (outside[1:, 1:-1] != 2).view(np.uint8)


def _large_parts(mask: Array) -> Array:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    areas = np.append(0, stats[1:, cv2.CC_STAT_AREA])
    return (areas > _MIN_PART * areas.max()).view(np.uint8)[labels]


def _segment(samples: Array, ghost: Array, settled: Array, passing: Array) -> Array:
    """(samples, height, width) 1 on the performer: where they are `passing`, and their colours in the `ghost`.

    Their colours are those that pass, that do not recur at a pixel, or that are `settled` deep in the ghost. The room's
    are those around the ghost, and less surely the rest of those in it.
    """
    y, cr, cb = np.moveaxis((samples // _LEVELS).astype(np.int32), -1, 0)
    bins, inside = (y * _BINS[1] + cr) * _BINS[2] + cb, ghost > 0
    values = samples[:, inside]
    repeats = sum((_strongest(np.maximum(values, each) - np.minimum(values, each)) <= _ALIKE) * 1 for each in values)
    core = settled & (cv2.erode(ghost, _disc(_RIM)) > 0)
    theirs = (repeats < _RECURRING * len(samples)) | core[:, inside]
    nearby = cv2.dilate(ghost, np.ones((_SURROUNDINGS, _SURROUNDINGS), np.uint8)) > 0
    performer = _histogram(bins[:, inside][theirs]) + _histogram(bins[passing])
    room = _histogram(bins[nearby & ~inside & ~passing]) + _RECURRING_WEIGHT * _histogram(bins[:, inside][~theirs])
    odds = np.log((performer + _RARE) / (room + _RARE)).clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS)
    return np.array([ghost & (cv2.blur(odds[each], (3, 3)) > 0) for each in bins]) | passing


def _histogram(bins: Array) -> Array:
    """The blurred count of each colour among some pixels' `bins`."""
    counts = np.bincount(bins, minlength=_BINS.prod()).astype(np.float32).reshape(_BINS)
    for axis in range(3):
        counts = (np.roll(counts, 1, axis) + 4 * counts + np.roll(counts, -1, axis)) / 6
    return counts.ravel()


def _median_where_seen(pictures: Sequence[Array], hidden: Sequence[Array]) -> Array:
    """Each pixel's median over the pictures that are not `hidden` (255) there."""
    last_if_hidden = [np.maximum(each, cv2.merge([mask] * 3)) for each, mask in zip(pictures, hidden, strict=True)]
    seen = np.sum([mask == 0 for mask in hidden], axis=0, dtype=np.uint8)[None, ..., None].clip(1)
    ranked = np.array(sorted_pixels(last_if_hidden))
    lower, upper = (np.take_along_axis(ranked, rank, axis=0)[0] for rank in ((seen - 1) // 2, seen // 2))
    return cv2.addWeighted(lower, 0.5, upper, 0.5, 0)
