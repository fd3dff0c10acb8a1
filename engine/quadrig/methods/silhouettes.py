"""Markerless capture from silhouettes and motion, with no neural model (Sundaresan and Chellappa).

Acquire the performer's body and key poses from visual hulls. From a key frame, predict each pose from the segments'
pixel displacements and correct it with their energy images; when lost, start again from the next good key frame.
Beyond the paper: edges, long pulls and a search for lost limbs, then a refinement of the whole take.
"""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from quadrig.acquisition import acquire, pose_from_hull
from quadrig.arrays import Array
from quadrig.body import pose
from quadrig.body.model import Body
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.progress import Progress
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.stages.foregrounds import open_foregrounds
from quadrig.stages.given_body import given_body
from quadrig.stages.given_start import read_start
from quadrig.stages.results import Solve, assemble
from quadrig.stages.silhouettes.cover import LOST, cover
from quadrig.stages.silhouettes.following import Cues, Follower
from quadrig.stages.silhouettes.reel import Reel, record
from quadrig.stages.silhouettes.solving import fit_build, refine
from quadrig.vision.voxels import carve

_VOXEL = 0.03  # metres, of the hulls in which a lost performer is looked for
_FEWEST_ACQUIRING = 3  # cameras; the hull of two is mostly not the body
_DOUBTED, _TRUSTED = LOST - 0.1, 0.95  # a segment's agreement at confidence 0 and 1
_SIZE_SLACK = 0.02  # metres between --height and the height of --start, past which the user is told


def track(take: Take, settings: Settings, progress: Progress) -> Result:
    """Track the performer of a take."""
    take.require_cameras(2 if settings.start else _FEWEST_ACQUIRING)
    foregrounds, saved = open_foregrounds(take), given_body(settings)
    notes: Sequence[str] = ()
    if settings.start:
        body, first = read_start(settings.start, saved)
        keys = {0: first}
        if settings.height and not saved and abs(settings.height - body.height) > _SIZE_SLACK:
            notes = ("--height was ignored: the bones' lengths are those of --start.",)
    else:
        acquired = acquire(take, foregrounds, progress, height=settings.height, body=saved)
        body, notes = acquired.body, acquired.notes
        keys = dict(zip(map(int, acquired.frames), acquired.poses, strict=True))
    threads = min(len(take.views), os.cpu_count() or 1)
    with (
        ThreadPoolExecutor(threads) as pool,
        record(take, foregrounds, pool, progress, every_view=settings.as_published) as reel,
    ):
        solved = solve(reel, body, keys, settings, pool, progress)
    if solved is None:
        cause = "the body fits the silhouettes in no frame"
        remedy = "Check the plates or masks and the calibration, and that any --start or --body is this performer's"
        raise InputError(take.folder, cause, remedy)
    return assemble(take, settings, replace(solved, notes=(*notes, *solved.notes)))


def solve(
    reel: Reel, body: Body, keys: dict[int, Array], settings: Settings, pool: Executor, progress: Progress
) -> Solve | None:
    """Track a reel from `keys`, which are poses by frame; None if the body never fits."""
    random, cues = np.random.default_rng(settings.seed), Cues(extended=not settings.as_published)
    follower = Follower(body, reel, cues, pool, random)
    if not settings.start:
        keys = {frame: follower.settle(frame, key) for frame, key in keys.items()}
    fitting = {frame: key for frame, key in keys.items() if follower.judge(frame, key).overall >= LOST}
    if fitting and not settings.body and (settings.start or not settings.as_published):
        body = fit_build(body, reel, np.array([*fitting]), np.array([*fitting.values()]), hold=bool(settings.start))
        follower = Follower(body, reel, cues, pool, random)
    tracked = cover(follower, keys, partial(_find, follower), progress)
    if not (found := tracked.found).any():
        return None
    poses = pose.fill_gaps(tracked.poses, found)
    if not settings.as_published:
        if not settings.body:
            body = fit_build(body, reel, np.flatnonzero(found), poses[found])
        poses = refine(body, reel, poses, found, pool, progress)
    agreement = np.minimum(tracked.joints, tracked.agreement[:, None] + (1 - _TRUSTED))
    confidence = np.clip((agreement - _DOUBTED) / (_TRUSTED - _DOUBTED), 0, 1) * found[:, None]
    notes = []
    if settings.start and not fitting:
        notes.append("The pose of --start does not fit the first frame's silhouettes, so the performer was looked for.")
    if not found.all():
        notes.append(f"The performer was lost in {(~found).sum()} of {len(found)} frames, which are interpolated.")
    return Solve(body, poses, reel.fps, confidence, np.where(found[:, None], tracked.errors, np.nan), tuple(notes))


def _find(follower: Follower, frame: int) -> Array | None:
    """A frame's pose from its hull alone."""
    cutouts = [cutout for cutout in follower.reel[frame] if cutout]
    cameras, masks = [cutout.camera for cutout in cutouts], [cutout.soft for cutout in cutouts]
    hull = carve(cameras, masks, _VOXEL)
    return pose_from_hull(follower.body, hull, cameras, masks) if len(hull.points) else None
