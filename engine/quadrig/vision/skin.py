"""Skin and other plain colours, learnt from the take's own pixels, and the blobs that they make.

A colour is a Gaussian over two measures of tint and the logarithm of brightness, so shading, and dark or light skin,
shift it without changing its shape. It is kept as a table over RGB, which makes segmenting one look-up a pixel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import cv2
import numpy as np
from numba import njit
from scipy.ndimage import gaussian_filter

from quadrig.arrays import Array
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.vision.colour import chroma_of, parse_click

Space: TypeAlias = Literal["hsi", "ycrcb"]

_BINS = 64  # of each of red, green and blue
_DARK = 12.0  # levels added to brightness, so that noise does not decide the tint of near black
_LEAST_SPREAD = np.array([0.022, 0.022, 0.3])  # video's noise in tint; hands are lit differently from a face
_GATE = 3.2  # standard deviations
_ROOM_ODDS = 0.25  # a colour that is more than four times as common in the room as in the samples is the room's
_FEWEST = 12  # pixels, to learn from
_CLICK_REACH = 1 / 120  # of the picture's height, around a click


def features(rgb: Array, space: Space) -> Array:
    """(..., 3) tint and log brightness of (..., 3) RGB: hue and saturation as a vector, or Cr and Cb over Y."""
    rgb = np.asarray(rgb, float)
    if space == "ycrcb":
        light = rgb @ (0.299, 0.587, 0.114) + _DARK
        tint = chroma_of(rgb) / light[..., None]
    else:
        light, hue = rgb.mean(axis=-1) + _DARK, _hue(rgb)
        saturation = 1 - (rgb.min(axis=-1) + _DARK) / light
        tint = saturation[..., None] * np.stack([np.cos(hue), np.sin(hue)], axis=-1)
    return np.concatenate([tint, np.log(light)[..., None]], axis=-1)


def _hue(rgb: Array) -> Array:
    return np.arctan2(np.sqrt(3) * (rgb[..., 1] - rgb[..., 2]), rgb @ (2.0, -1.0, -1.0))


def could_be_skin(rgb: Array) -> Array:
    """Whether each of (..., 3) RGB is a red to orange that skin of some tone may be. Wood and hair often are too."""
    rgb = np.asarray(rgb, float)
    hue, most = np.degrees(_hue(rgb)), rgb.max(axis=-1)
    return (hue > -15) & (hue < 50) & (most > 35) & (most - rgb.min(axis=-1) > 0.12 * most)


@cache
def _grid(space: Space) -> Array:
    levels = (np.indices((_BINS,) * 3).reshape(3, -1).T + 0.5) * (256 / _BINS) - 0.5
    return np.asfortranarray(features(levels, space), np.float32)  # columns whole, for speed


def _histogram(rgb: Array) -> Array:
    cells = np.ravel_multi_index(tuple((rgb.reshape(-1, 3).astype(int) // (256 // _BINS)).T), (_BINS,) * 3)
    counts = np.bincount(cells, minlength=_BINS**3).reshape((_BINS,) * 3)
    return gaussian_filter((counts / len(cells)).astype(np.float32), 1.0, truncate=2).ravel()


@dataclass(frozen=True)
class Palette:
    """The colours that one material takes in the footage."""

    table: Array  # (64, 64, 64) bytes over red, green and blue: 255 for its colours, else 0

    @classmethod
    def learnt(
        cls,
        samples: Array,
        space: Space,
        room: Array | None = None,
        *,
        spread: Array = _LEAST_SPREAD,
        gate: float = _GATE,
        odds: float = _ROOM_ODDS,
    ) -> "Palette":
        """From (pixels, 3) RGB, most of which show the material, less colours that are commoner in `room` (..., 3).

        `spread` is the least standard deviation of each of the `features`, and `gate` how many of them are let in.
        A colour must be `odds` times as common in the material as in the room.
        """
        values = features(samples, space)
        mean = np.median(values, axis=0)
        covariance = np.diag((1.48 * np.median(np.abs(values - mean), axis=0)) ** 2 + spread**2)
        for _ in range(2):
            kept = values[_squares(values - mean, covariance) < 2.5**2]
            if len(kept) > 3:
                mean, covariance = kept.mean(axis=0), np.cov(kept.T) + np.diag(spread**2)
        squares = _squares(_grid(space) - mean.astype(np.float32), covariance.astype(np.float32))
        table = squares < gate**2
        if room is not None and room.size:
            # A cell's share of the features' space falls with the cube of brightness.
            density = np.exp(-squares / 2 - 3 * _grid(space)[:, 2])
            table &= density / density.sum() + _histogram(samples) > odds * _histogram(room)
        return cls((255 * table).astype(np.uint8).reshape((_BINS,) * 3))

    def mask(self, rgb: Array, foreground: Array | None = None) -> Array:
        """(height, width) bytes, 255 where a picture has these colours, and any `foreground` is not zero."""
        out = np.empty(rgb.shape[:2], np.uint8)
        _look_up(np.ascontiguousarray(rgb), self.table, out)
        return out if foreground is None else out * (foreground > 0)


def _squares(offsets: Array, covariance: Array) -> Array:
    whitened = np.linalg.inv(np.linalg.cholesky(covariance)) @ offsets.T
    return np.einsum("in,in->n", whitened, whitened)


@njit(cache=True, nogil=True)
def _look_up(rgb: Array, table: Array, out: Array) -> None:
    for y in range(rgb.shape[0]):
        for x in range(rgb.shape[1]):
            out[y, x] = table[rgb[y, x, 0] >> 2, rgb[y, x, 1] >> 2, rgb[y, x, 2] >> 2]


def learn_skin(samples: Array, space: Space, room: Array | None = None, odds: float = _ROOM_ODDS) -> Palette | None:
    """The skin among (pixels, 3) RGB from about a face, hair and collar included; None if there is too little."""
    skin = samples[could_be_skin(samples)]
    return Palette.learnt(skin, space, room, odds=odds) if len(skin) >= max(_FEWEST, 0.1 * len(samples)) else None


def disc_samples(rgb: Array, centre: Array, radius: float) -> Array:
    """(pixels, 3) of a picture, within `radius` of the pixel `centre` (x, y)."""
    rows, columns = np.ogrid[: rgb.shape[0], : rgb.shape[1]]
    return rgb[(columns - centre[0]) ** 2 + (rows - centre[1]) ** 2 <= radius**2]


def clicked_samples(take: Take, points: Sequence[str], setting: str) -> Array:
    """(pixels, 3) RGB about each click, CAMERA:FRAME:X,Y. An error names the `setting`."""
    views, times, samples = {view.camera.name: view for view in take.views}, take.times, []
    for text in points:
        click = parse_click(text, setting)
        if click.camera not in views:
            raise InputError(setting, f"{text!r} names no camera in use", f"Choose from {', '.join(views)}")
        frames = list(views[click.camera].frames_at(times[click.frame - 1 : click.frame]))
        if not frames or frames[0] is None:
            raise InputError(setting, f"{text!r} is at a frame with no picture", f"Give one from 1 to {len(times)}")
        rgb = frames[0].rgb()
        height, width = rgb.shape[:2]
        if not (0 <= click.pixel[0] < width and 0 <= click.pixel[1] < height):
            raise InputError(setting, f"{text!r} is outside the picture", f"Give a pixel within {width} by {height}")
        samples.append(disc_samples(rgb, np.array(click.pixel), max(2.0, _CLICK_REACH * height)))
    return np.concatenate(samples)


@dataclass(frozen=True)
class Blob:
    """A connected patch of a mask."""

    centre: Array  # (2,) its centroid in pixels
    area: int  # pixels
    box: tuple[int, int, int, int]  # left, top, width and height
    pixels: Array  # (height, width) whether each pixel of the box belongs to it

    @property
    def aspect(self) -> float:
        """The box's height over its width."""
        return self.box[3] / self.box[2]

    @property
    def window(self) -> tuple[slice, slice]:
        """The box, as an index into a picture."""
        left, top, width, height = self.box
        return slice(top, top + height), slice(left, left + width)


