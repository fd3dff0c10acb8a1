"""From hulls to a body: key frames, stature, skeleton and poses, then super-quadrics and poses (figure 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from os import PathLike

import numpy as np

from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, reporting, silent
from quadrig.hull.acquisition import direct_search, key_frames, skeleton_fit, voxel_cue, voxel_fit
from quadrig.hull.acquisition.chains import Chains, segment
from quadrig.hull.acquisition.voxel_cue import ContourRays, Volume
from quadrig.hull.shape import ShapeParameters, shape_deviation
from quadrig.hull.shape_fit import Match, fit_shape
from quadrig.hull.voxels import Hull

KEY_FRAMES = 20
_MIN_SEGMENTED = 4  # frames that must split into chains for the skeleton to be measured on them
_MIN_FRAMES = 12  # topped up with frames that are fitted by direct search, which is ten times slower
_HEIGHT_RATIOS = (1.0, 0.76, 1.2)  # a hull's height over the performer's: standing, sitting, and with arms up
_HEIGHTS, _USUAL_HEIGHTS = (0.9, 2.2), (1.2, 2.1)  # metres
_EVIDENCE = 6.0  # independent frames that all the key frames count as
_MAX_SHAPE_DEVIATION = 0.55  # radii 1.7 times the average all over, which no clothed person reaches
_REMEDY = (
    "Have the performer stand for a second in view of every camera, with feet apart and arms held out, "
    "and check that the foreground masks show the performer alone; or give a starting pose"
)
_PUBLISHED_REMEDY = (
    "The paper's acquisition needs about eight cameras, and a performer with feet apart and arms held out. "
    "Leave out --as-published, or give --start"
)


@dataclass(frozen=True)
class Acquired:
    """A performer's body, and its poses in the key frames."""

    body: Body
    frames: Array  # (key frames,) increasing indices
    poses: Array  # (key frames, POSE_SIZE)
    notes: tuple[str, ...] = ()  # sentences for the user


def acquire_from_hulls(
    hulls: Sequence[Hull],
    times: Array,
    progress: Progress = silent,
    height: float | None = None,
    body: Body | None = None,
    subject: str | PathLike[str] = "the hulls",
    rays: Sequence[ContourRays | None] | None = None,
    *,
    as_published: bool = False,
) -> Acquired:
    """Measure the performer in `hulls`, seen at increasing `times` in seconds. Given a `body`, only pose it.

    `as_published` splits the hulls by splines, rejects those that do not split, and searches for no limb.
    """
    frames, found = _key_frames(hulls, progress, subject, as_published)
    volumes = [Volume.of(hulls[frame], rays[frame] if rays else None) for frame in frames]
    split = sum(chains is not None for chains in found)
    fitted = body or ShapeParameters.typical(height or _stature(volumes, found)).body
    each = reporting(zip(volumes, found, strict=True), progress, "Posing key frames", len(frames))
    pairs = np.array([key_frames.fit_both_facings(fitted, *frame) for frame in each])
    chosen, clear = key_frames.choose_facing(fitted, pairs, volumes, times[frames])
    poses = pairs[np.arange(len(frames)), chosen]
    tied = [key_frames.registered(fitted, *frame) for frame in zip(volumes, found, chosen, strict=True)]
    if body is None:
        progress("Measuring the body", 0, 1)
        typical = voxel_fit.typical(fitted, poses, volumes)
        frames, poses, chosen, clear = frames[typical], poses[typical], chosen[typical], clear[typical]
        volumes, tied, found = [*compress(volumes, typical)], [*compress(tied, typical)], [*compress(found, typical)]
        fitted, poses = _fit_bones(fitted, poses, found, chosen, height)
        fitted, poses = _fit_shape(fitted, poses, tied, height, search=not as_published)
        progress("Measuring the body", 1, 1)
    poses = voxel_fit.fit(fitted, poses, tied, voxel_fit.FINE, len(volumes[0].surface))

    reliable = voxel_fit.reliable(fitted, poses, volumes)
    kept = reliable & clear & voxel_fit.typical(fitted, poses, volumes)
    if body is None and shape_deviation(fitted) > _MAX_SHAPE_DEVIATION:
        cause = "no key frame is usable: what fills the visual hull is not built like a person, or is joined to a prop"
        raise InputError(subject, cause, _REMEDY)
    if not kept.any():
        cause = f"no key frame is usable: {_fault(fitted, poses, volumes, reliable)}"
        raise InputError(subject, cause, _PUBLISHED_REMEDY if as_published else _REMEDY)
    notes = [] if body else _notes(fitted, height is not None, split, len(hulls))
    return Acquired(fitted, frames[kept], poses[kept], tuple(notes))


