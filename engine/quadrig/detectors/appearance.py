"""What a person looks like: the colours of their body's parts, by which they are told from other people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.crop import Crop

# Each part, on both sides: the keypoints that it lies between, the stretch that is sampled, and its weight in a match.
_PARTS = (
    ("Ear", "Eye", (-0.5, 0.5), 0.5),
    ("Shoulder", "Hip", (0.1, 0.45), 1.5),
    ("Shoulder", "Hip", (0.5, 0.85), 1.5),
    ("Shoulder", "Elbow", (0.3, 0.9), 1.0),
    ("Elbow", "Wrist", (0.2, 0.8), 1.0),
    ("Hip", "Knee", (0.3, 0.85), 1.0),
    ("Knee", "Ankle", (0.2, 0.75), 1.0),
    ("Heel", "Toe", (0.1, 0.7), 0.5),
)
_STARTS = keypoints.indices(*(part[0] for part in _PARTS))
_ENDS = keypoints.indices(*(part[1] for part in _PARTS))
_ALONG = np.repeat([np.linspace(*part[2], 7) for part in _PARTS], 2, axis=0)
_WEIGHTS = np.repeat([part[3] for part in _PARTS], 2)
_TRUNK, _INWARDS = slice(2, 6), 0.25  # the trunk's parts, and how far they are moved towards the other side's
_PATCH = 0.012 * np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])  # around each sample, in crop radii
_AROUND = np.stack(np.meshgrid(*[np.linspace(-1, 1, 12)] * 2), axis=-1).reshape(-1, 2)  # likewise
_CHROMA = 3.0  # the weight of hue over brightness, which changes with the light
_DARK = 0.08  # added to brightness before its logarithm, so that noise in black counts for little
_MOST = 0.8  # the most that one part adds to a distance, since it may be hidden
_NOVEL, _GALLERY = 0.08, 48  # the distance at which a view is worth keeping, and how many are kept


@dataclass(frozen=True)
class Appearance:
    """One person in one frame."""

    colours: Array  # (parts, 3) RGB from 0 to 1
    weights: Array  # (parts,) 0 for a part that is not seen
    surroundings: Array  # (3,) the median RGB around them, which shows a change of light

    @classmethod
    def of(cls, frame: Frame, size: tuple[int, int], crop: Crop, pixels: Array, peaks: Array) -> "Appearance":
        """Of the person in a `crop` of a frame of that size, with keypoints at `pixels` that are so clear."""
        starts, ends = pixels[_STARTS, None], pixels[_ENDS, None]
        lines = starts + _ALONG[..., None] * (ends - starts)
        lines[_TRUNK] += _INWARDS * (lines[_TRUNK][[1, 0, 3, 2]] - lines[_TRUNK])
        radius = np.linalg.norm(crop.up)
        samples = (lines[:, :, None] + radius * _PATCH).reshape(len(lines), -1, 2)
        inside = ((samples >= 0) & (samples < size)).all(axis=2).mean(axis=1) > 0.7
        weights = _WEIGHTS * inside * np.clip((peaks[_STARTS] + peaks[_ENDS]) / 2 - 0.15, 0, None)
        around = _colours_at(frame, crop.centre + radius * _AROUND)
        return cls(np.median(_colours_at(frame, samples), axis=1), weights, np.median(around, axis=0))


class Gallery:
    """The different views that there have been of one person."""

    def __init__(self, *views: Appearance) -> None:
        self.views = list(views)

    def add(self, view: Appearance) -> None:
        """Keep a view unless one like it is kept. When there are too many, every other one goes."""
        if self.distance(view) > _NOVEL:
            self.views = [*(self.views if len(self.views) < _GALLERY else self.views[::2]), view]

    def distance(self, view: Appearance) -> float:
        """From the nearest view: the mean over the parts, roughly as a share of their brightness."""
        return float(_mean(*_nearest(self.views, view)))


def difference(views: Sequence[Appearance], others: Sequence[Appearance]) -> float:
    """Between two people, from many views of each. Noise averages out, so one part, such as a sleeve, can tell."""

    def one_way(kept: Sequence[Appearance], seen: Sequence[Appearance]) -> float:
        distances, weights = np.array([_nearest(kept, view) for view in seen]).swapaxes(0, 1)
        means = _mean(distances, weights)
        weights = weights * (means <= np.median(means))[:, None]  # the rest may show a side that was not kept
        distances, weights = (each.T.reshape(len(_PARTS), -1) for each in (distances, weights))
        return float(np.sqrt(_mean(_mean(distances, weights) ** 2, weights.sum(axis=1))))

    return max(one_way(views, others), one_way(others, views))


def _nearest(kept: Sequence[Appearance], view: Appearance) -> tuple[Array, Array]:
    """Each part's distance (parts,) from the nearest kept view, as it is or with the light changed; and its weight."""
    colours = np.array([each.colours for each in kept])
    glare = view.surroundings - np.array([each.surroundings for each in kept])[:, None]
    expected = _perceived(np.concatenate([colours, np.clip(colours + glare, 0, 1)]))
    sides = expected, expected[:, np.arange(len(view.colours)) ^ 1]  # left and right may be swapped
    distances = np.linalg.norm(sides - _perceived(view.colours), axis=-1).min(axis=0).clip(0, _MOST)
    weights = np.tile(np.minimum([each.weights for each in kept], view.weights), (2, 1))
    best = _mean(distances, weights).argmin()
    return distances[best], weights[best]


def _mean(distances: Array, weights: Array) -> Array:
    """Along the last axis; with no weight, as unlike as can be."""
    return ((distances * weights).sum(axis=-1) + 1e-4 * _MOST) / (weights.sum(axis=-1) + 1e-4)


def _perceived(rgb: Array) -> Array:
    """Brightness and two opponent colours, in logarithms, so that a shadow moves only the first."""
    red, green, blue = np.moveaxis(np.log(rgb + _DARK), -1, 0)
    hues = (red - green) / 2, (red + green - 2 * blue) / 4
    return np.stack([(red + green + blue) / 3, _CHROMA * hues[0], _CHROMA * hues[1]], axis=-1)


def _colours_at(frame: Frame, pixels: Array) -> Array:
    """(..., 3) RGB at upright `pixels` (..., 2), or at the picture's nearest edge."""
    to_stored, channels = frame.to_stored, []
    stored = pixels @ to_stored[:2, :2].T + to_stored[:2, 2]
    for plane, step in zip(frame.planes, (1, 2, 2), strict=True):
        at = np.clip((stored + 0.5) / step, 0, np.subtract(plane.shape[::-1], 1)).astype(int)
        channels.append(plane[at[..., 1], at[..., 0]])
    matrix = frame.colour_matrix
    return np.clip(np.stack(channels, axis=-1) @ matrix[:, :3].T + matrix[:, 3], 0, 1)