def find_blobs(
    mask: Array, least: float, most: float = np.inf, longest: float = 5.0, fullest: float = 1.0, limit: int = 24
) -> list[Blob]:
    """The patches of a mask of bytes with areas from `least` to `most` pixels, the largest first, up to `limit`.

    Left out are those whose box is over `longest` times as long as wide, and, as pictures on a wall do, those that
    fill more than the share `fullest` of it.
    """
    # Borders give the boxes several times faster than OpenCV's statistics of components do.
    labels = cv2.connectedComponents(mask, connectivity=8, ltype=cv2.CV_32S)[1]
    borders, family = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    blobs = []
    for index in np.flatnonzero(family[0, :, 3] < 0) if borders else ():
        left, top, width, height = cv2.boundingRect(borders[index])
        if width * height < least or max(width, height) > longest * min(width, height):
            continue
        x, y = borders[index][0, 0]
        pixels = labels[top : top + height, left : left + width] == labels[y, x]
        moments = cv2.moments(pixels.view(np.uint8))
        if least <= (area := round(moments["m00"])) <= min(most, fullest * width * height):
            centre = np.array([left + moments["m10"] / area, top + moments["m01"] / area])
            blobs.append(Blob(centre, area, (left, top, width, height), pixels))
    return sorted(blobs, key=lambda blob: -blob.area)[:limit]
