"""Carries measured hands through a repair, which solves the body from keypoints that say little about them."""

from dataclasses import replace

import numpy as np

from quadrig.animation.easing import faded
from quadrig.animation.hand_shaping import HeldShape, with_shapes
from quadrig.body import pose, rotations
from quadrig.body.skeleton import AXES, BODY, DOF_INDEX, HIGH, LOW, SIDES, WITH_FINGERS
from quadrig.core.arrays import Array
from quadrig.core.runs import inclusive_runs
from quadrig.result import Pin, Result
from quadrig.result.fingers import with_finger_rotations, without_fingers

_FINGERS = slice(len(BODY.joints), None)


def with_hands_of(before: Result, solved: Result, inside: Array, swapped: Array, fade: float) -> Result:
    """The body of `solved`, with the fingers that it had `before` and its measured hands facing as they did.

    `inside` (frames,) is the range that was solved. Where the arms were `swapped` (frames,), each hand had been taken
    for the other, so its fingers are relaxed. A pin's change fades over `fade` seconds.
    """
    for span in inclusive_runs(swapped):
        relaxed = with_shapes(before, [HeldShape("relaxed", frames=span)])
        turns = np.where(inside[:, None, None], relaxed.motion.rotations, before.motion.rotations)
        before = replace(relaxed, motion=replace(relaxed.motion, rotations=turns))
    pins = [pin for pin in before.pins if inside[pin.frame] and pin.rotation]
    kept = inside & ~swapped & bool(before.settings.get("hands"))  # even a hand too small for fingers shows its wrist
    for index, side in enumerate(SIDES):
        pinned = np.isin(np.arange(len(inside)), [pin.frame for pin in pins if pin.bone in _wrist_bones(side)])
        measured = before.hands_measured[:, index]
        held = kept | (measured & inside)
        solved = _with_wrist_of(before, solved, side, held, measured, ~inside, pinned, fade)
    fingers, confidence = before.motion.rotations[:, _FINGERS], before.joint_confidence[:, _FINGERS]
    result = with_finger_rotations(replace(solved, pins=before.pins), before.body.hand, fingers, confidence)
    for name in WITH_FINGERS.joints[_FINGERS]:
        if own := [pin for pin in pins if pin.bone == name]:
            result = _with_finger_pinned(result, own, inside, fade)
    return result


def _wrist_bones(side: str) -> tuple[str, str]:
    return side + "ForeArm", side + "Hand"


def _with_wrist_of(
    before: Result, solved: Result, side: str, held: Array, measured: Array, outside: Array, pinned: Array, fade: float
) -> Result:
    """The forearm's twist and the wrist's bends as `before`, in the frames that are `held` and not pinned.

    A hand that is `measured` keeps its facing in the world, and any other its angles to the arm.
    """
    motion, names = solved.motion, _wrist_bones(side)
    forearm, wrist = joints = [BODY.index[name] for name in names]
    dofs = [DOF_INDEX[names[0], "twist"], DOF_INDEX[names[1], "bend"], DOF_INDEX[names[1], "sideways"]]
    poses, axis = pose.from_rotations(motion.root, motion.rotations), AXES[dofs[0]]
    untwisted = rotations.multiply(
        rotations.from_matrix(motion.world()[1][:, forearm]), rotations.from_vector(-poses[:, dofs[:1]] * axis)
    )
    turn = rotations.multiply(rotations.invert(untwisted), rotations.from_matrix(before.motion.world()[1][:, wrist]))
    turn = np.where(turn[:, :1] < 0, -turn, turn)
    twist = 2 * np.arctan2(turn[:, 1:] @ axis, turn[:, 0])
    swing = rotations.to_vector(rotations.multiply(rotations.from_vector(-np.outer(twist, axis)), turn))
    wanted = np.column_stack([twist, swing @ AXES[dofs[1:]].T]).clip(LOW[dofs], HIGH[dofs])
    own = pose.from_rotations(motion.root, without_fingers(before).motion.rotations)[:, dofs]
    wanted = np.where(measured[:, None], wanted, own)
    if pinned.any():
        held = held & (np.abs(motion.times[:, None] - motion.times[pinned]).min(axis=1) > fade)
    changes = faded((wanted - poses[:, dofs]) * held[:, None], held | pinned | outside, motion.fps, fade)
    poses[:, dofs] = (poses[:, dofs] + changes).clip(LOW[dofs], HIGH[dofs])
    turns, cells = motion.rotations.copy(), np.ix_(np.flatnonzero(~outside), np.array(joints))
    moved = pose.to_rotations(poses)[cells]
    turns[cells] = moved * np.where((moved * turns[cells]).sum(axis=-1, keepdims=True) < 0, -1, 1)
    return replace(solved, motion=replace(motion, rotations=turns))


def _with_finger_pinned(result: Result, pins: list[Pin], inside: Array, fade: float) -> Result:
    """One finger bone turned to meet its `pins`, with the change eased in and out."""
    motion, joint, frames = result.motion, WITH_FINGERS.index[pins[0].bone], [pin.frame for pin in pins]
    goals = np.array([np.divide(pin.rotation, np.linalg.norm(pin.rotation)) for pin in pins])
    present = rotations.from_matrix(motion.world()[1][frames, joint])
    changes, known = np.zeros((len(inside), 3)), ~inside
    changes[frames], known[frames] = rotations.to_vector(rotations.multiply(rotations.invert(present), goals)), True
    turns = motion.rotations.copy()
    turns[:, joint] = rotations.multiply(
        turns[:, joint], rotations.from_vector(faded(changes, known, motion.fps, fade))
    )
    return replace(result, motion=replace(motion, rotations=turns))
