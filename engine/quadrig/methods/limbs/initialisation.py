"""The crops, body and key poses that the limbs method starts from, with or without background plates."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace

from quadrig.body import kinematics
from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.key_poses import KeyPoses, crops_and_keys, fit_keys, given_keys, require_cameras
from quadrig.methods.limbs.outline_fit import fit_shape_to_edges
from quadrig.methods.limbs.roi_cache import open_roi_cache
from quadrig.pipeline.foreground_sources import has_foregrounds, open_foregrounds
from quadrig.settings import Settings
from quadrig.vision.foreground import Foreground


def check_take(take: Take, settings: Settings) -> None:
    """Refuse a take that the method cannot start on."""
    require_cameras(take, settings)
    if not take.has_video:
        raise InputError(take.folder, "the limbs method needs pictures, and it has only detections", "Add its videos")


@contextmanager
def initialise(
    take: Take, settings: Settings, pool: Executor, progress: Progress
) -> Iterator[tuple[CropCache, KeyPoses]]:
    """With no plates, given or learnt, crops follow the tracked pose, and the body of `--start` is fitted to edges."""
    learnt = None if has_foregrounds(take) else _learnt_foregrounds(take, settings)
    if learnt or has_foregrounds(take):
        with crops_and_keys(take, settings, pool, progress, foregrounds=learnt) as (cache, keys):
            yield cache, fit_keys(keys, cache, settings)
        return
    keys = given_keys(settings)
    with open_roi_cache(take) as cache:
        if not (settings.as_published or settings.body):
            cache.extend_to(0, kinematics.forward(keys.body, keys.poses[0][None]).positions[0])
            keys = replace(keys, body=fit_shape_to_edges(keys.body, cache[0], keys.poses[0]))
        yield cache, keys


def _learnt_foregrounds(take: Take, settings: Settings) -> Sequence[Foreground] | None:
    """Foregrounds from plates learnt from the take; None if `--start` lets the method do without."""
    if settings.start and settings.as_published:
        return None
    try:
        return open_foregrounds(take)
    except InputError as error:
        if settings.start:
            return None
        cause = f"the limbs method needs a first pose, or silhouettes to find one in, but {error.cause}"
        raise InputError(error.subject, cause, f"{error.remedy}. Or give --start") from None
