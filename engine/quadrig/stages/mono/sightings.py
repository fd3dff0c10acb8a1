"""What each picture shows: the silhouette's border, edges, and blobs of skin (Li and Kulić, section IV-C2)."""

import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import cv2
import numpy as np

from quadrig.arrays import Array
from quadrig.capture.camera import Camera
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting
from quadrig.settings import Settings
from quadrig.stages.foregrounds import open_foregrounds
from quadrig.vision import edges
from quadrig.vision.foreground import Foreground
from quadrig.vision.skin import Blob, Palette, clicked_samples, find_blobs, learn_skin
from quadrig.vision.subtraction import SubtractedForeground

_SIDE = 480  # pixels; larger pictures are shrunk to this
_FILTER_RATE = 15.0  # frames a second that the default's filter needs; the refinement fits those between
_COVER = (0.004, 0.8)  # shares of a picture that a performer can fill
_LESSONS, _LESSON_GAP = 6, 5  # pictures that skin is learnt from, and frames between them
_BORDER, _BLOBS = 128, 4  # the most that a frame keeps
_BATCH = 8  # frames
_PIECE = 4096  # points
_SQUARE = np.ones((3, 3), np.uint8)
# Sizes in girths: the radius of the largest disc in the silhouette, which is about 16 cm.
_BORDER_STEP = 0.3
_BLOB_AREAS = (0.04, 3.0)
_HAND_LENGTH, _BARE_ARM = 1.0, 1.7


