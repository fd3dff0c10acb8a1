"""Filters along the frames of an array. They are OpenCV's, as importing SciPy's adds a twentieth to a short run."""

import cv2
import numpy as np

from quadrig.core.arrays import Array

_TRUNCATED = 4.0  # standard deviations, at which a Gaussian is cut off


def gaussian(values: Array, sigma: float, *, hold_ends: bool = False) -> Array:
    """`values` (frames, ...) smoothed over `sigma` frames. Beyond the ends they are mirrored, or else held."""
    weights = cv2.getGaussianKernel(2 * int(_TRUNCATED * sigma + 0.5) + 1, sigma)
    border = cv2.BORDER_REPLICATE if hold_ends else cv2.BORDER_REFLECT
    return cv2.sepFilter2D(_table(values), -1, np.ones(1), weights, borderType=border).reshape(values.shape)


def maximum(values: Array, reach: int) -> Array:
    """The largest of `values` (frames, ...) within `reach` frames of each."""
    return cv2.dilate(_table(values), np.ones((2 * reach + 1, 1), np.uint8)).reshape(values.shape)


def _table(values: Array) -> Array:
    return np.ascontiguousarray(values, float).reshape(len(values), -1)
