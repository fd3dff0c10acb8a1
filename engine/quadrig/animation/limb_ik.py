"""Two-bone IK for arms and legs, and lowering of the body where a limb cannot reach its target."""

from dataclasses import replace

import numpy as np

from quadrig.animation.easing import ease, envelope
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array, unit

_STRAIGHT = 0.998  # of a limb's length; any nearer to straight, its knee or elbow snaps
_SMOOTHING = 0.2  # seconds either side over which the body sinks
_STANDING = 0.7  # the cosine of a limb's lean; lowering the body does little for one that leans more
# Sines of the angle between the upper bone and the line to the limb's end:
_NEARLY_STRAIGHT = 0.05  # below this, the plane of the bend is mostly noise
_CLEARLY_BENT = 0.4  # above this, the plane is taken as it is; a joint is not overstretched by half as much


def lower_to_reach(clip: Clip, legs: list[list[int]], ankles: Array, loop: bool = False) -> Clip:
    """The clip with its body lowered, smoothly, wherever a leg would be too short for `ankles` (frames, 2, 3)."""
    drop = needed_drop(clip.world()[0][:, legs], ankles, clip.fps, loop=loop)
    return replace(clip, root=clip.root - np.outer(drop, (0, 0, 1)))


def needed_drop(joints: Array, targets: Array, fps: float, wanted: Array | bool = True, loop: bool = False) -> Array:
    """(frames,) how far a body must sink for limbs (frames, limbs, 3, 3) to reach their `wanted` targets."""
    down = joints[:, :, 0] - targets
    distance = np.linalg.norm(down, axis=-1)
    standing = wanted & (down[..., 2] > _STANDING * distance)
    length = np.linalg.norm(np.diff(joints, axis=2), axis=-1).sum(axis=-1)
    shortfall = np.maximum(distance - _STRAIGHT * length, 0) * distance / np.maximum(down[..., 2], 1e-6)
    return envelope(np.where(standing, shortfall, 0).max(axis=1), _SMOOTHING, fps, loop)


def reach_of(joints: Array) -> Array:
    """How far a limb's three `joints` (..., 3, 3) may stretch: to nearly straight, or as far as they do already."""
    length = np.linalg.norm(np.diff(joints, axis=-2), axis=-1).sum(axis=-1)
    return np.asarray(np.maximum(_STRAIGHT * length, np.linalg.norm(joints[..., 2, :] - joints[..., 0, :], axis=-1)))


def reach_for(clip: Clip, limbs: list[list[int]], targets: Array, ends: Array | None = None) -> Clip:
    """Bend and swing `limbs` so that their ends follow `targets` (frames, limbs, 3), or come as near as they can.

    The ends take the world rotations `ends` (frames, limbs, 4), or else keep theirs.
    """
    (positions, matrices), local = clip.world(), clip.rotations.copy()
    for index, limb in enumerate(limbs):
        start, middle, end = (positions[:, joint] for joint in limb)
        bones, wanted = (middle - start, end - middle), targets[:, index] - start
        upper, lower = (np.linalg.norm(bone, axis=-1, keepdims=True) for bone in bones)
        span = np.linalg.norm(wanted, axis=-1, keepdims=True)
        span = span.clip(np.abs(upper - lower) + 1e-6, reach_of(positions[:, limb])[:, None])
        swing = swing_between(end - start, wanted)
        pole = rotated(swing, pole_of(positions[:, limb], matrices[:, limb[0]]))
        along = (span**2 + upper**2 - lower**2) / (2 * span)
        first = along * unit(wanted) + np.sqrt(np.maximum(upper**2 - along**2, 0)) * pole
        turns = [
            rotations.multiply(swing_between(rotated(swing, old), new), swing)
            for old, new in zip(bones, (first, span * unit(wanted) - first), strict=True)
        ]
        world = rotations.from_matrix(matrices[:, limb])
        goals = [rotations.multiply(turn, world[:, joint]) for joint, turn in enumerate(turns)]
        goals.append(world[:, 2] if ends is None else ends[:, index])
        for joint, inherited, goal in zip(limb, (np.array([1.0, 0, 0, 0]), *turns), goals, strict=True):
            parent = rotations.multiply(inherited, rotations.from_matrix(matrices[:, clip.parents[joint]]))
            local[:, joint] = rotations.multiply(rotations.invert(parent), goal)
    return replace(clip, rotations=rotations.continuous(local))


def pole_of(joints: Array, upper: Array) -> Array:
    """(frames, 3) the way that a knee or elbow points, for `joints` (frames, 3, 3) and the `upper` bone's rotations.

    A straight or overstretched limb takes the plane in which it usually bends, so the direction never flips.
    """
    bone, axis = unit(joints[:, 1] - joints[:, 0]), unit(joints[:, 2] - joints[:, 0])
    normal = np.cross(bone, axis)
    # A limb that never bends is taken for a leg that faces as the skeleton does.
    hinge = upper @ unit(np.einsum("fij,fi->j", upper, normal) + np.array([1e-6, 0, 0]))
    usual, actual = unit(np.cross(axis, hinge)), np.cross(axis, normal)
    lacking = np.maximum(_NEARLY_STRAIGHT - (actual * usual).sum(axis=-1), 0)
    doubt = 1 - ease(2 * np.linalg.norm(actual, axis=-1) / _CLEARLY_BENT - 1)
    return unit(actual + usual * (lacking * doubt)[:, None])


def swing_between(source: Array, target: Array) -> Array:
    """(..., 4) the smallest rotations from directions `source` (..., 3) to directions `target`."""
    source, target = np.broadcast_arrays(unit(source), unit(target))
    cosine = (source * target).sum(axis=-1, keepdims=True)
    return unit(np.concatenate([np.maximum(1 + cosine, 1e-9), np.cross(source, target)], axis=-1))


def rotated(turns: Array, vectors: Array) -> Array:
    """`vectors` (..., 3) turned by quaternions (..., 4)."""
    return np.asarray((rotations.to_matrix(turns) @ vectors[..., None])[..., 0])
