"""Where a few points of one picture have gone in the next, by Lucas and Kanade's method."""

import cv2
import numpy as np

from quadrig.arrays import Array
from quadrig.capture.footage import Frame

_GRAIN = 0.008  # metres on the body that a working pixel spans
_WINDOW = 13  # working pixels: about a limb's width
_LEVELS = 2  # of halving, which finds a point two windows from its guess
_MARGIN = 2 * _WINDOW
_WIDEST = 600  # working pixels; a body that spans more has a point at the lens, or behind it
_UNLIKE = 6.0  # grey levels between a window and its match, at which the match is trusted half as much


def follow(before: Frame, after: Frame, pixels: Array, guesses: Array, scale: float) -> tuple[Array, Array]:
    """The places (points, 2) in `after` of `pixels` in `before`, and from 0 to 1 how far each can be trusted.

    `scale` is the pixels in a metre. Only the part of the pictures around `pixels` and their `guesses` is read.
    """
    step = max(_GRAIN * scale, 1.0)
    both = np.concatenate([pixels, guesses])
    corner = np.floor(both.min(axis=0) - _MARGIN * step)
    width, height = np.minimum((both.max(axis=0) - corner) / step + _MARGIN, _WIDEST).astype(int).tolist()
    to_image = np.array([[step, 0, corner[0]], [0, step, corner[1]], [0, 0, 1]])
    first, second = (frame.luma(to_image, (width, height)) for frame in (before, after))
    starts, ends = ((each - corner).astype(np.float32) / np.float32(step) for each in (pixels, guesses))
    ends, status, unlike = cv2.calcOpticalFlowPyrLK(
        first, second, starts, ends, winSize=(_WINDOW, _WINDOW), maxLevel=_LEVELS, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    found = status.ravel() > 0
    trust = 1 / (1 + (np.where(found, unlike.ravel(), np.inf) / _UNLIKE) ** 2)
    return np.where(found[:, None], pixels + (ends - starts) * step, guesses), trust
