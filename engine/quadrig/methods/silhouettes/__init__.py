"""Markerless capture from silhouettes and motion, with no neural model (Sundaresan and Chellappa).

Acquire the performer's body and key poses from visual hulls (figure 7). From a key frame, predict each pose from the
segments' pixel displacements and correct it with their energy images (figure 8); when lost, restart from a key frame.
Beyond the paper: edges, long-range matches and a search for lost limbs; then the body is measured on the whole take,
which is tracked again backwards, and refined.
"""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from quadrig.capture.take import Take
from quadrig.core.progress import Progress
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.key_poses import KeyPoses, crops_and_keys, fit_keys, no_fit_error, require_cameras
from quadrig.hull.tracking.passes import NewTracker, track_from_keys
from quadrig.hull.tracking.solving import finish, solve_extended
from quadrig.methods.silhouettes.tracker import SilhouetteTracker
from quadrig.pipeline.result_assembly import Solution, assemble
from quadrig.pipeline.threads import view_pool
from quadrig.result import Result
from quadrig.settings import Settings

USES_DETECTOR = False


def track(take: Take, settings: Settings, progress: Progress) -> list[Result]:
    require_cameras(take, settings)
    with (
        view_pool(len(take.views)) as pool,
        crops_and_keys(take, settings, pool, progress, every_view=settings.as_published) as (cache, keys),
    ):
        solution = solve(cache, keys, settings, pool, progress)
    if solution is None:
        raise no_fit_error(take, "silhouettes")
    return [assemble(take, settings, solution)]


def solve(cache: CropCache, keys: KeyPoses, settings: Settings, pool: Executor, progress: Progress) -> Solution | None:
    """Fit the key poses, track from them, and refine; None if the body fits in no frame."""
    random = np.random.default_rng(settings.seed)

    def trackers(fitter: SilhouetteFitter) -> NewTracker:
        return partial(SilhouetteTracker, fitter, pool, random)

    keys = fit_keys(keys, cache, settings, extended=not settings.as_published)
    if settings.as_published:
        fitter = SilhouetteFitter(keys.body, cache, extended=False)
        tracked = track_from_keys(fitter, trackers(fitter), keys.poses, progress)
        solution = finish(keys.body, cache, tracked, pool, progress, hold=True)
    else:
        solution = solve_extended(cache, keys, trackers, settings, pool, progress)
    return solution and replace(solution, notes=(*keys.notes, *solution.notes))
