"""Puts fingers on a result, and takes them off for the steps that know only the body's joints."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from quadrig.body import hand, rotations
from quadrig.body.clip import Clip
from quadrig.body.hand import Hand
from quadrig.body.model import hand_of
from quadrig.body.skeleton import BODY, FINGER_PARTS, SIDES, WITH_FINGERS
from quadrig.core.arrays import Array

if TYPE_CHECKING:
    from quadrig.result import Result

_BODY = slice(len(BODY.joints))
_WRISTS = [BODY.index[side + "Hand"] for side in SIDES]


def with_fingers(result: "Result", bones: Hand | None, angles: Array, confidence: Array) -> "Result":
    """The result on the skeleton with fingers, in place of any that it had.

    `bones` are None unless they were measured; the fingers are then average ones. `angles` (frames, 2, dofs) are the
    left and right hand's, at the result's frames. `confidence` (frames, 2) is from 0 to 1, and exactly 0 where a hand
    was not measured.
    """
    each = np.repeat(confidence, len(FINGER_PARTS), axis=1)
    return with_finger_rotations(result, bones, _finger_rotations(angles), each)


def clip_with_fingers(clip: Clip, bones: Hand, angles: Array) -> Clip:
    """As `with_fingers`, for a bare clip on the body's joints."""
    return _extended(clip, bones, _finger_rotations(angles))


def with_finger_rotations(result: "Result", bones: Hand | None, quaternions: Array, confidence: Array) -> "Result":
    """As `with_fingers`, from each finger joint's `quaternions` (frames, 30, 4) and `confidence` (frames, 30)."""
    result = without_fingers(result)
    body, errors = replace(result.body, hand=bones), result.joint_errors
    if errors is not None:  # a finger is placed no better than its wrist
        errors = np.hstack([errors, np.repeat(errors[:, _WRISTS], len(FINGER_PARTS), axis=1)])
    return replace(
        result,
        body=body,
        motion=_extended(result.motion, hand_of(body), quaternions),
        joint_confidence=np.hstack([result.joint_confidence, confidence.astype(result.joint_confidence.dtype)]),
        joint_errors=errors,
    )


def with_relaxed_fingers(result: "Result") -> "Result":
    """The result as it is if it has fingers, or else with relaxed ones that count as unmeasured."""
    if has_fingers(result):
        return result
    shape = len(result.motion.root), len(SIDES)
    return with_fingers(result, result.body.hand, np.tile(hand.RELAXED, (*shape, 1)), np.zeros(shape))


def without_fingers(result: "Result") -> "Result":
    """The result on the body's 22 joints."""
    if not has_fingers(result):
        return result
    motion, tips = result.motion, result.motion.tips[_BODY].copy()
    tips[_WRISTS] = result.body.tips[_WRISTS]
    return replace(
        result,
        motion=Clip(
            BODY.joints, BODY.parents, motion.offsets[_BODY], tips, motion.fps, motion.root, motion.rotations[:, _BODY]
        ),
        joint_confidence=result.joint_confidence[:, _BODY],
        joint_errors=None if result.joint_errors is None else result.joint_errors[:, _BODY],
    )


def has_fingers(result: "Result") -> bool:
    """Whether its motion is on the skeleton with fingers."""
    return result.motion.names == WITH_FINGERS.joints


def hand_confidence(result: "Result") -> Array:
    """(frames, 2) the left and the right hand's confidence; 0 where it was not measured, or there are no fingers."""
    if not has_fingers(result):
        return np.zeros((len(result.motion.root), len(SIDES)))
    return result.joint_confidence[:, _BODY.stop :].reshape(-1, len(SIDES), len(FINGER_PARTS)).max(axis=2)


def _finger_rotations(angles: Array) -> Array:
    turns = [hand.to_rotations(angles[:, index], side) for index, side in enumerate(SIDES)]
    return rotations.continuous(np.concatenate(turns, axis=1))


def _extended(clip: Clip, bones: Hand, quaternions: Array) -> Clip:
    offsets, tips = (
        np.concatenate(rows) for rows in zip((clip.offsets, clip.tips), *map(bones.bones, SIDES), strict=True)
    )
    tips[_WRISTS] = offsets[[WITH_FINGERS.index[side + "HandMiddle1"] for side in SIDES]]
    turns = np.concatenate([clip.rotations, quaternions], axis=1)
    return Clip(WITH_FINGERS.joints, WITH_FINGERS.parents, offsets, tips, clip.fps, clip.root, turns)
