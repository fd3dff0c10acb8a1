"""Estimate the pose in a key frame from its hull alone, with no earlier pose to start from."""

from collections.abc import Sequence

import numpy as np

from quadrig.body import pose
from quadrig.body.model import Body
from quadrig.body.skeleton import ORIENTATION, POSE_SIZE
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.hull.acquisition import direct_search, skeleton_fit, voxel_fit
from quadrig.hull.acquisition.chain_segments import segments_of
from quadrig.hull.acquisition.chains import Chains, segment
from quadrig.hull.acquisition.contour_rays import find_contour_rays
from quadrig.hull.acquisition.voxel_cue import Volume
from quadrig.hull.voxels import Hull

_LITRES = (8.0, 400.0)  # from a small child to a large adult's hull in three cameras
_MAX_EXTENT = 3.0  # metres
_MIN_MARGIN = 3.0  # the cost by which one facing direction must beat the other
_TURN_SIGMA, _TURN_RATE = 0.25, 1.5  # radians, and radians a second: the standard deviation of a turn


def could_be_a_person(hull: Hull) -> bool:
    """Whether a hull is of a size to be worth fitting."""
    litres = 1000 * len(hull.points) * hull.size**3
    return _LITRES[0] <= litres <= _LITRES[1] and np.ptp(np.percentile(hull.points, (1, 99), 0), 0).max() < _MAX_EXTENT


def evenly_spaced(frames: Sequence[int], count: int) -> list[int]:
    """At most `count` of the frames, evenly spaced from the first to the last."""
    return [frames[at] for at in np.linspace(0, len(frames) - 1, min(count, len(frames))).round().astype(int)]


def fit_both_facings(body: Body, volume: Volume, chains: Chains | None) -> Array:
    """(2, POSE_SIZE) the body fitted to a hull, facing forwards and backwards."""
    if chains is None:
        return direct_search.search(body, volume)
    poses = skeleton_fit.poses_on_lines(body, skeleton_fit.lines_facing_both_ways(chains))
    volumes = [registered(body, volume, chains, facing) for facing in range(2)]
    return voxel_fit.fit(body, poses, volumes, voxel_fit.COARSE[2:] + voxel_fit.FINE[:2])


def registered(body: Body, volume: Volume, chains: Chains | None, facing: int) -> Volume:
    """The volume with its samples tied to the segments of their chains, if it has chains.

    Contour rays are left free: a ray may graze several chains, and tied to one they fit less well.
    """
    if chains is None or volume.directions.any():
        return volume
    return volume.registered(chains.points, segments_of(chains, facing, body))


def choose_facing(body: Body, pairs: Array, volumes: Sequence[Volume], times: Array) -> tuple[Array, Array]:
    """Which of each frame's pair of poses faces the right way, and whether that choice is unambiguous."""
    costs = voxel_fit.costs(body, pairs.reshape(-1, POSE_SIZE), [volume for volume in volumes for _ in range(2)])
    chosen, margins = resolve_facing(pairs, costs.reshape(-1, 2), times)
    return chosen, margins >= _MIN_MARGIN


def resolve_facing(poses: Array, costs: Array, times: Array) -> tuple[Array, Array]:
    """Which of each frame's two `poses` (frames, 2, POSE_SIZE) is right, and the cost margin (frames,) over the other.

    `costs` (frames, 2) are the fitting errors: feet, knees, elbows and head fit badly backwards. A forward-backward
    pass adds the cost of turning between consecutive frames.
    """
    before, after = np.broadcast_arrays(poses[:-1, :, None], poses[1:, None])
    angles = np.linalg.norm(pose.difference(after, before)[..., ORIENTATION], axis=-1)
    turns = (angles / (_TURN_SIGMA + _TURN_RATE * np.diff(times))[:, None, None]) ** 2 / 2
    past, future = np.zeros_like(costs), np.zeros_like(costs)
    for step in range(len(turns)):
        past[step + 1] = ((past[step] + costs[step])[:, None] + turns[step]).min(axis=0)
        future[-step - 2] = (future[-step - 1] + costs[-step - 1] + turns[-step - 1]).min(axis=1)
    totals = past + costs + future
    return totals.argmin(axis=1), np.abs(totals[:, 0] - totals[:, 1])


def pose_from_hull(body: Body, hull: Hull, cameras: Sequence[Camera] = (), masks: Sequence[Array] = ()) -> Array | None:
    """The pose (POSE_SIZE,) of a known body in one hull; None if the pose or its facing direction is unreliable.

    Give the `cameras` and `masks` that it was carved from, so that phantom limbs in a hull from few views are ignored.
    """
    if not could_be_a_person(hull):
        return None
    volume = Volume.of(hull, find_contour_rays(cameras, masks, hull))
    chains = segment(hull)
    for guide in (chains, None) if chains else (None,):
        pair = fit_both_facings(body, volume, guide)
        chosen, unambiguous = choose_facing(body, pair[None], [volume], np.zeros(1))
        start = direct_search.place_limbs(body, pair[chosen[0]], volume)
        poses = voxel_fit.fit(body, start[None], [volume], voxel_fit.FINE, len(volume.surface))
        if unambiguous[0] and voxel_fit.reliable(body, poses, [volume])[0]:
            return poses[0]
    return None


def pose_from_chains(body: Body, hull: Hull) -> Array | None:
    """As `pose_from_hull`, in the paper's way: from the voxels alone, and only if splines split them into chains."""
    if not could_be_a_person(hull) or (chains := segment(hull, by_splines=True)) is None:
        return None
    volume = Volume.of(hull)
    pair = fit_both_facings(body, volume, chains)
    (chosen,), (unambiguous,) = choose_facing(body, pair[None], [volume], np.zeros(1))
    return pair[chosen] if unambiguous and voxel_fit.reliable(body, pair[[chosen]], [volume])[0] else None
