"""Holds a hand in a named shape over a range of frames. Motion that has no fingers is given them, relaxed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.easing import ease
from quadrig.animation.finger_map import fingers_in, with_finger_roles
from quadrig.animation.finger_matching import RestHand, local_rotations, matched_hand, moving_hands
from quadrig.body import hand, humanoid, rotations
from quadrig.body.clip import Clip
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.skeleton import BODY, FINGER_PARTS, FINGERS, SIDES, WITH_FINGERS
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.result import Result
from quadrig.result.fingers import with_relaxed_fingers

_Motion = TypeVar("_Motion", Clip, Result)
_EASING = 0.2  # seconds before and after its range, over which a shape comes and goes
HANDS = {"left": SIDES[:1], "right": SIDES[1:], "both": SIDES}


@dataclass(frozen=True)
class HeldShape:
    """One of `SHAPES`, on one hand or both."""

    shape: str
    sides: tuple[str, ...] = SIDES
    frames: tuple[int, int] | None = None  # the first and last, from 0; None for all

    @classmethod
    def parsed(cls, text: str) -> "HeldShape":
        """From `SHAPE[:SIDE][:FIRST:LAST]`, whose frames count from 1."""
        found = re.fullmatch(rf"([a-z]+)(?::({'|'.join(HANDS)}))?(?::(\d+):(\d+))?", str(text).strip().lower())
        if not found:
            remedy = "Give SHAPE[:SIDE][:FIRST:LAST], such as fist or point:right:20:45"
            raise InputError("--hand-shape", f"{text!r} is not a shape with a side and frames", remedy)
        shape, side, first, last = found.groups()
        if shape not in SHAPES:
            raise InputError("--hand-shape", f"there is none named {shape!r}", f"Choose from {', '.join(SHAPES)}")
        return cls(shape, HANDS[side or "both"], (int(first) - 1, int(last) - 1) if first else None)

    def weights(self, frames: int, fps: float) -> Array:
        """(frames,) 1 within the range, easing to 0 on either side."""
        first, last = self.frames or (0, frames - 1)
        if not 0 <= first <= last < frames:
            cause = f"frames {first + 1} to {last + 1} are not a range of the motion"
            raise InputError("--hand-shape", cause, f"Choose frames from 1 to {frames}")
        outside = np.maximum(first - np.arange(frames), np.arange(frames) - last)
        return 1 - ease(outside / max(_EASING * fps, 1))


def parsed_shapes(texts: str | Sequence[str] | None) -> list[HeldShape]:
    """The shapes that `--hand-shape` gives, once or several times."""
    return [HeldShape.parsed(text) for text in ([texts] if isinstance(texts, str) else texts or ())]


def with_shapes(source: _Motion, shapes: Sequence[HeldShape]) -> _Motion:
    """The motion with each of the `shapes` in turn. A result's hands count as unmeasured while they are held."""
    if not shapes:
        return source
    if isinstance(source, Clip):
        return _shaped(with_five_fingers(source), shapes)  # type: ignore[return-value]
    result = with_relaxed_fingers(source)
    motion, confidence = _shaped(result.motion, shapes), result.joint_confidence.copy()
    for held in shapes:
        joints = [joint for joint, name in enumerate(motion.names) if name.startswith(held.sides)]
        fingers = [joint for joint in joints if joint >= len(BODY.joints)]
        confidence[np.ix_(held.weights(len(confidence), motion.fps) == 1, fingers)] = 0
    return replace(result, motion=motion, joint_confidence=confidence)


def shape_rotations(rig: Clip, roles: dict[str, int], held: HeldShape) -> dict[int, Array]:
    """The quaternion of each of a `rig`'s finger bones in its parent's frame, for a shape."""
    hands = (RestHand.of(rig, roles, side).shaped(SHAPES[held.shape]) for side in held.sides)
    return {bone: turn[0] for goals in hands for bone, turn in local_rotations(rig, roles, goals).items()}


def blended(turns: Array, goal: Array, weights: Array) -> Array:
    """Quaternions (frames, 4) moved towards the `goal` (4,) by `weights` (frames,), keeping their signs."""
    arcs = rotations.to_vector(rotations.multiply(rotations.invert(turns), goal))
    return rotations.multiply(turns, rotations.from_vector(weights[:, None] * arcs))


def _shaped(clip: Clip, shapes: Sequence[HeldShape]) -> Clip:
    roles = WITH_FINGERS.index if clip.names == WITH_FINGERS.joints else _roles(clip)
    turns = clip.rotations.copy()
    for held in shapes:
        weights = held.weights(len(turns), clip.fps)
        for joint, goal in shape_rotations(clip, roles, held).items():
            turns[:, joint] = blended(turns[:, joint], goal, weights)
    return replace(clip, rotations=rotations.continuous(turns))


def _roles(clip: Clip) -> dict[str, int]:
    return with_finger_roles(clip, bone_map.guess(clip, "the motion"))


def with_five_fingers(clip: Clip) -> Clip:
    """The clip with our fingers on each hand that has fewer than five. They follow its own, or else are relaxed."""
    for side in SIDES:
        source = _roles(clip)
        if len(fingers_in(source, side)) == len(FINGERS):
            continue
        grown = _grafted(clip, source, side)
        roles = _roles(grown)
        local = shape_rotations(grown, roles, HeldShape("relaxed", (side,)))
        if side in moving_hands(clip, source):
            local |= local_rotations(grown, roles, matched_hand(clip, source, clip.world()[1], grown, roles, side))
        for joint, turn in local.items():
            grown.rotations[:, joint] = turn
        clip = grown
    return clip


def _grafted(clip: Clip, roles: dict[str, int], side: str) -> Clip:
    """The clip with an average hand's fingers, at rest, in place of the stubs on one wrist. Props stay."""
    wrist, fingers = roles[side + "Hand"], [roles[role] for chain in fingers_in(roles, side).values() for role in chain]
    stubs = {bone_map.lineage(clip, joint)[len(bone_map.lineage(clip, wrist))] for joint in fingers}
    kept = [joint for joint in range(len(clip.names)) if stubs.isdisjoint(bone_map.lineage(clip, joint))]
    palm = RestHand.of(clip, roles, side).palm
    height = humanoid.rough_height(clip.rest_positions()[None], roles)
    offsets, tips = hand.Hand.of_length(hand.LENGTH_PER_HEIGHT * height).bones(side)
    parents = [-1, *map(kept.index, clip.parents[kept[1:]])]
    parents += [kept.index(wrist) if p.endswith("1") else len(kept) + n - 1 for n, p in enumerate(FINGER_PARTS)]
    at_rest = rotations.from_vector(np.zeros((len(clip.root), len(FINGER_PARTS), 3)))
    return replace(
        clip,
        names=(*(clip.names[joint] for joint in kept), *(f"{side}Hand{part}" for part in FINGER_PARTS)),
        parents=np.array(parents),
        offsets=np.concatenate([clip.offsets[kept], offsets @ palm.T]),
        tips=np.concatenate([clip.tips[kept], tips @ palm.T]),
        rotations=np.concatenate([clip.rotations[:, kept], at_rest], axis=1),
    )
