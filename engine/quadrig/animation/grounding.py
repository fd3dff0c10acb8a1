"""Standing a character on the floor: what is planted stays on it, and no part of the skin goes through it.

The body takes the slow part of the correction, and IK on the limbs takes the rest.
"""

from dataclasses import replace

import numpy as np

from quadrig.animation.character import Character
from quadrig.animation.easing import bridged, envelope, faded, smoothed
from quadrig.animation.limb_ik import needed_drop, reach_for, reach_of
from quadrig.animation.planting import laid_flat, pinned_ends, steadying
from quadrig.animation.support import HANDS, KNEES, SOLES, Support
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit

_ENDS, _CORE = slice(0, 4), slice(4, None)  # of `PARTS`: those that IK can place, and those that move with the body
_FEET, _HANDS = slice(0, 2), slice(2, 4)
_SLIGHT = 0.02  # of the leg's length; the legs can make up for a head that is no deeper in the floor
_MOST_BEND = np.radians(70)  # of the spine, to keep the head out of it
_UNBENDING = 0.7  # of what a bent arm has left to stretch; it uses that much before the body sinks for it
_SMOOTHING = 0.15  # seconds either side over which the body rises and sinks
_MOSTLY = 0.75  # the body sinks for a limb until its correction has faded to this, or the knee would snap straight
_PASSES = 4  # a bent limb changes which of its skin is lowest, and where its knee or elbow is
_UNMOVED = 1e-5  # metres; a limb whose end is never further from its target is left as it is


def ground(clip: Clip, character: Character, support: Support) -> Clip:
    """The clip with its contacts held on whatever they rest on, and its limbs out of the floor."""
    if not support.contacts.any():
        return _raised(clip, envelope(np.maximum(-_clearance(clip, character), 0), _SMOOTHING, clip.fps))
    soles = support.contacts[:, SOLES].reshape(-1, 2, 2).any(axis=-1)
    planted = np.column_stack([soles, support.contacts[:, HANDS.start :]])  # by `PARTS`
    levels = np.column_stack([support.levels[:, SOLES][:, ::2], support.levels[:, HANDS.start :]]) * character.leg
    clip = _with_knees_and_seat_held(laid_flat(clip, character, support), character, support)
    clip = _with_head_lifted(clip, character, planted, levels)
    clip = _raised(clip, _rough_lift(clip, character, planted, levels, support.on_floor))
    pins, limbs, posed = pinned_ends(clip, character, support), character.limbs, clip
    ends = [limb[-1] for limb in limbs]
    from_hips = clip.world()[0][:, ends] - clip.root[:, None]
    for number in range(_PASSES):
        positions, matrices = posed.world()
        lowest = character.lowest(positions, matrices)
        resting = positions[:, ends, 2] - lowest[:, _ENDS]  # each end's height when its skin is on the floor
        goals = np.concatenate([pins, (resting + levels[:, _ENDS])[..., None]], axis=-1)
        if number:
            clip = _raised(clip, _core_lift(lowest, planted, levels, clip.fps))
        else:
            held = np.column_stack([faded(np.ones(len(pins)), column, clip.fps) for column in planted[:, _ENDS].T])
            targets = _targets(positions[:, ends], goals, planted, clip.fps)
            drop = needed_drop(positions[:, limbs], targets, clip.fps, held > _MOSTLY)
            clip = _raised(clip, -np.minimum(drop, np.maximum(lowest[:, _CORE].min(axis=1), 0)))
        free = from_hips + clip.root[:, None]
        targets = _targets(free, goals, planted, clip.fps)
        for end in range(len(ends)):
            targets[:, end, 2] += _clearing(resting[:, end] - targets[:, end, 2], planted[:, end], clip.fps)
        moved = np.flatnonzero(np.abs(targets - free).max(axis=(0, 2)) > _UNMOVED)
        posed = reach_for(clip, [limbs[end] for end in moved], targets[:, moved])
    return posed


def settle(clip: Clip, character: Character, support: Support) -> Clip:
    """The whole body moved by what the limbs could not make up, so that it touches the floor and is never in it."""
    clearance = _clearance(clip, character)
    return _raised(clip, np.maximum(faded(-clearance, support.on_floor, clip.fps), -clearance))


def _targets(free: Array, goals: Array, planted: Array, fps: float) -> Array:
    """(frames, 4, 3) the limbs' ends at their `goals` while planted, easing from and to where they are when `free`."""
    shifts = [faded(goals[:, end] - free[:, end], planted[:, end], fps) for end in range(free.shape[1])]
    return np.asarray(free + np.stack(shifts, axis=1))


