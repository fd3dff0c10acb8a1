"""Colour models of skin and other uniform materials, learnt from the take's own pixels.

A model is a Gaussian over two chromaticity coordinates and log brightness, so shading, and dark or light skin, shift it
without changing its shape. It is stored as an RGB look-up table, which makes segmentation one look-up per pixel.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.vision.colour import chroma_of

Space: TypeAlias = Literal["hsi", "ycrcb"]

_BINS = 64  # of each of red, green and blue
_SHAPE = (_BINS,) * 3
_DARK = 12.0  # levels added to brightness, so that noise does not decide the tint of near black
_MIN_SPREAD = np.array([0.022, 0.022, 0.3])  # video's noise in tint; hands are lit differently from a face
_GATE = 3.2  # standard deviations
_FAR = 10.0  # standard deviations, past which a density would underflow, which is slow
_ODDS = 0.25  # a colour four times as common in the background as in the samples is background
_LUMA = np.array([0.299, 0.587, 0.114])
_BLEEDING, _BLEEDING_SAMPLES = (0.12, 0.24), 500  # shares of the surroundings' chroma; pixels to learn each from
_MIN_PIXELS = 12  # pixels, to learn from


def features(rgb: Array, space: Space) -> Array:
    """Chromaticity and log brightness (..., 3) of RGB: hue and saturation as a vector, or Cr and Cb over Y."""
    rgb = np.asarray(rgb, float)
    if space == "ycrcb":
        brightness = rgb @ _LUMA + _DARK
        chroma = chroma_of(rgb) / brightness[..., None]
    else:
        brightness, hue = rgb.mean(axis=-1) + _DARK, _hue(rgb)
        saturation = 1 - (rgb.min(axis=-1) + _DARK) / brightness
        chroma = saturation[..., None] * np.stack([np.cos(hue), np.sin(hue)], axis=-1)
    return np.concatenate([chroma, np.log(brightness)[..., None]], axis=-1)


def _hue(rgb: Array) -> Array:
    return np.arctan2(np.sqrt(3) * (rgb[..., 1] - rgb[..., 2]), rgb @ (2.0, -1.0, -1.0))


def could_be_skin(rgb: Array) -> Array:
    """Whether each of (..., 3) RGB is a red to orange that skin of some tone may be. Wood and hair often are too."""
    rgb = np.asarray(rgb, float)
    hue, most = np.degrees(_hue(rgb)), rgb.max(axis=-1)
    return (hue > -15) & (hue < 50) & (most > 35) & (most - rgb.min(axis=-1) > 0.12 * most)


@cache
def _grid(space: Space) -> Array:
    """(3, cells) the features of each cell of a table."""
    levels = (np.indices(_SHAPE).reshape(3, -1).T + 0.5) * (256 / _BINS) - 0.5
    return np.ascontiguousarray(features(levels, space).T, np.float32)


def _histogram(rgb: Array) -> Array:
    """The normalised RGB histogram of some pixels, blurred by one cell."""
    cells = _cells(np.ascontiguousarray(rgb, np.uint8).reshape(-1))
    counts: Array = np.bincount(cells, minlength=_BINS**3).astype(np.float32)
    gaussian, one, edge = cv2.getGaussianKernel(5, 1.0), np.ones(1), cv2.BORDER_REFLECT
    counts = cv2.sepFilter2D(counts.reshape(_BINS, -1), -1, one, gaussian * 3 / rgb.size, borderType=edge)
    planes = counts.reshape(_SHAPE)
    return np.ravel([cv2.sepFilter2D(plane, -1, gaussian, gaussian, borderType=edge) for plane in planes])


@dataclass(frozen=True)
class ColourModel:
    """The colours that one material takes in the footage."""

    table: Array  # (64, 64, 64) bytes over red, green and blue: 255 for its colours, else 0

    @classmethod
    def learnt(
        cls, samples: Array, space: Space, background: Array | None = None, *, spread: Array = _MIN_SPREAD,
        odds: float = _ODDS,
    ) -> "ColourModel":  # fmt: skip
        """Fit a robust Gaussian to (pixels, 3) RGB, most of which show the material.

        `spread` is the least standard deviation of each of the `features`.
        A colour must also be `odds` times as common in the material as in the RGB pixels `background` (..., 3).
        """
        values = features(samples, space)
        mean = np.median(values, axis=0)
        covariance = np.diag((1.48 * np.median(np.abs(values - mean), axis=0)) ** 2 + spread**2)
        for _ in range(2):
            kept = values[_mahalanobis(values.T, mean, covariance) < 2.5**2]
            if len(kept) > 3:
                mean, covariance = kept.mean(axis=0), np.cov(kept.T) + np.diag(spread**2)
        squares = _mahalanobis(_grid(space), mean, covariance)
        table = squares < _GATE**2
        if background is not None and background.size:
            # A cell's share of the features' space falls with the cube of brightness.
            density = np.exp(-np.minimum(squares, _FAR**2) / 2 - 3 * _grid(space)[2])
            table &= density / density.sum() + _histogram(samples) > odds * _histogram(background)
        return cls((np.uint8(255) * table).reshape(_SHAPE))

    @classmethod
    def bleeding(
        cls, samples: Array, space: Space, surroundings: Array, background: Array, odds: float
    ) -> "ColourModel":
        """The colours of `samples`, and those that they take beside `surroundings`, since video blurs chroma."""
        samples, around = samples[:: len(samples) // _BLEEDING_SAMPLES + 1], np.median(surroundings, axis=0)
        lumas, tint = (samples @ _LUMA)[:, None], around - around @ _LUMA
        table = cls.learnt(samples, space, background, odds=odds).table
        for share in _BLEEDING:
            table = (
                table
                | cls.learnt(
                    (samples + share * (lumas + tint - samples)).clip(0, 255), space, background, odds=odds
                ).table
            )
        return cls(table)

    def mask(self, rgb: Array) -> Array:
        """(height, width) bytes, 255 where a picture has these colours."""
        return look_up(np.ascontiguousarray(rgb), self.table)

    def share(self, rgb: Array, pixels: Array) -> float:
        """The fraction of an image's `pixels` (pixels, 2) that have these colours."""
        return _share(rgb, pixels, self.table)


