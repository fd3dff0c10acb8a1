"""Measure each frame: the silhouette contour, the edges and the skin blobs (Li and Kulić, section IV-C2)."""

from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import cv2
import numpy as np

from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, reporting
from quadrig.methods.mono.crop import PerformerCrop
from quadrig.methods.mono.subtraction import SubtractedForeground
from quadrig.pipeline.foreground_sources import open_foregrounds
from quadrig.pipeline.frame_measurement import measured
from quadrig.settings import Settings
from quadrig.vision import edges
from quadrig.vision.clicks import clicked_samples
from quadrig.vision.foreground import Foreground
from quadrig.vision.packed_masks import pack, unpack
from quadrig.vision.skin import ColourModel, learn_skin

_MAX_SIDE = 480  # pixels; larger pictures are shrunk to this
_FILTER_RATE = 15.0  # Hz, enough for the default particle filter; refinement fits the frames in between
_COVERAGE = (0.004, 0.8)  # the fractions of an image that a performer may fill
_SKIN_FRAMES, _SKIN_STRIDE = 6, 5  # images that the skin colour is learnt from, and their stride
_MAX_POINTS, _MAX_BLOBS = 128, 4  # contour points and blobs kept for each frame, at most


@dataclass(frozen=True)
class Observations:
    """A take's measurements, in the upright footage's pixels, and NaN where there is none."""

    contours: Array  # (frames, points, 2) evenly spaced on the silhouette contour
    faces: Array  # (frames, 2)
    hands: Array  # (frames, blobs, 2) the other skin blobs, the highest first
    torso_radii: Array  # (frames,) the radius of the silhouette's largest inscribed circle
    spans: Array  # (frames, 2) the silhouette's top and bottom rows, if the picture holds all of it
    size: tuple[int, int]  # of the edge maps
    stride: int  # frames from one edge map to the next
    packed: tuple[Array, ...]

    def maps(self, frame: int) -> tuple[Array, Array]:
        """The dilated edge map and the background mask, 0 or 1 at `size`. `frame` must be a multiple of `stride`."""
        found, near = unpack(self.packed[frame // self.stride], (2, *self.size[::-1]))
        return edges.dilated(found), 1 - near

    def labelled(self) -> Array:
        """(frames, 3, 2) face, left hand and right hand, if legs are below hands and hands never cross."""
        pairs = self.hands[:, :2]
        lone = np.isnan(pairs[:, 1, 0])
        swapped = pairs[:, 0, 0] < np.where(lone, self.faces[:, 0], pairs[:, 1, 0])
        return np.concatenate([self.faces[:, None], np.where(swapped[:, None, None], pairs[:, ::-1], pairs)], axis=1)


def observe(take: Take, settings: Settings, progress: Progress) -> Observations:
    """Measure every frame of the take's one camera."""
    if len(take.views) != 1:
        cause = f"the mono method uses one camera, and it has {len(take.views)}"
        remedy = f"Choose the one that the performer faces, as in --cameras {take.cameras[0].name}, or another method"
        raise InputError(take.folder, cause, remedy)
    foreground, full = open_foregrounds(take, SubtractedForeground, 1.0)[0], np.array(take.cameras[0].size)
    width, height = np.rint(full * min(1, _MAX_SIDE / full.max())).astype(int).tolist()
    size, count = (width, height), len(take.times)
    stride = 1 if settings.as_published else max(int(take.fps / _FILTER_RATE + 0.1), 1)
    skin = _learn_skin(take, settings, foreground, size)

    def measure(index: int, crop: PerformerCrop | None) -> list[Array]:
        """The packed maps if this frame needs them; then, with a performer, the contour, blobs, radius and span."""
        maps = np.zeros(0, np.uint8) if index % stride else pack(crop.maps() if crop else np.zeros((2, *size), bool))
        if crop is None:
            return [maps]
        centroids = crop.blobs(skin, _MAX_BLOBS, trimmed=not settings.as_published)
        return [maps, crop.contour(_MAX_POINTS), centroids, np.array(crop.torso_radius), crop.span()]

    contours, blobs = np.full((count, _MAX_POINTS, 2), np.nan, np.float32), np.full((count, 1 + _MAX_BLOBS, 2), np.nan)
    radii, spans, packed = np.full(count, np.nan), np.full((count, 2), np.nan), []
    frames = take.views[0].frames_at(take.times)
    measurements = measured("mono", frames, lambda frame: _crop(frame, foreground, size), measure)
    with closing(frames), closing(measurements):
        for index, (maps, *found) in enumerate(reporting(measurements, progress, "Finding the skin", count)):
            packed += [] if index % stride else [maps]
            if found:
                contour, centroids, radii[index], spans[index] = found
                contours[index, : len(contour)], blobs[index, : len(centroids)] = contour, centroids
    if np.isnan(blobs[:, 0]).all():
        raise _no_skin(take, settings)
    zoom = (full / size).astype(np.float32)
    contours, blobs = ((pixels + 0.5) * zoom - 0.5 for pixels in (contours, blobs))
    radii, spans = radii * zoom[1], spans * zoom[1]
    return Observations(contours, blobs[:, 0], blobs[:, 1:], radii, spans, size, stride, tuple(packed))


def _crop(frame: Frame | None, foreground: Foreground, size: tuple[int, int]) -> PerformerCrop | None:
    if frame is None:
        return None
    rgb, mask = (
        image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        for image in foreground.with_picture(frame)
    )
    mask = cv2.threshold(mask, 127, 255, cv2.THRESH_BINARY)[1]
    return PerformerCrop.of(rgb, mask) if _COVERAGE[0] < cv2.countNonZero(mask) / mask.size < _COVERAGE[1] else None


def _learn_skin(take: Take, settings: Settings, foreground: Foreground, size: tuple[int, int]) -> ColourModel:
    """The skin's colour model: from the user's clicks, or else from the head, excluding the torso's colours."""
    with closing(take.views[0].frames_at(take.times[::_SKIN_STRIDE])) as frames:
        crops = list(islice(filter(None, (_crop(frame, foreground, size) for frame in frames)), _SKIN_FRAMES))
    if not crops:
        remedy = "Check that the performer is in view, and that the plate shows the room empty and in the same light"
        raise InputError(take.folder, "no performer stands out from the background", remedy)
    if settings.skin_points:
        return ColourModel.learnt(clicked_samples(take, settings.skin_points, "skin_points"), "ycrcb")
    faces, torsos = [], []
    for crop in crops:
        (x, y), (rows, columns) = crop.head, np.indices(crop.mask.shape)
        faces.append(crop.rgb[(np.hypot(columns - x, rows - y) < 0.5 * crop.torso_radius) & (crop.inset > 1)])
        torsos.append(crop.rgb[crop.inset > 0.7 * crop.torso_radius])
    if (skin := learn_skin(np.concatenate(faces), "ycrcb", np.concatenate(torsos))) is None:
        raise _no_skin(take, settings)
    return skin


def _no_skin(take: Take, settings: Settings) -> InputError:
    if settings.skin_points:
        return InputError("skin_points", "no skin of the clicked colour was found on the head", "Click on the face")
    remedy = "Film in colour with the face towards the camera, or click on the face with --skin-point"
    return InputError(take.folder, "no skin was found on the performer's head", remedy)