@dataclass(frozen=True)
class Sightings:
    """A take's measurements, in the upright footage's pixels, and NaN where there is none."""

    borders: Array  # (frames, most, 2) evenly spaced on the silhouette's border
    faces: Array  # (frames, 2)
    hands: Array  # (frames, most, 2) the other blobs, the highest first
    girths: Array  # (frames,) the radius of the largest disc in the silhouette
    statures: Array  # (frames,) the silhouette's height, if the picture holds all of it
    size: tuple[int, int]  # of the maps of edges
    gap: int  # frames from one map of edges to the next
    packed: tuple[bytes, ...]

    def edges(self, frame: int) -> Array:
        """(height, width) float32 at `size`: 1 on the dilated edges, in a frame that is a multiple of `gap`."""
        bits = np.unpackbits(np.frombuffer(zlib.decompress(self.packed[frame // self.gap]), np.uint8))
        return edges.dilated(bits[: self.size[0] * self.size[1]].reshape(self.size[::-1]))

    def labelled(self) -> Array:
        """(frames, 3, 2) face, left hand and right hand, if legs are below hands and hands never cross."""
        pairs = self.hands[:, :2]
        lone = np.isnan(pairs[:, 1, 0])
        swapped = pairs[:, 0, 0] < np.where(lone, self.faces[:, 0], pairs[:, 1, 0])
        return np.concatenate([self.faces[:, None], np.where(swapped[:, None, None], pairs[:, ::-1], pairs)], axis=1)

    def border_rays(self, camera: Camera) -> Array:
        """`borders` free of distortion, worked out in pieces that stay in the processor's cache."""
        pixels = self.borders.reshape(-1, 2)
        pieces = [camera.to_rays(pixels[at : at + _PIECE]) for at in range(0, len(pixels), _PIECE)]
        return np.concatenate(pieces).reshape(self.borders.shape)


@dataclass(frozen=True)
class _Figure:
    """The performer, cut out of one picture."""

    corner: Array  # (2,) where the cut begins
    rgb: Array
    mask: Array
    depth: Array  # pixels inside the silhouette

    @cached_property
    def girth(self) -> float:
        return float(self.depth.max())

    def head(self) -> Array:
        """(2,) roughly: below the silhouette's top, straight above the trunk, where a raised arm seldom is."""
        girth = self.girth
        middle = np.average(np.arange(self.depth.shape[1]), weights=(self.depth > 0.8 * girth).sum(axis=0))
        left = max(int(middle - girth), 0)
        rows, columns = np.nonzero(self.depth[:, left : int(middle + girth) + 1] > 0.3 * girth)
        return np.array([left + columns[0], rows[0] + 0.55 * girth]) if len(rows) else np.array([middle, 0])


def observe(take: Take, settings: Settings, progress: Progress) -> Sightings:
    """Measure every frame of the take's one camera."""
    foreground, full = open_foregrounds(take, SubtractedForeground)[0], np.array(take.cameras[0].size)
    width, height = np.rint(full * min(1, _SIDE / full.max())).astype(int).tolist()
    size, count = (width, height), len(take.times)
    gap = 1 if settings.as_published else max(int(take.fps / _FILTER_RATE + 0.1), 1)
    skin = _learn_skin(take, settings, foreground, size)
    borders, blobs = np.full((count, _BORDER, 2), np.nan, np.float32), np.full((count, 1 + _BLOBS, 2), np.nan)
    (girths, statures), packed = np.full((2, count), np.nan), []
    figures = _ahead(_figures(take, foreground, size))
    for frame, figure in enumerate(reporting(figures, progress, "Finding the skin", count)):
        if frame % gap == 0:
            packed.append(zlib.compress(np.packbits(_edges(figure, size)).tobytes(), 1))
        if figure:
            border, spots = _border(figure, size), _blobs(figure, skin, not settings.as_published)
            borders[frame, : len(border)], blobs[frame, : len(spots)] = border, spots + figure.corner
            girths[frame] = figure.girth
            if 0 < figure.corner[1] < height - len(figure.mask):
                statures[frame] = np.ptp(np.flatnonzero(figure.mask.any(axis=1))) + 1
    if np.isnan(blobs[:, 0]).all():
        raise _no_skin(take, settings)
    zoom = (full / size).astype(np.float32)
    borders, blobs = ((pixels + 0.5) * zoom - 0.5 for pixels in (borders, blobs))
    return Sightings(borders, blobs[:, 0], blobs[:, 1:], girths * zoom[1], statures * zoom[1], size, gap, tuple(packed))


def _figures(take: Take, foreground: Foreground, size: tuple[int, int], gap: int = 1) -> Iterator[_Figure | None]:
    with closing(take.views[0].frames_at(take.times[::gap])) as frames:
        for frame in frames:
            if frame is None:
                yield None
                continue
            rgb = frame.rgb()
            soft = (
                foreground.of_picture(rgb) if isinstance(foreground, SubtractedForeground) else foreground.soft(frame)
            )
            rgb, mask = (
                image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_AREA)
                for image in (rgb, soft)
            )
            mask = cv2.threshold(mask, 127, 255, cv2.THRESH_BINARY)[1]
            if not _COVER[0] < cv2.countNonZero(mask) / mask.size < _COVER[1]:
                yield None
                continue
            left, top, width, height = cv2.boundingRect(mask)
            corner = np.maximum((left - 2, top - 2), 0)
            box = slice(corner[1], top + height + 2), slice(corner[0], left + width + 2)
            yield _Figure(corner, rgb[box], mask[box], cv2.distanceTransform(mask[box], cv2.DIST_L2, 3))


def _ahead(figures: Iterator[_Figure | None]) -> Iterator[_Figure | None]:
    """The same, with the next few cut out on another core meanwhile."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(lambda: list(islice(figures, _BATCH)))
        while batch := coming.result():
            coming = pool.submit(lambda: list(islice(figures, _BATCH)))
            yield from batch


def _learn_skin(take: Take, settings: Settings, foreground: Foreground, size: tuple[int, int]) -> Palette:
    """From the clicks, or else from the silhouette's head, less the colours of its trunk."""
    figures = list(islice(filter(None, _figures(take, foreground, size, _LESSON_GAP)), _LESSONS))
    if not figures:
        remedy = "Check that the performer is in view, and that the plate shows the room empty and in the same light"
        raise InputError(take.folder, "no performer stands out from the background", remedy)
    if settings.skin_points:
        return Palette.learnt(clicked_samples(take, settings.skin_points, "skin_points"), "ycrcb")
    faces, trunks = [], []
    for figure in figures:
        (x, y), (rows, columns) = figure.head(), np.indices(figure.mask.shape)
        faces.append(figure.rgb[(np.hypot(columns - x, rows - y) < 0.5 * figure.girth) & (figure.depth > 1)])
        trunks.append(figure.rgb[figure.depth > 0.7 * figure.girth])
    if (skin := learn_skin(np.concatenate(faces), "ycrcb", np.concatenate(trunks))) is None:
        raise _no_skin(take, settings)
    return skin


def _no_skin(take: Take, settings: Settings) -> InputError:
    if settings.skin_points:
        return InputError("skin_points", "no skin of the clicked colour was found on the head", "Click on the face")
    remedy = "Film in colour with the face towards the camera, or click on the face with --skin-point"
    return InputError(take.folder, "no skin was found on the performer's head", remedy)


def _edges(figure: _Figure | None, size: tuple[int, int]) -> Array:
    found = np.zeros(size[::-1], bool)
    if figure:
        (left, top), (rows, columns) = figure.corner, figure.mask.shape
        near = cv2.dilate(figure.mask, _SQUARE) > 0
        found[top : top + rows, left : left + columns] = edges.find_edges(figure.rgb) & near
    return found


def _border(figure: _Figure, size: tuple[int, int]) -> Array:
    outlines = cv2.findContours(figure.mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    pixels = np.concatenate(outlines)[:: max(round(_BORDER_STEP * figure.girth), 1), 0] + figure.corner
    pixels = pixels[((pixels > 0) & (pixels < np.subtract(size, 1))).all(axis=1)]  # the picture's rim is no outline
    return pixels[np.argsort(pixels[:, 1], kind="stable")[:_BORDER]]


def _blobs(figure: _Figure, skin: Palette, trimmed: bool) -> Array:
    """(1 + others, 2) the face or NaN, then the other blobs from the top down."""
    girth, head = figure.girth, figure.head()
    mask = cv2.morphologyEx(skin.mask(figure.rgb, figure.mask), cv2.MORPH_CLOSE, _SQUARE)
    blobs = find_blobs(mask, _BLOB_AREAS[0] * girth**2, _BLOB_AREAS[1] * girth**2, limit=1 + _BLOBS)
    face = next((blob for blob in blobs if np.hypot(*(blob.centre - head)) < 0.8 * girth), None)
    chest = head + np.array([0, 1.5 * girth])
    others = [_hand(blob, chest, girth) if trimmed else blob.centre for blob in blobs if blob is not face]
    return np.array([face.centre if face else (np.nan, np.nan), *sorted(others[:_BLOBS], key=lambda spot: spot[1])])


def _hand(blob: Blob, chest: Array, girth: float) -> Array:
    """A blob's middle; or, if it is as long as a bare forearm, the middle of its end that is further from the chest."""
    if np.hypot(*blob.box[2:]) < _BARE_ARM * girth:
        return blob.centre
    pixels = np.argwhere(blob.pixels)[:, ::-1] + blob.box[:2]
    tip = pixels[np.argmax(np.linalg.norm(pixels - chest, axis=1))]
    return pixels[np.linalg.norm(pixels - tip, axis=1) < _HAND_LENGTH * girth].mean(axis=0)