def _mahalanobis(values: Array, mean: Array, covariance: Array) -> Array:
    """The squared Mahalanobis distances of `values` (3, any)."""
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    return _whitened_squares(*(np.ascontiguousarray(each, np.float32) for each in (values, mean, whitening)))


@kernel(fastmath=True)
def _whitened_squares(values: Array, mean: Array, lower: Array) -> Array:
    squares, (u, v, w) = np.empty(values.shape[1], np.float32), (mean[0], mean[1], mean[2])
    a, b, c, d, e, f = lower[0, 0], lower[1, 0], lower[1, 1], lower[2, 0], lower[2, 1], lower[2, 2]
    for n in range(len(squares)):
        x, y, z = values[0, n] - u, values[1, n] - v, values[2, n] - w
        squares[n] = (a * x) ** 2 + (b * x + c * y) ** 2 + (d * x + e * y + f * z) ** 2
    return squares


@kernel()
def _cells(rgb: Array) -> Array:
    """Where in a table each pixel of flat RGB bytes is."""
    cells = np.empty(len(rgb) // 3, np.int32)
    for n in range(len(cells)):
        cells[n] = (rgb[3 * n] >> 2 << 12) | (rgb[3 * n + 1] >> 2 << 6) | (rgb[3 * n + 2] >> 2)
    return cells


@kernel()
def look_up(rgb: Array, table: Array) -> Array:
    """`ColourModel.mask`, for other kernels."""
    cells, flat, out = _cells(rgb.ravel()), table.ravel(), np.empty(rgb.size // 3, np.uint8)
    for n in range(len(cells)):
        out[n] = flat[np.uint32(cells[n])]
    return out.reshape(rgb.shape[:2])


@kernel()
def _share(rgb: Array, pixels: Array, table: Array) -> float:
    count = 0
    for n in range(len(pixels)):
        colour = rgb[pixels[n, 1], pixels[n, 0]]
        count += table[colour[0] >> 2, colour[1] >> 2, colour[2] >> 2] > 0
    return count / len(pixels)


def learn_skin(samples: Array, space: Space, others: Array | None = None, odds: float = _ODDS) -> ColourModel | None:
    """The skin model of (pixels, 3) RGB from around a face, hair and collar included; None with too little skin."""
    skin = samples[could_be_skin(samples)]
    enough = len(skin) >= max(_MIN_PIXELS, 0.1 * len(samples))
    return ColourModel.learnt(skin, space, others, odds=odds) if enough else None
