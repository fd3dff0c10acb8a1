"""Markerless capture guided by end-effectors, with no neural model (Wang, Wang, Deng and Luo).

Track each forearm and shin by appearance and edges, with its own particle filter. Track the full pose with another,
weighted by edges and by those targets, with dynamics learnt from the prior's clips (figure 1). Beyond the paper:
silhouettes where the take has them, annealing, a velocity model, a least-squares fit, and a whole-take refinement.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.key_poses import KeyPoses, no_fit_error
from quadrig.hull.tracking.passes import NewTracker
from quadrig.hull.tracking.solving import finish, solve_extended
from quadrig.methods.limbs.appearance import Appearance, read_patches
from quadrig.methods.limbs.dynamics import Dynamics, read_prior
from quadrig.methods.limbs.initialisation import check_take, initialise
from quadrig.methods.limbs.roi_cache import RoiCache
from quadrig.methods.limbs.tracker import LimbTracker, Options, track_without_recovery
from quadrig.pipeline.result_assembly import Solution, assemble
from quadrig.pipeline.threads import view_pool
from quadrig.result import Result
from quadrig.settings import Settings

USES_DETECTOR = False


def track(take: Take, settings: Settings, progress: Progress) -> list[Result]:
    check_take(take, settings)
    appearance = Appearance(read_patches(settings.templates) if settings.templates else {})
    prior = read_prior(settings.prior, take.fps, progress)
    with view_pool(len(take.views)) as pool, initialise(take, settings, pool, progress) as (cache, keys):
        solution = solve(cache, keys, settings, appearance, prior, pool, progress)
    if solution is None:
        raise no_fit_error(take, "pictures")
    few = ["Two cameras often lose a forearm or a shin: three or more are better."] * (len(take.views) == 2)
    return [assemble(take, settings, replace(solution, notes=(*keys.notes, *few, *solution.notes)))]


def solve(
    cache: CropCache, keys: KeyPoses, settings: Settings, appearance: Appearance, prior: Sequence[Array],
    pool: Executor, progress: Progress,
) -> Solution | None:  # fmt: skip
    """Track from the key poses, and refine; None if the body fits in no frame."""
    plates, random = not isinstance(cache, RoiCache), np.random.default_rng(settings.seed)
    options = Options.of(settings, plates=plates)
    dynamics = Dynamics.learn(keys.body, prior, cache.fps, extended=options.extended)

    def trackers(fitter: SilhouetteFitter) -> NewTracker:
        return partial(LimbTracker, fitter, options, dynamics, appearance, pool, random)

    if options.masked:
        return solve_extended(cache, keys, trackers, settings, pool, progress)
    tracked = track_without_recovery(cache, trackers(SilhouetteFitter(keys.body, cache)), keys.poses, progress)
    return finish(keys.body, cache, tracked, pool, progress, masked=plates, hold=not options.extended)