def _clearing(depth: Array, planted: Array, fps: float) -> Array:
    """(frames,) the lift that takes a swinging hand or foot out of the floor, easing in and out."""
    depth, free = np.maximum(depth, 0), 1 - faded(np.ones(len(depth)), planted, fps, _SMOOTHING)
    return np.asarray(np.maximum(depth, free * envelope(depth * ~planted, _SMOOTHING, fps)))


def _clearance(clip: Clip, character: Character) -> Array:
    return np.asarray(character.lowest(*clip.world()).min(axis=1))


def _raised(clip: Clip, lift: Array) -> Clip:
    return replace(clip, root=clip.root + np.outer(lift, (0, 0, 1)))


def _with_knees_and_seat_held(clip: Clip, character: Character, support: Support) -> Clip:
    """The body shifted over the floor so that planted knees, or its seat, do not slide."""
    positions, planted = clip.world()[0], support.contacts[:, KNEES.start : KNEES.stop + 1]
    knees, hips = (positions[:, [character.roles[side + part] for side in SIDES]] for part in ("Leg", "UpLeg"))
    points = np.concatenate([knees, hips.mean(axis=1, keepdims=True)], axis=1)
    steps = np.diff(points, axis=0, prepend=points[:1])
    held = planted & np.roll(planted, 1, axis=0)
    slip = np.cumsum((steps * held[..., None]).sum(axis=1) / np.maximum(held.sum(axis=1), 1)[:, None], axis=0)
    shift = faded(steadying(slip, planted.any(axis=1)), planted.any(axis=1), clip.fps)
    return replace(clip, root=clip.root + shift * (1, 1, 0))


def _with_head_lifted(clip: Clip, character: Character, planted: Array, levels: Array) -> Clip:
    """The spine bent up wherever a large head would reach the floor, and so lift the feet that it stands on."""
    standing = planted[:, _FEET].any(axis=1) & ~planted[:, _CORE].any(axis=1)
    spine, head = character.spine(clip), character.roles.get("Head")
    for _ in range(_PASSES if spine and head else 0):
        positions, matrices = clip.world()
        lowest = character.lowest(positions, matrices)
        floor = np.where(planted, lowest - levels, np.inf)[:, _FEET].min(axis=1)
        depth = np.where(standing, np.maximum(floor - lowest[:, -1], 0), 0)
        if depth.max() < _SLIGHT * character.leg:
            break
        trunk = positions[:, character.roles["Head"]] - positions[:, spine[0]]
        angle = np.minimum(depth / (np.linalg.norm(trunk, axis=-1) + character.leg), _MOST_BEND / _PASSES)
        bend = faded(
            unit(np.cross(trunk, (0, 0, 1))) * envelope(angle, _SMOOTHING, clip.fps)[:, None], standing, clip.fps
        )
        local, within = clip.rotations.copy(), np.einsum("fij,fi->fj", matrices[:, clip.parents[spine[0]]], bend)
        local[:, spine[0]] = rotations.multiply(rotations.from_vector(within), local[:, spine[0]])
        clip = replace(clip, rotations=local)
    return clip


def _rough_lift(clip: Clip, character: Character, planted: Array, levels: Array, on_floor: Array) -> Array:
    """(frames,) the smooth lift that brings the contacts to their levels. It is linear in flight."""
    positions, matrices = clip.world()
    lowest, arms = character.lowest(positions, matrices), positions[:, character.limbs[2:]]
    gaps, touching = _gaps(lowest, levels), planted.any(axis=1)
    slack = reach_of(arms) - np.linalg.norm(arms[:, :, 2] - arms[:, :, 0], axis=-1)
    gaps[:, _HANDS] -= np.clip(gaps[:, _HANDS], 0, _UNBENDING * slack)
    gap = np.where(touching, (gaps * planted).sum(axis=1) / np.maximum(planted.sum(axis=1), 1), lowest.min(axis=1))
    lift = np.maximum(bridged(-gap, touching | on_floor), -lowest[:, _CORE].min(axis=1))
    return smoothed(lift, _SMOOTHING, clip.fps)


def _core_lift(lowest: Array, planted: Array, levels: Array, fps: float) -> Array:
    """(frames,) the lift that rests a planted knee, seat or trunk on its level, and keeps them all out of the floor."""
    gap = np.where(planted, _gaps(lowest, levels), np.inf)[:, _CORE].min(axis=1)
    return np.asarray(np.maximum(faded(-gap, np.isfinite(gap), fps), -lowest[:, _CORE].min(axis=1)))


def _gaps(lowest: Array, levels: Array) -> Array:
    """(frames, parts) each part's height above its level. A rolling trunk may rest on any part but a limb's end."""
    return np.column_stack([lowest[:, :-1], lowest[:, _CORE].min(axis=1)]) - levels
