"""Measure a frame: the silhouette's contour, the edges and the skin (Li and Kulić, section IV-C2)."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.methods.mono.crop import PerformerCrop
from quadrig.methods.mono.subtraction import SubtractedForeground
from quadrig.pipeline.foreground_sources import open_foregrounds
from quadrig.pipeline.frame_measurement import measured
from quadrig.settings import Settings
from quadrig.upper.evidence import Evidence
from quadrig.vision.clicks import clicked_samples
from quadrig.vision.foreground import Foreground
from quadrig.vision.packed_masks import pack, unpack
from quadrig.vision.skin import ColourModel, could_be_skin, learn_skin

_MAX_SIDE = 400  # pixels; larger pictures are shrunk to this
_COVERAGE = (0.004, 0.8)  # the fractions of an image that a performer may fill
_SAMPLES = 8  # frames, over the whole take, that the skin's colour and the performer's size are learnt from
_ODDS = 3.0  # a colour must be this much commoner on the face than on the clothes


@dataclass(frozen=True)
class Observation:
    """One frame's measurements, in the upright footage's pixels. All are arrays, so that the journal can store them."""

    outline: Array  # (points, 2) evenly spaced on the silhouette's contour
    skin: Array  # (points, 2) on a grid over the skin
    blobs: Array  # (3, 2) the centroids of the face, the left hand and the right hand, as published; NaN if unseen
    head: Array  # (2,) roughly
    torso_radius: Array  # () see `PerformerCrop`
    span: Array  # (2,) the silhouette's top and bottom rows; NaN where the picture cuts it off
    packed: Array  # the maps of `Evidence`

    def edges(self, size: tuple[int, int]) -> Array:
        """The performer's edge map, which has `size`."""
        return unpack(self.packed, (3, *size[::-1]))[2]

    def evidence(self, camera: Camera) -> Evidence:
        """The same through a `camera` of the footage's size."""
        normalised = camera.undistort(np.vstack([self.outline, self.skin, self.head]))
        points = np.column_stack([normalised, np.zeros((len(normalised), 2))])
        return Evidence.of(points[: len(self.outline)], points[len(self.outline) : -1], points[-1, :3], self.packed)


@dataclass(frozen=True)
class Observer:
    """What is learnt once from a take, and then measures any frame of its camera."""

    foreground: Foreground
    skin: ColourModel
    size: tuple[int, int]  # of the maps
    zoom: Array  # (2,) the footage's size over that

    @classmethod
    def learn(cls, take: Take, settings: Settings) -> "tuple[Observer, list[Observation]]":
        """The observer of a take's one camera, and its observations of a few frames from all over the take."""
        require_one_camera(take)
        foreground = open_foregrounds(take, SubtractedForeground, most_covered=1.0)[0]
        full = np.array(take.cameras[0].size)
        width, height = np.rint(full * min(1, _MAX_SIDE / full.max())).astype(int).tolist()
        crops = _sample_crops(take, foreground, (width, height))
        observer = cls(foreground, _learn_skin(take, settings, crops), (width, height), full / (width, height))
        samples = [observer._measure(crop) for crop in crops]
        if not any(np.isfinite(each.blobs[0, 0]) for each in samples):
            raise _no_skin(take, settings)
        return observer, samples

    def measure(self, frame: Frame | None) -> Observation | None:
        """One frame's observation, or None if it shows no performer."""
        crop = _crop(frame, self.foreground, self.size)
        return self._measure(crop) if crop else None

    def observe(self, take: Take) -> Generator[Observation | None, None, None]:
        """`measure` on every frame, with the subtraction on a second thread. A resumed run replays the answers."""
        frames = take.views[0].frames_at(take.times)
        results = measured(
            "mono",
            frames,
            lambda frame: _crop(frame, self.foreground, self.size),
            lambda _, crop: list(vars(self._measure(crop)).values()) if crop else [],
        )
        with closing(frames), closing(results):
            yield from (Observation(*arrays) if arrays else None for arrays in results)

    def _measure(self, crop: PerformerCrop) -> Observation:
        blobs = crop.skin_blobs(self.skin)
        found = crop.contour(), crop.skin_grid(blobs), crop.labelled(blobs), crop.head + crop.corner
        outline, skin, centroids, head = ((pixels + 0.5) * self.zoom - 0.5 for pixels in found)
        radius, span = np.array(crop.torso_radius * self.zoom[1]), crop.span() * self.zoom[1] - 0.5
        return Observation(outline, skin, centroids, head, radius, span, pack(crop.maps(blobs)))


def require_one_camera(take: Take) -> None:
    """Refuse a take with more."""
    if len(take.views) != 1:
        cause = f"the mono method uses one camera, and it has {len(take.views)}"
        remedy = f"Choose the one that the performer faces, as in --cameras {take.cameras[0].name}, or another method"
        raise InputError(take.folder, cause, remedy)


def no_performer(take: Take) -> InputError:
    """The error for a take in which nobody is found."""
    remedy = "Check that the performer is in view, and that the plate shows the room empty and in the same light"
    return InputError(take.folder, "no performer stands out from the background", remedy)


def _crop(frame: Frame | None, foreground: Foreground, size: tuple[int, int]) -> PerformerCrop | None:
    if frame is None:
        return None
    rgb, mask = (
        image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_AREA)
        for image in foreground.with_picture(frame)
    )
    mask = cv2.threshold(mask, 127, 255, cv2.THRESH_BINARY)[1]
    return PerformerCrop.of(rgb, mask) if _COVERAGE[0] < cv2.countNonZero(mask) / mask.size < _COVERAGE[1] else None


def _sample_crops(take: Take, foreground: Foreground, size: tuple[int, int]) -> list[PerformerCrop]:
    """Crops from all over the take, which is sampled more finely if the performer is in little of it."""
    for count in (_SAMPLES, 8 * _SAMPLES):
        chosen = np.unique(np.linspace(0, len(take.times) - 1, count).astype(int))
        with closing(take.views[0].frames_at(take.times[chosen])) as frames:
            crops = list(filter(None, (_crop(frame, foreground, size) for frame in frames)))
        if 2 * len(crops) > _SAMPLES:
            break
    if not crops:
        raise no_performer(take)
    return crops[:: -(-len(crops) // _SAMPLES)]


def _learn_skin(take: Take, settings: Settings, crops: list[PerformerCrop]) -> ColourModel:
    """The skin's colour model: from the user's clicks, or else from the head, excluding the clothes' colours."""
    faces, clothes = [], []
    for crop in crops:
        (x, y), (rows, columns) = crop.head, np.indices(crop.mask.shape)
        faces.append(crop.rgb[(np.hypot(columns - x, rows - y) < 0.35 * crop.torso_radius) & (crop.inset > 1)])
        clothes.append(crop.rgb[(crop.inset > 0.35 * crop.torso_radius) & (rows > y + 1.5 * crop.torso_radius)][::3])
    samples, others = np.concatenate(faces), np.concatenate(clothes)
    if settings.skin_points:
        return ColourModel.learnt(clicked_samples(take, settings.skin_points, "skin_points"), "ycrcb")
    if not len(others) or learn_skin(samples, "ycrcb") is None:
        raise _no_skin(take, settings)
    return ColourModel.bleeding(samples[could_be_skin(samples)], "ycrcb", others, others, _ODDS)


def _no_skin(take: Take, settings: Settings) -> InputError:
    if settings.skin_points:
        return InputError("skin_points", "no skin of the clicked colour was found on the head", "Click on the face")
    remedy = "Film in colour with the face towards the camera, or click on the face with --skin-point"
    return InputError(take.folder, "no skin was found on the performer's head", remedy)
