"""The skeleton, with fingers or without; and the degrees of freedom and anatomical limits of the body's 22 joints.

At rest it stands in a T-pose, palms down, facing -Y, with its left at +X; every joint's frame is then the world's.
A joint rotates by a swing (a rotation vector across the bone) after a twist about the bone. That has no gimbal lock
short of pointing the bone backwards, which no limit allows.

A pose is a vector of `POSE_SIZE` numbers: the root's position in metres, its rotation vector, then the angles of
`DOFS` in radians. Fingers have angles of their own, in `hand.py`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadrig.core.arrays import Array

SIDES = ("Left", "Right")
_TRUNK = ("Hips", "Spine", "Spine1", "Spine2", "Neck", "Head")
_ARM = ("Shoulder", "Arm", "ForeArm", "Hand")
_LEG = ("UpLeg", "Leg", "Foot", "ToeBase")
FINGERS = ("Thumb", "Index", "Middle", "Ring", "Pinky")
FINGER_PARTS = tuple(finger + number for finger in FINGERS for number in "123")
_BRANCHES = {"Shoulder": "Spine2", "UpLeg": "Hips"} | {f"Hand{finger}1": "{side}Hand" for finger in FINGERS}


def part_of(name: str) -> str:
    """A name without its side: `LeftArm` gives `Arm`."""
    return name.removeprefix("Left").removeprefix("Right")


def mirrored(name: str) -> str:
    """The name of the same thing on the other side; one on the midline is unchanged."""
    part = part_of(name)
    return name if part == name else SIDES[name.startswith("Left")] + part


def sided(name: str, left: tuple[float, ...] | Array) -> Array:
    """A vector given for the left side, mirrored if `name` is on the right."""
    return np.array(left, float) * (-1.0 if name.startswith("Right") else 1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Skeleton:
    """Joints with HumanIK names. Each one's parent is the joint before it, unless it starts a branch."""

    joints: tuple[str, ...]

    @cached_property
    def index(self) -> dict[str, int]:
        """Each joint's place, by name."""
        return {name: index for index, name in enumerate(self.joints)}

    @cached_property
    def parents(self) -> Array:
        """(joints,) -1 for the root."""
        branches = (
            _BRANCHES.get(part_of(name), "").format(side=SIDES[name.startswith("Right")]) for name in self.joints
        )
        return np.array([self.index.get(branch, joint - 1) for joint, branch in enumerate(branches)])

    @cached_property
    def children(self) -> Array:
        """(joints,) the joint at the end of each bone; -1 for the head, hands, toes and last bones of fingers."""
        joints = np.arange(len(self.joints))
        return np.where(np.append(self.parents[1:], -1) == joints, joints + 1, -1)


BODY = Skeleton(_TRUNK + tuple(side + part for limb in (_ARM, _LEG) for side in SIDES for part in limb))
WITH_FINGERS = Skeleton(BODY.joints + tuple(f"{side}Hand{part}" for side in SIDES for part in FINGER_PARTS))
"""The fingers come last, so that a joint of the body has the same index in both."""

JOINTS, INDEX, PARENTS, CHILDREN = BODY.joints, BODY.index, BODY.parents, BODY.children
"""Of the body, which the solvers' kernels are compiled for."""


@dataclass(frozen=True)
class DegreeOfFreedom:
    """One angle of a joint. Angles are radians; a positive one means the same on both sides."""

    joint: str
    name: str
    axis: tuple[float, ...]
    low: float
    high: float
    neutral: float
    spread: float  # its standard deviation about `neutral` in everyday motion


_X, _Y, _Z = np.eye(3)
_SPINE = (("bend", _X, -20, 35, 0, 10), ("lean", _Y, -20, 20, 0, 6), ("twist", _Z, -22, 22, 0, 7))
# For the left side, in degrees: name, axis, low, high, neutral, spread. Limits are clinical ranges, widened for dance.
_ANGLES = {
    "Spine": _SPINE,
    "Spine1": _SPINE,
    "Spine2": _SPINE,
    "Neck": (("bend", _X, -40, 45, 0, 12), ("lean", _Y, -30, 30, 0, 8), ("twist", _Z, -40, 40, 0, 14)),
    "Head": (("bend", _X, -45, 35, 0, 14), ("lean", _Y, -25, 25, 0, 8), ("twist", _Z, -50, 50, 0, 18)),
    "Shoulder": (("raise", -_Y, -15, 45, 0, 8), ("forward", -_Z, -25, 30, 0, 7)),
    "Arm": (("raise", -_Y, -115, 110, -55, 70), ("forward", -_Z, -70, 135, 20, 60), ("twist", -_X, -100, 160, 10, 45)),
    "ForeArm": (("bend", -_Z, -3, 155, 35, 60), ("twist", -_X, -70, 130, 5, 35)),
    "Hand": (("bend", _Y, -75, 80, 0, 18), ("sideways", -_Z, -35, 25, 0, 10)),
    "UpLeg": (("forward", -_X, -50, 145, 15, 50), ("out", -_Y, -40, 90, 3, 30), ("twist", _Z, -55, 70, 5, 20)),
    "Leg": (("bend", _X, -4, 160, 20, 60), ("twist", _Z, -25, 25, 0, 6)),
    "Foot": (("point", _X, -45, 65, 0, 20), ("out", _Z, -30, 30, 0, 7), ("twist", _Y, -30, 30, 0, 7)),
    "ToeBase": (("raise", -_X, -20, 70, 0, 8),),
}

DOFS = tuple(
    DegreeOfFreedom(
        joint, name, tuple(sided(joint, axis) * (-1 if joint.startswith("Right") else 1)), *np.radians(degrees)
    )
    for joint in JOINTS[1:]
    for name, axis, *degrees in _ANGLES[part_of(joint)]
)

POSITION, ORIENTATION, ANGLES = slice(0, 3), slice(3, 6), slice(6, None)
POSE_SIZE = 6 + len(DOFS)
DOF_INDEX = {(dof.joint, dof.name): 6 + i for i, dof in enumerate(DOFS)}
"""Each angle's index in a pose, by joint and name."""

DOF_JOINTS = np.array([0] * 6 + [INDEX[dof.joint] for dof in DOFS])  # the joint of each degree of freedom
AXES = np.concatenate([np.eye(3), np.eye(3), [dof.axis for dof in DOFS]])
IS_TWIST = np.array([False] * 6 + [dof.name == "twist" for dof in DOFS])
LOW = np.array([-np.inf] * 6 + [dof.low for dof in DOFS])
HIGH = np.array([np.inf] * 6 + [dof.high for dof in DOFS])
NEUTRAL = np.array([0.0] * 6 + [dof.neutral for dof in DOFS])
SPREAD = np.array([np.inf] * 6 + [dof.spread for dof in DOFS])
ANGLE_TWINS = np.array([DOF_INDEX[mirrored(dof.joint), dof.name] - ANGLES.start for dof in DOFS])
ANGLE_SIGNS = np.array([-1 if dof.joint == mirrored(dof.joint) and dof.name != "bend" else 1 for dof in DOFS])
"""A mirror image's angles are `angles[ANGLE_TWINS] * ANGLE_SIGNS`."""


def _lineage() -> Array:
    below = np.eye(len(JOINTS), dtype=bool)
    for joint in range(1, len(JOINTS)):
        below[joint] |= below[PARENTS[joint]]
    return below


ANCESTORS = _lineage()
"""(joints, joints): whether the second is the first or one of its ancestors."""
