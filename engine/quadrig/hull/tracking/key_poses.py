"""Initialisation: the body and the key poses that tracking starts from, given by the user or found in visual hulls."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body.model import Body
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.cropping import crop_take
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.matching import LOST
from quadrig.hull.tracking.prefetch import prefetch_crops, worth_prefetching
from quadrig.hull.tracking.refinement import fit_body_shape
from quadrig.pipeline.foreground_sources import has_foregrounds, learnt_plate_notes, open_foregrounds
from quadrig.pipeline.given import given_body, read_start
from quadrig.settings import Settings
from quadrig.vision.foreground import Foreground

_VOXEL_SIZE = 0.03  # metres, in the hulls that re-detect a lost performer
_HEIGHT_TOLERANCE = 0.02  # metres between --height and the height of --start, beyond which the user is told


@dataclass(frozen=True)
class KeyPoses:
    """A body, its poses by frame, and notes for the user."""

    body: Body
    poses: dict[int, Array]
    notes: tuple[str, ...] = ()


def require_cameras(take: Take, settings: Settings) -> None:
    """Tracking needs two cameras. Acquisition needs three, because the hull from two is mostly phantom volume."""
    if len(take.views) == 2 and not settings.start:
        cause = "this method needs 3 cameras or more to find the first pose, and has 2"
        raise InputError(take.folder, cause, "Add a camera, give --start, or choose another method")
    take.require_cameras(2 if settings.start else 3)


def no_fit_error(take: Take, evidence: str) -> InputError:
    """The error for a take in which the body never fits the `evidence`."""
    remedy = "Check the plates or masks and the calibration, and that any --start or --body is this performer's"
    return InputError(take.folder, f"the body fits the {evidence} in no frame", remedy)


def given_keys(settings: Settings) -> KeyPoses:
    """The body and first pose of `--start`."""
    assert settings.start is not None
    saved = given_body(settings)
    body, first = read_start(settings.start, saved)
    ignored = settings.height and not saved and abs(settings.height - body.height) > _HEIGHT_TOLERANCE
    note = "--height was ignored: the bones' lengths are those of --start."
    return KeyPoses(body, {0: first}, (note,) if ignored else ())


@contextmanager
def crops_and_keys(
    take: Take, settings: Settings, pool: Executor, progress: Progress, *, every_view: bool = True,
    foregrounds: Sequence[Foreground] | None = None,
) -> Iterator[tuple[CropCache, KeyPoses]]:  # fmt: skip
    """Crop a take's frames, and get the key poses from `--start` or else by acquisition from its hulls."""
    if settings.start and worth_prefetching(take) and has_foregrounds(take):
        with prefetch_crops(take, pool, every_view=every_view) as cache:
            yield cache, given_keys(settings)
        return
    foregrounds = foregrounds or open_foregrounds(take)
    keys = given_keys(settings) if settings.start else _acquired_keys(take, foregrounds, settings, progress)
    with crop_take(take, foregrounds, pool, progress, every_view=every_view) as cache:
        yield cache, replace(keys, notes=(*learnt_plate_notes(take), *keys.notes))


def _acquired_keys(take: Take, foregrounds: Sequence[Foreground], settings: Settings, progress: Progress) -> KeyPoses:
    from quadrig.hull.acquisition import acquire  # lazy: it needs parts of SciPy that are slow to import

    published = settings.as_published and settings.method == "silhouettes"  # the limbs' paper has no acquisition
    acquired = acquire(take, foregrounds, progress, settings.height, given_body(settings), as_published=published)
    return KeyPoses(acquired.body, dict(zip(acquired.frames.tolist(), acquired.poses, strict=True)), acquired.notes)


def fit_keys(keys: KeyPoses, cache: CropCache, settings: Settings, *, extended: bool = True) -> KeyPoses:
    """Refine acquired poses on their silhouettes; or, with `--start`, fit the segments' shapes to its pose."""
    fitter = SilhouetteFitter(keys.body, cache, extended=extended)
    if not settings.start:
        return replace(keys, poses={frame: fitter.fit(frame, pose) for frame, pose in keys.poses.items()})
    if fitter.score(cache[0], keys.poses[0]).overall < LOST:
        return replace(keys, notes=(*keys.notes, "The pose of --start does not fit the first frame's silhouettes."))
    if settings.body:
        return keys
    return replace(keys, body=fit_body_shape(keys.body, cache, np.zeros(1, int), keys.poses[0][None], hold=True))


def pose_in_hull(fitter: SilhouetteFitter, frame: int) -> Array | None:
    """Estimate a frame's pose from its visual hull alone; None if no pose is reliable."""
    from quadrig.hull.acquisition import pose_from_chains, pose_from_hull
    from quadrig.hull.voxels import carve

    crops = [crop for crop in fitter.cache[frame] if crop]
    cameras, masks = [crop.camera for crop in crops], [crop.alpha for crop in crops]
    hull = carve(cameras, masks, _VOXEL_SIZE)
    return pose_from_hull(fitter.body, hull, cameras, masks) if fitter.extended else pose_from_chains(fitter.body, hull)
