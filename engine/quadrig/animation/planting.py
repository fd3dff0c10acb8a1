"""How planted feet and hands lie: soles level, toes bent and palms flat, each held at one place on the floor."""

from dataclasses import replace

import numpy as np

from quadrig.animation.character import Character
from quadrig.animation.easing import faded
from quadrig.animation.finger_map import fingers_in
from quadrig.animation.hand_shaping import HeldShape, shape_rotations
from quadrig.animation.limb_ik import rotated, swing_between
from quadrig.animation.support import HANDS, SOLES, Support
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit
from quadrig.core.runs import runs

_UP = np.array([0.0, 0.0, 1.0])
_LEVEL = np.cos(np.radians(12))  # a planted sole that tilts less is meant to be flat; more is a raised heel
_PALM_UP = 0.5  # the sine of a palm's tilt upwards, beyond which the hand lies on its back
# A planted toe bends as the heel rises, as far as it can, and straightens again once the foot lies on its instep.
_FOOT_PITCH, _TOE_BEND = np.radians([0, 60, 90, 120]), np.radians([0, 60, 60, 0])


def laid_flat(clip: Clip, character: Character, support: Support) -> Clip:
    """The clip with its planted feet, toes, hands and fingers turned as they should lie. No wrist or ankle moves."""
    matrices, local = clip.world()[1], clip.rotations.copy()
    for index, side in enumerate(SIDES):
        ankle, wrist = character.roles[side + "Foot"], character.roles[side + "Hand"]
        soles = support.contacts[:, SOLES].reshape(-1, 2, 2)[:, index]
        foot, hand = (rotations.continuous(rotations.from_matrix(matrices[:, joint])) for joint in (ankle, wrist))
        flat, planted = soles.all(axis=1), support.contacts[:, HANDS][:, index]
        feet, hands = _held(foot, flat), _held(hand, planted)
        up = rotated(feet, character.axes[:, 2])
        feet = np.where(up[:, 2:] > _LEVEL, rotations.multiply(swing_between(up, _UP), feet), feet)
        hands = np.where(support.palms[:, index, None], _palm_down(hands, *character.hand(side)), hands)
        foot, hand = _blended(foot, feet, flat, clip.fps), _blended(hand, hands, planted, clip.fps)
        for joint, world in ((ankle, foot), (wrist, hand)):
            parent = rotations.from_matrix(matrices[:, clip.parents[joint]])
            local[:, joint] = rotations.multiply(rotations.invert(parent), world)
        if (on_palm := support.palms[:, index] & planted).any() and fingers_in(character.roles, side):
            for joint, straight in shape_rotations(clip, character.roles, HeldShape("flat", (side,))).items():
                local[:, joint] = _blended(local[:, joint], straight, on_palm, clip.fps)
        if (toe := character.roles.get(side + "ToeBase")) is not None:
            ahead, up = unit(np.diff(character.sole(side), axis=0)[0]), character.axes[:, 2]
            pitch = np.arctan2(-rotated(foot, ahead)[:, 2], rotated(foot, up)[:, 2])
            bent = rotations.from_vector(np.outer(np.interp(pitch, _FOOT_PITCH, _TOE_BEND), np.cross(ahead, up)))
            local[:, toe] = _blended(local[:, toe], bent, soles[:, 1], clip.fps)
    return replace(clip, rotations=local)


def pinned_ends(clip: Clip, character: Character, support: Support) -> Array:
    """(frames, 4, 2) where on the floor the ankles and wrists must be, while planted, for nothing to slide."""
    (positions, matrices), pins = clip.world(), []
    for index, side in enumerate(SIDES):
        ankle, planted = character.roles[side + "Foot"], support.contacts[:, SOLES].reshape(-1, 2, 2)[:, index]
        points = positions[:, ankle, None] + np.einsum("fij,pj->fpi", matrices[:, ankle], character.sole(side))
        steps = np.diff(points, axis=0, prepend=points[:1])
        on_toe = planted[:, 1] & np.roll(planted[:, 1], 1)
        slip = np.cumsum(np.where(on_toe[:, None], steps[:, 1], steps[:, 0]), axis=0)
        pins.append(positions[:, ankle] + steadying(slip, planted.any(axis=1)))
    for side, planted in zip(SIDES, support.contacts[:, HANDS].T, strict=True):
        wrist = positions[:, character.roles[side + "Hand"]]
        pins.append(wrist + steadying(wrist, planted))
    return np.stack(pins, axis=1)[..., :2]


def steadying(path: Array, planted: Array) -> Array:
    """(frames, 3) the shift that keeps a point at its mean place through each `planted` run; zero between them."""
    shift = np.zeros_like(path)
    for first, end in runs(planted):
        shift[first:end] = path[first:end].mean(axis=0) - path[first:end]
    return shift


def _held(turns: Array, planted: Array) -> Array:
    """`turns` (frames, 4) with each `planted` run at its mean."""
    held = turns.copy()
    for first, end in runs(planted):
        held[first:end] = unit(turns[first:end].sum(axis=0))
    return held


def _blended(turns: Array, wanted: Array, planted: Array, fps: float) -> Array:
    """`wanted` while `planted`, easing from and to `turns`."""
    correction = rotations.to_vector(rotations.multiply(wanted, rotations.invert(turns)))
    return rotations.multiply(rotations.from_vector(faded(correction, planted, fps)), turns)


def _palm_down(hand: Array, fingers: Array, palm: Array) -> Array:
    """The hand's rotations (frames, 4) with the palm on the floor. Fingers that point down bend back at the wrist."""
    along, facing = rotated(hand, unit(fingers)), rotated(hand, palm)
    ahead = unit((along + along[:, 2:] * facing) * (1, 1, 0))
    flat = np.stack([ahead, np.broadcast_to(-_UP, ahead.shape), np.cross(ahead, -_UP)], axis=-1)
    turns = rotations.from_matrix(flat @ np.array([unit(fingers), palm, np.cross(unit(fingers), palm)]))
    return np.where(facing[:, 2:] < _PALM_UP, turns, hand)
