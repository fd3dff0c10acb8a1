"""From hulls to a body: key frames, stature, skeleton and poses, then super-quadrics and poses (figure 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from os import PathLike

import numpy as np

from quadrig.acquisition import direct_search, key_frames, skeleton_fit, voxel_fit
from quadrig.acquisition.build_fit import Build, fit_build
from quadrig.acquisition.chains import Chains, segment
from quadrig.arrays import Array
from quadrig.body import proportions
from quadrig.body.model import Body
from quadrig.cues import voxels
from quadrig.cues.voxels import Rims, Volume
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting, silent
from quadrig.vision.voxels import Hull

KEY_FRAMES = 20
_ENOUGH = 6  # frames that split into chains; with fewer, others are fitted directly
_DIRECT_FRAMES = 12  # each costs as much as ten that split
_STANDING_SHARES = (1.0, 0.76, 1.2)  # a hull's height over the performer's: standing, sitting, and with arms up
_HEIGHTS = (0.9, 2.2)  # metres
_REMEDY = (
    "Have the performer stand for a second in view of every camera, with feet apart and arms held out, "
    "and check that the foreground masks show the performer alone; or give a starting pose"
)


@dataclass(frozen=True)
class Acquired:
    """A performer's body, and its poses in the key frames."""

    body: Body
    frames: Array  # (key frames,) rising indices
    poses: Array  # (key frames, POSE_SIZE)
    notes: tuple[str, ...] = ()  # sentences for the user


def acquire_from_hulls(
    hulls: Sequence[Hull],
    times: Array,
    progress: Progress = silent,
    height: float | None = None,
    body: Body | None = None,
    subject: str | PathLike[str] = "the hulls",
    rims: Sequence[Rims | None] | None = None,
) -> Acquired:
    """Measure the performer in `hulls`, seen at the rising `times` in seconds. Given a `body`, only pose it."""
    whole = [frame for frame, hull in enumerate(hulls) if key_frames.could_be_a_person(hull)]
    if not whole:
        raise InputError(subject, "in no frame is the visual hull the size of a person", _REMEDY)
    chains = {frame: segment(hulls[frame]) for frame in reporting(whole, progress, "Finding key frames", len(whole))}
    split = key_frames.spread_over([frame for frame in whole if chains[frame]], KEY_FRAMES)
    direct = [] if len(split) >= _ENOUGH else key_frames.spread_over(whole, _DIRECT_FRAMES)
    frames = np.array(sorted({*split, *direct}))
    volumes, found = (
        [Volume.of(hulls[frame], rims[frame] if rims else None) for frame in frames],
        [chains[frame] for frame in frames],
    )

    fitted = body or proportions.from_height(height or _stature(volumes, found))
    each = reporting(zip(volumes, found, strict=True), progress, "Posing key frames", len(frames))
    pairs = np.array([key_frames.both_ways(fitted, *frame) for frame in each])
    chosen, clear = key_frames.face(fitted, pairs, volumes, times[frames])
    poses = pairs[np.arange(len(frames)), chosen]
    if body is None:
        progress("Measuring the body", 0, 1)
        usual = voxel_fit.usual(fitted, poses, volumes)
        frames, poses, chosen, clear = frames[usual], poses[usual], chosen[usual], clear[usual]
        volumes, found = list(compress(volumes, usual)), list(compress(found, usual))
        if not direct:
            fitted, poses = _skeleton(fitted, poses, [each for each in found if each], chosen, height)
        fitted, poses = _flesh(fitted, poses, volumes, height)
        progress("Measuring the body", 1, 1)
    poses = voxel_fit.settle(fitted, poses, volumes, voxel_fit.FINE, len(volumes[0].surface))

    trusted = voxel_fit.trusted(fitted, poses, volumes)
    kept = trusted & clear & voxel_fit.usual(fitted, poses, volumes)
    if not kept.any():
        raise InputError(subject, f"no key frame is usable: {_fault(fitted, poses, volumes, trusted)}", _REMEDY)
    notes = []
    if direct:
        notes.append(
            f"The limbs were clear of the body in only {len(split)} of the {len(hulls)} frames tried, so the body was "
            "fitted to the hull directly. A second with feet apart and arms held out would measure it better."
        )
    return Acquired(fitted, frames[kept], poses[kept], tuple(notes))


def _stature(volumes: Sequence[Volume], found: Sequence[Chains | None]) -> float:
    """A first guess at the height: from the chains' lengths, or else the best fit to the tallest usual hull."""
    if all(found):
        return float(np.clip(skeleton_fit.rough_stature([each for each in found if each]), *_HEIGHTS))
    extents = np.array([np.ptp(np.percentile(volume.surface[:, 2], (0.2, 99.8))) for volume in volumes])
    tall = np.argsort(extents)[len(extents) * 2 // 3]
    heights = np.clip(extents[tall] / np.array(_STANDING_SHARES), *_HEIGHTS)
    costs = [
        voxel_fit.costs(body, direct_search.search(body, volumes[tall]), [volumes[tall]] * 2).min()
        for body in map(proportions.from_height, heights)
    ]
    return float(heights[np.argmin(costs)])


def _skeleton(
    body: Body, poses: Array, chains: Sequence[Chains], ways: Array, height: float | None
) -> tuple[Body, Array]:
    lines = np.array([skeleton_fit.lines_facing_both_ways(each)[way] for each, way in zip(chains, ways, strict=True)])
    if height is None:
        body, poses = skeleton_fit.search_stature(body.height, poses, lines)
    return skeleton_fit.fit_skeleton(body, poses, lines, height)


def _flesh(body: Body, poses: Array, volumes: Sequence[Volume], height: float | None) -> tuple[Body, Array]:
    build, poses = Build.average(body), voxel_fit.settle(body, poses, volumes, voxel_fit.COARSE[2:])
    build, poses = fit_build(build, poses, partial(voxels.match, volumes=volumes, spread=0.02, count=600), height, 4)
    poses = np.array([direct_search.place_limbs(build.body, *frame) for frame in zip(poses, volumes, strict=True)])
    build, poses = fit_build(build, poses, partial(voxels.match, volumes=volumes, spread=0.01), height, 8)
    return build.body, poses


def _fault(body: Body, poses: Array, volumes: Sequence[Volume], trusted: Array) -> str:
    if trusted.any():
        return "the body fits the hull as well backwards as forwards"
    explained, strays = (100 * np.median(shares) for shares in voxel_fit.agreement(body, poses, volumes))
    return f"the best fit explains {explained:.0f}% of the visual hull and leaves {strays:.0f}% of the body outside it"
