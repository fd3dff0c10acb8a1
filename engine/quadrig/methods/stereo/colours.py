"""Colour segmentation of the shirt and the skin (Azad et al., section 4), with models learnt from the take.

The shirt is the uniform colour whose blob has, by stereo, the size of a torso, and a face above it at the same depth.
That face gives the skin. Colours that are commoner in the background are excluded from both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.core.errors import InputError
from quadrig.methods.stereo.filters import opened
from quadrig.methods.stereo.rig import Rig
from quadrig.settings import Settings
from quadrig.vision.blobs import Blob, find_blobs
from quadrig.vision.clicks import clicked_samples
from quadrig.vision.skin import ColourModel, could_be_skin, features, learn_skin, look_up

_SAMPLES = 6  # frames, over the whole take
_CANDIDATES = 10  # of the commonest colours
_BIN = np.array([0.07, 0.07, 0.6])  # the histogram's bin size in colour features
_TORSO_AREA = (0.06, 0.6)  # square metres of shirt, from a child side on to a large adult
_FACE = (0.045, 0.03, 0.15)  # metres: its half width, and from and to how far above the collar
_HEAD = 0.14  # metres, a radius that holds it
_ODDS = (6.0, 30.0)  # the skin-to-background likelihood ratio for probable skin, and for certain skin
_POSSIBLE = 1.5  # the same for possible skin
_HEM_AREA, _TROUSERS = 0.015, (0.13, 0.05, 0.3)  # square metres; metres: half width, and from and to how far below it
_TROUSERS_WEIGHT = 8  # as background: the depth map cannot set them aside, and tan ones are common
_FACE_DEPTH = 0.45  # metres before or behind the shirt


@dataclass(frozen=True)
class Colours:
    """The colour models that segmentation uses."""

    shirt: ColourModel
    skin: ColourModel
    certain_skin: ColourModel  # the skin colours that are rare in the background
    possible_skin: ColourModel  # all of them, and those that a thin hand takes as its surroundings' colour bleeds in


@dataclass(frozen=True)
class Segmentation:
    """A pair of pictures with the shirt's masks, of 0 and 255."""

    pair: list[Array]
    shirts: tuple[Array, Array]


def segment(colours: Colours, pair: list[Array] | None) -> Segmentation | None:
    """The pair with its masks, or None if there is no pair."""
    if pair is None:
        return None
    return Segmentation(pair, _masks(pair[0], pair[1], colours.shirt.table))


@kernel()
def _masks(left: Array, right: Array, shirt: Array) -> tuple[Array, Array]:
    return opened(look_up(left, shirt)), opened(look_up(right, shirt))


@dataclass(frozen=True)
class _Torso:
    rgb: Array  # the left picture
    blob: Blob
    scale: float  # pixels a metre
    collar: Array  # (2,) pixel
    face: Array  # (pixels, 3) RGB above the collar; none if that is far behind

    @property
    def cloth(self) -> Array:
        return self.rgb[self.blob.pixels[::3, 1], self.blob.pixels[::3, 0]]

    @property
    def trousers(self) -> Array:
        """(pixels, 3) RGB below the middle of the hem."""
        x, y = self.blob.pixels[-int(_HEM_AREA * self.scale**2) :].mean(axis=0)
        half, first, last = np.multiply(_TROUSERS, self.scale)
        return self.rgb[int(y + first) : int(y + last) : 2, max(int(x - half), 0) : int(x + half) : 2].reshape(-1, 3)

    @property
    def background(self) -> Array:
        """(pixels, 3) RGB of all but the shirt and the head. The hands are too small a part of it to matter."""
        performer, radius = self.blob.mask(self.rgb.shape), self.scale * _HEAD
        cv2.circle(performer, (int(self.collar[0]), int(self.collar[1] - radius / 1.5)), int(radius), (1,), -1)
        return self.rgb[cv2.dilate(performer, np.ones((3, 3), np.uint8)) == 0][::2]


def sample_pairs(rig: Rig) -> list[list[Array]]:
    """A few pairs of pictures from all over the take."""
    chosen = np.unique(np.linspace(0, len(rig.take.times) - 1, _SAMPLES).astype(int))
    return [pair for frames in rig.frames(chosen) if (pair := rig.pictures(frames))]