def _key_frames(
    hulls: Sequence[Hull], progress: Progress, subject: str | PathLike[str], as_published: bool
) -> tuple[Array, list[Chains | None]]:
    """The increasing indices of the hulls to fit, and the chains of those that split into them."""
    whole = [frame for frame, hull in enumerate(hulls) if key_frames.could_be_a_person(hull)]
    if not whole:
        litres = np.median([1000 * len(hull.points) * hull.size**3 for hull in hulls] or 0)
        cause = f"in no frame is the visual hull the size of a person (it holds about {litres:.0f} litres, not 100)"
        raise InputError(subject, cause, "Check the calibration's scale, and that the masks show the performer alone")
    tried = reporting(whole, progress, "Finding key frames", len(whole))
    chains = {frame: segment(hulls[frame], by_splines=as_published) for frame in tried}
    split = key_frames.evenly_spaced([frame for frame in whole if chains[frame]], KEY_FRAMES)
    if as_published and not split:
        cause = "no key frame is usable: the limbs are never all clear of the body, as the paper's method needs"
        raise InputError(subject, cause, _PUBLISHED_REMEDY)
    others = [frame for frame in whole if not (chains[frame] or as_published)]
    direct = key_frames.evenly_spaced(others, max(_MIN_FRAMES - len(split), 0))
    frames = sorted({*split, *direct})
    return np.array(frames), [chains[frame] for frame in frames]


def _notes(body: Body, height_given: bool, split: int, tried: int) -> list[str]:
    """Notes for the user on a body measured from `tried` hulls, of which `split` gave chains."""
    notes = []
    if not height_given and not _USUAL_HEIGHTS[0] <= body.height <= _USUAL_HEIGHTS[1]:
        notes.append(f"The performer measures {body.height:.2f} m. If that is wrong, check the calibration's scale.")
    if split < _MIN_SEGMENTED:
        notes.append(
            f"The limbs were clear of the body in {split} of the {tried} frames tried. "
            "A second with feet apart and arms held out would measure the body better."
        )
    return notes


def _stature(volumes: Sequence[Volume], found: Sequence[Chains | None]) -> float:
    """Estimate the height: from the chains' lengths, or else by fitting bodies to one of the taller hulls."""
    chains = list(filter(None, found))
    if len(chains) >= min(_MIN_SEGMENTED, len(found)):
        return float(np.clip(skeleton_fit.rough_stature(chains), *_HEIGHTS))
    extents = np.array([np.ptp(np.percentile(volume.surface[:, 2], (0.2, 99.8))) for volume in volumes])
    tall = np.argsort(extents)[len(extents) * 2 // 3]
    heights = np.clip(extents[tall] / np.array(_HEIGHT_RATIOS), *_HEIGHTS)
    costs = [
        voxel_fit.costs(body, direct_search.search(body, volumes[tall]), [volumes[tall]] * 2).min()
        for body in (ShapeParameters.typical(height).body for height in heights)
    ]
    return float(heights[np.argmin(costs)])


def _fit_bones(
    body: Body, poses: Array, found: Sequence[Chains | None], facings: Array, height: float | None
) -> tuple[Body, Array]:
    """The body and poses fitted to the chains of the frames that have them, if enough do."""
    segmented = np.array([chains is not None for chains in found])
    if segmented.sum() < _MIN_SEGMENTED:
        return body, poses
    faced = zip(filter(None, found), facings[segmented], strict=True)
    lines = np.array([skeleton_fit.lines_facing_both_ways(chains)[facing] for chains, facing in faced])
    poses = poses.copy()
    if height is None:
        body, poses[segmented] = skeleton_fit.search_stature(body.height, poses[segmented], lines)
    body, poses[segmented] = skeleton_fit.fit_skeleton(body, poses[segmented], lines, height)
    return body, poses


def _fit_shape(
    body: Body, poses: Array, volumes: Sequence[Volume], height: float | None, *, search: bool
) -> tuple[Body, Array]:
    def match(sigma: float, count: int) -> Match:
        return lambda body, posed: [voxel_cue.match(body, posed, volumes, sigma, count)]

    shape = ShapeParameters.typical(body.height).with_bones_of(body)
    poses = voxel_fit.fit(shape.body, poses, volumes, voxel_fit.COARSE[2:])
    shape, poses = fit_shape(shape, poses, match(0.02, 600), height, 4, _EVIDENCE)
    if search:
        poses = np.array([direct_search.place_limbs(shape.body, *frame) for frame in zip(poses, volumes, strict=True)])
    shape, poses = fit_shape(shape, poses, match(0.01, len(volumes[0].surface)), height, 8, _EVIDENCE)
    return shape.body, poses


def _fault(body: Body, poses: Array, volumes: Sequence[Volume], reliable: Array) -> str:
    if reliable.any():
        return "the body fits the hull as well backwards as forwards"
    explained, outside = (100 * np.median(shares) for shares in voxel_fit.coverage(body, poses, volumes))
    return (
        f"the best body, {body.height:.2f} m tall, explains {explained:.0f}% of the outline and has {outside:.0f}% of "
        "its skin outside the hull, as when a chair, a shadow or a second person is in the masks, or a limb is not"
    )
