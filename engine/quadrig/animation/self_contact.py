"""Hands against the character's own body: they meet when the performer's do, and stay out of its head and trunk."""

from dataclasses import dataclass

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.character import Character
from quadrig.animation.contacts import HAND
from quadrig.animation.easing import ease, smoothed
from quadrig.animation.limb_ik import reach_for, reach_of
from quadrig.animation.skin import DIRECTIONS, Skin
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit

_MEETING = (
    0.18,
    0.4,
)  # of the leg's length, between the palms: nearer than the first they meet; beyond the second, not
_PASSES = 12  # leaving one shape may enter another, or go out of reach
_SMOOTHING = 0.1  # seconds either side over which a hand makes way
_EASINGS = 3  # times that its detour is smoothed, and pushed out again
_ROUNDING = 0.15  # of a shape's radius: ways out that are no longer than the shortest by this much share the direction
_FACING = 0.1  # the least cosine between the way out and a face through which it may lead
_STRETCHED = 0.9  # of an arm's reach; from here on, the way out turns to lie across the arm
_CHUNK = 256  # frames whose vertices are projected on every direction at once
_UNMOVED = 1e-4  # metres


@dataclass(frozen=True)
class _Obstacle:
    """Where one wrist may not be, for its hand to stay out of one convex shape: a polytope in that shape's axes."""

    axes: Array  # (frames, 3, 3)
    extents: Array  # (frames, directions) along `DIRECTIONS`
    radius: float


def join_hands(clip: Clip, character: Character, source: Clip) -> Clip:
    """The clip with its palms placed against each other as the `source`'s are, wherever those are near."""
    roles, rest = bone_map.guess(source, "the motion"), source.rest_positions()
    leg, (wrists, elbows) = (
        bone_map.leg_length(rest, roles),
        ([roles[s + p] for s in SIDES] for p in ("Hand", "ForeArm")),
    )
    theirs = _between_palms(source, wrists, HAND * leg * unit(rest[wrists] - rest[elbows]))
    share = 1 - ease((np.linalg.norm(theirs, axis=-1) / leg - _MEETING[0]) / (_MEETING[1] - _MEETING[0]))
    arms, fingers = character.limbs[2:], np.array([character.hand(side)[0] for side in SIDES])
    size = np.linalg.norm(fingers, axis=-1).mean() / (HAND * leg)
    change = share[:, None] * (size * theirs - _between_palms(clip, [arm[-1] for arm in arms], fingers))
    joints = clip.world()[0][:, arms]
    targets = joints[:, :, 2] + np.stack([-change, change], axis=1) / 2
    for _ in range(_PASSES):  # both hands move together to where both arms can reach
        targets += (_within_reach(targets, joints) - targets).sum(axis=1, keepdims=True) * share[:, None, None]
    return _with_wrists_at(clip, arms, joints, targets)


def clear_hands(clip: Clip, character: Character, gently: bool = True) -> Clip:
    """The clip with its hands moved out of its head and trunk: `gently`, or else only in the frames that need it."""
    (positions, matrices), arms = clip.world(), character.limbs[2:]
    joints, shapes = positions[:, arms], _shapes(clip, character)
    targets = joints[:, :, 2].copy()
    extents = [_extents(skin, character, positions, matrices, matrices[:, joint]) for joint, skin in shapes]
    for side, (_, _, wrist) in enumerate(arms):
        hand = character.hand_mesh(SIDES[side])
        obstacles = []
        for (joint, skin), extent in zip(shapes, extents, strict=True) if len(hand.points) else ():
            behind = _extents(hand, character, positions - positions[:, wrist, None], matrices, -matrices[:, joint])
            obstacles.append(_Obstacle(matrices[:, joint], extent + behind, np.ptp(skin.points, axis=0).mean() / 2))
        start = joints[:, side, 2]
        targets[:, side] = _outside(start, joints[:, side], obstacles)
        for _ in range(_EASINGS if gently else 0):
            eased = start + smoothed(targets[:, side] - start, _SMOOTHING, clip.fps)
            targets[:, side] = _outside(_within_reach(eased, joints[:, side]), joints[:, side], obstacles)
    return _with_wrists_at(clip, arms, joints, targets)


