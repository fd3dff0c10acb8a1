"""What an image shows along short lines across an expected outline: where a silhouette ends, or where an edge is."""

import cv2
import numpy as np

from quadrig.arrays import Array

_STEPS = 12  # samples on either side of a line's middle
_OFFSETS = np.linspace(-1, 1, 2 * _STEPS + 1)
_BETWEEN = (_OFFSETS[1:] + _OFFSETS[:-1]) / 2
_CONTRAST = 30.0  # levels over three steps at which an edge is half believed
_NEARNESS = 0.5  # of the line's half length: how far from its middle an edge is expected


def along(image: Array, middles: Array, reaches: Array) -> Array:
    """(lines, samples[, channels]) from `middles - reaches` to `middles + reaches` (lines, 2); NaN off the image."""
    places = (middles[:, None] + _OFFSETS[:, None] * reaches[:, None]).astype(np.float32)
    if not len(places):
        return np.zeros((*places.shape[:2], *image.shape[2:]), np.float32)
    values = cv2.remap(image, places[..., 0], places[..., 1], cv2.INTER_LINEAR).astype(np.float32)
    values[((places < 0) | (places > np.subtract(image.shape[1::-1], 1))).any(axis=-1)] = np.nan
    return values


def silhouette_ends(values: Array, level: float) -> tuple[Array, Array]:
    """Where each profile falls through `level` nearest its middle, from -1 to 1, and whether it does at all."""
    inner, outer = values[:, :-1] - level, values[:, 1:] - level
    falls = (inner >= 0) & (outer < 0)
    nearest, lines = np.argmin(np.where(falls, np.abs(_BETWEEN), np.inf), axis=1), np.arange(len(values))
    found, a, b = falls[lines, nearest], inner[lines, nearest], outer[lines, nearest]
    return np.where(found, _OFFSETS[nearest] + a / np.where(found, a - b, 1) / _STEPS, 0), found


def edges(values: Array) -> tuple[Array, Array]:
    """Where each colour profile changes most, favouring its middle, from -1 to 1; and how clearly, from 0 to 1."""
    change = np.nan_to_num(np.linalg.norm(values[:, 3:] - values[:, :-3], axis=-1))
    places = _BETWEEN[1:-1]
    weights = (change * np.exp(-((places / _NEARNESS) ** 2) / 2)) ** 4 + 1e-9
    peak = np.argmax(weights, axis=1)
    near = weights * (np.abs(np.arange(len(places)) - peak[:, None]) <= 2)
    strength = change[np.arange(len(values)), peak] ** 2
    clarity = strength / (strength + _CONTRAST**2) * (near.sum(axis=1) / weights.sum(axis=1)) ** 2
    return near @ places / near.sum(axis=1), clarity