def learn_colours(rig: Rig, pairs: list[list[Array]], settings: Settings) -> Colours:
    """From the user's clicks where there are any, or else from the `pairs` of pictures."""
    take = rig.take
    cloth = clicked_samples(take, settings.shirt_points, "shirt_points") if settings.shirt_points else None
    skin_samples = clicked_samples(take, settings.skin_points, "skin_points") if settings.skin_points else None
    shirts = [_shirt(cloth)] if cloth is not None else list(_common_colours(pairs))
    scores = [_score(_find_torsos(rig, pairs[::2], shirt)) for shirt in shirts]
    scores = scores if any(scores) else [_score(_find_torsos(rig, pairs[1::2], shirt)) for shirt in shirts]
    torsos = _find_torsos(rig, pairs, shirts[int(np.argmax(scores))]) if shirts else []
    if not torsos:
        cause = "no shirt was found: no plain colour makes a patch of a torso's size in both cameras"
        remedy = "Wear a plain, long-sleeved shirt of a colour unlike the room's, or click on it (--shirt-point)"
        raise InputError(take.folder, cause, remedy)
    background = np.concatenate([torso.background for torso in torsos])
    cloth = np.concatenate([torso.cloth for torso in torsos])
    others = np.concatenate([background, cloth, *(torso.trousers for torso in torsos * _TROUSERS_WEIGHT)])
    faces = np.concatenate([torso.face for torso in torsos])
    skin, sure = (
        learn_skin(faces, "hsi", others, odds)
        if skin_samples is None
        else ColourModel.learnt(skin_samples, "hsi", others, odds=odds)
        for odds in _ODDS
    )
    if skin is None or sure is None:
        cause = "no skin was found: there is no face above anything that could be the shirt"
        remedy = "Face the cameras with the head in view, or click on the skin (--skin-point) and shirt (--shirt-point)"
        raise InputError(take.folder, cause, remedy)
    samples = faces[could_be_skin(faces)] if skin_samples is None else skin_samples
    return Colours(
        _shirt(cloth, background), skin, sure, ColourModel.bleeding(samples, "hsi", cloth, others, _POSSIBLE)
    )


def _shirt(samples: Array, background: Array | None = None) -> ColourModel:
    """A shirt's colour model. Its spread grows with saturation, since shading changes vivid colours more."""
    saturation = np.hypot(*np.median(features(samples, "hsi"), axis=0)[:2])
    tint = 0.015 + 0.1 * saturation
    return ColourModel.learnt(samples, "hsi", background, spread=np.array([tint, tint, 0.12 + 0.3 * saturation]))


def _common_colours(pairs: list[list[Array]]) -> Iterator[ColourModel]:
    if not pairs:
        return
    pixels = np.concatenate([left[::5, ::5].reshape(-1, 3) for left, _ in pairs])
    cells = (np.floor(features(pixels, "hsi") / _BIN).astype(int) + 32) @ (64 * 64, 64, 1)
    for _ in range(_CANDIDATES):
        if len(pixels) < 20:
            return
        commonest = cells == np.bincount(cells).argmax()
        yield (model := _shirt(pixels[commonest]))
        rest = (model.mask(pixels[None])[0] == 0) & ~commonest
        pixels, cells = pixels[rest], cells[rest]


def _score(torsos: list[_Torso]) -> float:
    """The score of a candidate shirt colour: its blobs' area, weighted by how much skin lies above them."""
    return sum(t.blob.area * (1e-3 + (could_be_skin(t.face).mean() ** 2 if len(t.face) else 0)) for t in torsos)


def _find_torsos(rig: Rig, pairs: list[list[Array]], shirt: ColourModel) -> list[_Torso]:
    return [torso for pair in pairs if (torso := _find_torso(rig, pair, shirt))]


def _find_torso(rig: Rig, pair: list[Array], shirt: ColourModel) -> _Torso | None:
    mask = shirt.mask(pair[0])
    for blob in find_blobs(mask, mask.size / 200, mask.size / 2, longest=4, limit=2):
        if blob.box[2] > 0.9 * mask.shape[1] and blob.aspect < 0.4:
            continue  # a wall or the floor
        own = blob.mask(mask.shape)
        inner = cv2.erode(own, np.ones((1, 3), np.uint8), borderValue=(0,))
        disparity = rig.disparity(pair, blob.pixels[inner[blob.pixels[:, 1], blob.pixels[:, 0]] == 0])
        scale = disparity / rig.baseline
        if not _TORSO_AREA[0] * scale**2 < blob.area < _TORSO_AREA[1] * scale**2:
            continue
        x, y = _collar(own, scale)
        half, lowest, highest = np.multiply(_FACE, scale)
        rows, columns = np.mgrid[max(int(y - highest), 0) : max(int(y - lowest), 0), int(x - half) : int(x + half)]
        pixels = np.column_stack([columns.ravel().clip(0, mask.shape[1] - 1), rows.ravel()])
        gap = abs(rig.depth(rig.disparity(pair, pixels)) - rig.depth(disparity))
        pixels = pixels if gap < _FACE_DEPTH else pixels[:0]
        return _Torso(pair[0], blob, scale, np.array([x, y]), pair[0][pixels[:, 1], pixels[:, 0]])
    return None


def _collar(shirt: Array, scale: float) -> Array:
    """The pixel (2,) at the top of the trunk, in a mask of the shirt with `scale` pixels a metre."""
    side = 2 * int(0.08 * scale) + 1  # wider than a sleeve
    trunk = cv2.morphologyEx(shirt, cv2.MORPH_OPEN, np.ones((side, side), np.uint8), borderValue=(0,))
    rows, columns = np.nonzero(trunk if trunk.any() else shirt)
    return np.array([columns[rows <= rows[0] + 0.12 * scale].mean(), rows[0]])