def _between_palms(clip: Clip, wrists: list[int], fingers: Array) -> Array:
    positions, matrices = clip.world()
    palms = positions[:, wrists] + np.einsum("fhij,hj->fhi", matrices[:, wrists], fingers / 2)
    return np.asarray(palms[:, 1] - palms[:, 0])


def _with_wrists_at(clip: Clip, arms: list[list[int]], joints: Array, targets: Array) -> Clip:
    moved = np.flatnonzero(np.abs(targets - joints[:, :, 2]).max(axis=(0, 2)) > _UNMOVED)
    return reach_for(clip, [arms[side] for side in moved], targets[:, moved]) if len(moved) else clip


def _within_reach(targets: Array, joints: Array) -> Array:
    arm = targets - joints[..., 0, :]
    return np.asarray(
        joints[..., 0, :] + unit(arm) * np.minimum(np.linalg.norm(arm, axis=-1), reach_of(joints))[..., None]
    )


def _shapes(clip: Clip, character: Character) -> list[tuple[int, Skin]]:
    """The lower and upper trunk and the head, each with the joint in whose axes it is measured."""
    mesh, roles, up = character.mesh, character.roles, character.axes[:, 2]
    joints, heights, rest = mesh.joints[:, 0], mesh.points @ up, character.rest @ up
    head, chest = roles.get("Head", -1), roles.get("Spine2", roles["Hips"])
    trunk = np.isin(joints, [joint for end in (chest, head) for joint in bone_map.lineage(clip, end) if joint != head])
    trunk |= np.isin(joints, [roles.get(side + "Shoulder", -1) for side in SIDES])
    shoulders = rest[roles["LeftArm"]]
    upper = heights > (rest[roles["Hips"]] + shoulders) / 2
    # Long hair would make the head's hull cover the shoulders.
    regions = [
        (roles["Hips"], trunk & ~upper),
        (chest, trunk & upper),
        (head, (joints == head) & (heights > shoulders)),
    ]
    return [(joint, mesh.only(region).outermost(as_one=True)) for joint, region in regions if region.any()]


def _extents(skin: Skin, character: Character, positions: Array, matrices: Array, axes: Array) -> Array:
    """(frames, directions) how far the posed skin reaches along `DIRECTIONS`, taken in `axes` (frames, 3, 3)."""
    points = (axes.swapaxes(1, 2) @ skin.posed(character.rest, positions, matrices)).astype(np.float32)
    chunks = (points[first : first + _CHUNK].swapaxes(1, 2) for first in range(0, len(points), _CHUNK))
    return np.concatenate([(chunk @ DIRECTIONS.T.astype(np.float32)).max(axis=1) for chunk in chunks])


def _outside(wrists: Array, arm: Array, obstacles: list[_Obstacle]) -> Array:
    """(frames, 3) the `wrists` pushed out of every obstacle, within the reach of the `arm` (frames, 3, 3)."""
    wrists, frames = wrists.copy(), np.arange(len(wrists))
    for _ in range(_PASSES):
        before = wrists[frames]
        for obstacle in obstacles:
            wrists[frames] += _way_out(wrists[frames], arm[frames], obstacle, frames)
            wrists[frames] = _within_reach(wrists[frames], arm[frames])
        frames = frames[np.abs(wrists[frames] - before).max(axis=1) > _UNMOVED]
    return wrists


def _way_out(wrists: Array, arm: Array, obstacle: _Obstacle, frames: Array) -> Array:
    axes = obstacle.axes[frames]
    depths = obstacle.extents[frames] - np.einsum("fij,fi->fj", axes, wrists) @ DIRECTIONS.T
    least = depths.min(axis=1, keepdims=True)
    way = unit((axes @ (np.exp((least - depths) / (_ROUNDING * obstacle.radius)) @ DIRECTIONS)[..., None])[..., 0])
    stretch = (wrists - arm[:, 0]) / reach_of(arm)[:, None]
    blocked = ease((np.linalg.norm(stretch, axis=-1) - _STRETCHED) / (1 - _STRETCHED))
    way = unit(way - unit(stretch) * (blocked * np.maximum((way * unit(stretch)).sum(axis=-1), 0))[:, None])
    facing = np.einsum("fij,fi->fj", axes, way) @ DIRECTIONS.T
    distance = (depths / np.maximum(facing, _FACING)).min(axis=1, keepdims=True)
    return np.asarray(way * np.maximum(distance, 0))
