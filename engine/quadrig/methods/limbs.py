"""Markerless capture guided by end-effectors, with no neural model (Wang, Wang, Deng and Luo).

Follow the forearms and shins by their looks and edges, each with its own particle filter. Follow the full pose with
another, weighed by edges and by those goals, and moved as the prior's clips move. Beyond the paper: silhouettes where
the take has them, annealing, a velocity model, a polish by least squares, and a refinement of the whole take.
"""

import os
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from quadrig.acquisition import acquire, pose_from_hull
from quadrig.arrays import Array
from quadrig.body import pose
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS, NEUTRAL
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.stages.foregrounds import has_foregrounds, open_foregrounds
from quadrig.stages.given_body import given_body
from quadrig.stages.given_start import read_start
from quadrig.stages.limbs.appearance import Appearance, read_patches
from quadrig.stages.limbs.dynamics import Dynamics, read_prior
from quadrig.stages.limbs.following import LimbFollower, Plan
from quadrig.stages.limbs.polish import match_edges
from quadrig.stages.limbs.viewfinder import Viewfinder, open_viewfinder
from quadrig.stages.results import Solve, assemble
from quadrig.stages.silhouettes.cover import LOST, Track, cover
from quadrig.stages.silhouettes.following import Cues, Follower
from quadrig.stages.silhouettes.reel import record
from quadrig.stages.silhouettes.solving import fit_build, refine
from quadrig.vision.voxels import carve

_FEWEST_ACQUIRING = 3  # cameras; the hull of two is mostly not the body
_VOXEL = 0.03  # metres, of the hulls in which a lost performer is looked for
_SILHOUETTE_TRUST, _EDGE_TRUST = (LOST - 0.1, 0.95), (0.4, 0.8)  # a segment's agreement at confidence 0 and 1
_SIZE_SLACK = 0.02  # metres between --height and the height of --start, past which the user is told


def track(take: Take, settings: Settings, progress: Progress) -> Result:
    """Track the performer of a take."""
    plates = has_foregrounds(take)
    _check(take, settings, plates=plates)
    plan, saved = Plan.of(settings, plates=plates), given_body(settings)
    appearance = Appearance(read_patches(settings.templates) if settings.templates else {})
    prior = read_prior(settings.prior, take.fps, progress)
    foregrounds, notes = open_foregrounds(take) if plates else (), []
    if settings.start:
        body, first = read_start(settings.start, saved)
        keys = {0: first}
        if settings.height and not saved and abs(settings.height - body.height) > _SIZE_SLACK:
            notes.append("--height was ignored: the bones' lengths are those of --start.")
    else:
        acquired = acquire(take, foregrounds, progress, height=settings.height, body=saved)
        body, notes = acquired.body, list(acquired.notes)
        keys = dict(zip(map(int, acquired.frames), acquired.poses, strict=True))
    if len(take.views) < _FEWEST_ACQUIRING:
        notes.append("Two cameras often lose a forearm or a shin: three or more are better.")
    dynamics = Dynamics.learn(body, prior, take.fps, extended=plan.extended)
    with (
        ThreadPoolExecutor(min(len(take.views), os.cpu_count() or 1)) as pool,
        record(take, foregrounds, pool, progress) if plates else open_viewfinder(take) as reel,
    ):
        random = np.random.default_rng(settings.seed)
        if plates:
            body, keys = _measure(Follower(body, reel, Cues(), pool, random), keys, settings)
        follower = LimbFollower(body, reel, plan, dynamics, appearance, pool, random)
        solved = solve(follower, keys, len(take.times), pool, progress)
    if solved is None:
        remedy = "Check the plates or masks and the calibration, and that any --start or --body is this performer's"
        raise InputError(take.folder, "the body fits the pictures in no frame", remedy)
    return assemble(take, settings, replace(solved, notes=(*notes, *solved.notes)))


def solve(
    follower: LimbFollower, keys: Mapping[int, Array], count: int, pool: Executor, progress: Progress
) -> Solve | None:
    """Track `count` frames from `keys`, which are poses by frame; None if the body never fits."""
    body, reel, plan = follower.body, follower.reel, follower.plan
    if plan.masked:
        tracked = cover(follower, keys, partial(_find, follower), progress)
        found = tracked.found
    else:  # nothing tells a lost track for sure, nor finds the performer again
        tracked = _follow_through(follower, keys, count, progress)
        found = tracked.agreement > 0
    if not found.any():
        return None
    poses = pose.fill_gaps(tracked.poses, found)
    if plan.extended:
        poses = refine(body, reel, poses, found, pool, progress, None if plan.masked else match_edges)
    doubted, trusted = _EDGE_TRUST if isinstance(reel, Viewfinder) else _SILHOUETTE_TRUST
    agreement = np.minimum(tracked.joints, tracked.agreement[:, None] + (1 - trusted))
    confidence = np.clip((agreement - doubted) / (trusted - doubted), 0, 1) * found[:, None]
    lost = f"The performer was lost in {(~found).sum()} of {count} frames, which are interpolated."
    errors = np.where(found[:, None], tracked.errors, np.nan)
    return Solve(body, poses, reel.fps, confidence, errors, () if found.all() else (lost,))


def _check(take: Take, settings: Settings, *, plates: bool) -> None:
    take.require_cameras(2 if settings.start else _FEWEST_ACQUIRING)
    if not take.has_video:
        raise InputError(take.folder, "the limbs method needs pictures, and it has only detections", "Add its videos")
    if not (plates or settings.start):
        cause = "the limbs method needs a first pose, and not every camera has a background plate or masks to find it"
        remedy = "Give --start, or save the empty room in backgrounds/, or use the markerless method"
        raise InputError(take.folder, cause, remedy)


def _measure(follower: Follower, keys: dict[int, Array], settings: Settings) -> tuple[Body, dict[int, Array]]:
    """The body with the performer's girths, and the key poses, fitted to their silhouettes."""
    if not settings.start:
        keys = {frame: follower.settle(frame, key) for frame, key in keys.items()}
    fitting = {frame: key for frame, key in keys.items() if follower.judge(frame, key).overall >= LOST}
    if settings.body or not fitting:
        return follower.body, keys
    frames, poses = np.array([*fitting]), np.array([*fitting.values()])
    return fit_build(follower.body, follower.reel, frames, poses, hold=bool(settings.start)), fitting


def _follow_through(follower: LimbFollower, keys: Mapping[int, Array], count: int, progress: Progress) -> Track:
    """Both ways from the first key pose, to the take's ends."""
    blank = np.zeros((count, len(JOINTS))), np.full((count, len(follower.reel.cameras)), np.nan)
    tracked, key = Track(np.tile(NEUTRAL, (count, 1)), np.full(count, -1.0), *blank), min(keys)
    back = follower.follow(range(key, -1, -1), keys[key])
    onward = islice(follower.follow(range(key, count), keys[key]), 1, None)
    for step in reporting(chain(back, onward), progress, "Tracking", count):
        tracked.offer(step)
    return tracked


def _find(follower: Follower, frame: int) -> Array | None:
    """A frame's pose from its hull alone."""
    cutouts = [cutout for cutout in follower.reel[frame] if cutout]
    hull = carve([cutout.camera for cutout in cutouts], [cutout.soft for cutout in cutouts], _VOXEL)
    return pose_from_hull(follower.body, hull) if len(hull.points) else None
