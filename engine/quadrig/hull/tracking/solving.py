"""What `silhouettes` and `limbs` add to their papers' trackers: track, measure the body, track back, and refine."""

from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from quadrig.body import pose
from quadrig.body.model import Body
from quadrig.core.progress import Progress
from quadrig.hull.tracking.body_measurement import measure_body
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.cross_check import cross_check
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.key_poses import KeyPoses
from quadrig.hull.tracking.passes import NewTracker, Track, track_from_keys
from quadrig.hull.tracking.refinement import fit_body_shape, refine
from quadrig.pipeline.result_assembly import Solution
from quadrig.settings import Settings


def solve_extended(
    cache: CropCache, keys: KeyPoses, trackers: Callable[[SilhouetteFitter], NewTracker], settings: Settings,
    pool: Executor, progress: Progress,
) -> Solution | None:  # fmt: skip
    """Solve a take with the `trackers` of a method; None if the body fits in no frame."""
    body, fitter = keys.body, SilhouetteFitter(keys.body, cache)
    track = track_from_keys(fitter, trackers(fitter), keys.poses, progress)
    if not len(frames := np.flatnonzero(track.found)):
        return None
    if settings.start and not settings.body:
        body = fit_body_shape(body, cache, frames, track.poses[frames])
    elif not settings.body:
        body, track.poses[frames] = measure_body(body, cache, frames, track.poses[frames], settings.height)
    fitter = SilhouetteFitter(body, cache)
    cross_check(fitter, trackers(fitter), track, progress)
    return finish(body, cache, track, pool, progress)


def finish(
    body: Body, cache: CropCache, track: Track, pool: Executor, progress: Progress, *, masked: bool = True,
    hold: bool = False,
) -> Solution | None:  # fmt: skip
    """A track's solution, refined unless `hold` is set, and with its expected errors; None if it found no frame."""
    if not (found := track.found).any():
        return None
    poses = pose.fill_gaps(track.poses, found)
    poses, deviations = refine(body, cache, poses, found, pool, progress, masked=masked, hold=hold)
    return track.as_solution(body, poses, deviations, cache.fps)
