"""The names and switches of a rig that Rigify generated."""

import re

import bpy
import numpy as np

from quadrig.animation.ik_controls import LimbControls
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGER_PARTS, SIDES
from quadrig.core.errors import InputError

from ..scene import keys

_LIMBS = {"Shoulder": "shoulder", "Arm": "upper_arm_fk", "ForeArm": "forearm_fk", "Hand": "hand_fk"}
_LIMBS |= {"UpLeg": "thigh_fk", "Leg": "shin_fk", "Foot": "foot_fk", "ToeBase": "toe_fk"}
BONE_MAP = {"Root": "root", "Hips": "torso", "Spine1": "spine_fk.002", "Spine2": "spine_fk.003"}
BONE_MAP |= {"Neck": "neck", "Head": "head"}
BONE_MAP |= {side + part: f"{bone}.{side[0]}" for side in SIDES for part, bone in _LIMBS.items()}
_FINGERS = {"Thumb": "thumb", "Index": "f_index", "Middle": "f_middle", "Ring": "f_ring", "Pinky": "f_pinky"}
FINGER_MAP = {f"{s}Hand{p}": f"{_FINGERS[p[:-1]]}.0{p[-1]}.{s[0]}" for s in SIDES for p in FINGER_PARTS}
IK_TOES = {f"toe_fk.{side[0]}": f"toe_ik.{side[0]}" for side in SIDES}
"""The control that takes over from each FK toe when its leg is on IK."""

_SPINE = {"spine": "torso", "spine.001": "torso", "spine.004": "neck", "spine.005": "neck", "spine.006": "head"}
# The neck and head simply follow their parents. IK uses the poles and no stretch, and its controls hang from the root.
_SWITCHES = {"neck_follow": 1, "head_follow": 1, "IK_Stretch": 0, "pole_vector": 1, "IK_parent": 1, "pole_parent": 1}
_HAS_SWITCHES = re.compile(r"torso|(upper_arm|thigh)_parent")
_HAND = re.compile(r"(ORG|DEF)-hand\.[LR]")  # what the fingers hang from
_IK_CHAIN = re.compile(r"(MCH-)?(thigh|shin|upper_arm|forearm)_ik\.[LR]")


def is_rigify(armature: bpy.types.Object) -> bool:
    """Whether it is a generated control rig, whose controls are what gets keyed."""
    return "rig_id" in armature.data and "torso" in armature.data.bones


def standing_for(name: str) -> str:
    """The name of the control that a bone moves with, if it has one."""
    return f"hand_fk.{name[-1]}" if _HAND.fullmatch(name) else name.removeprefix("ORG-")


def order_of(bone: bpy.types.Bone) -> tuple[bool, int]:
    """A key that sorts controls after those that they move with."""
    on_hand = any(_HAND.fullmatch(parent.name) for parent in bone.parent_recursive)
    return on_hand, -1 if bone.name == "root" else len(bone.parent_recursive)


def switches(armature: bpy.types.Object, ik: bool) -> dict[tuple[str, str], float]:
    """The values, by bone and custom property, that make a Rigify rig follow the retargeted controls, on IK or FK."""
    values = _SWITCHES | {"IK_FK": int(not ik)}
    bones = (bone for bone in armature.pose.bones if _HAS_SWITCHES.match(bone.name))
    return {(bone.name, name): value for bone in bones for name, value in values.items() if name in bone}


def key_switches(armature: bpy.types.Object, frame: int, ik: bool) -> None:
    """Key the `switches`."""
    for (owner, name), value in switches(armature, ik).items():
        bone = armature.pose.bones[owner]
        bone[name] = type(bone[name])(value)
        keys.fill(armature, owner, f'["{name}"]', np.array([frame]), np.array([[value]]))
    for bone in armature.pose.bones:
        if _IK_CHAIN.fullmatch(bone.name):  # whatever IK Stretch is set to, the solver would shorten a bent limb
            bone.ik_stretch = 0
            keys.fill(armature, bone.name, "ik_stretch", np.array([frame]), np.zeros((1, 1)))


def ik_controls(armature: bpy.types.Object, rig: Clip, required: bool) -> list[LimbControls]:
    """The IK controls of the legs, then of the arms; none on a rig that lacks any, unless they are `required`."""
    limbs = (("foot", "thigh"), ("hand", "upper_arm"))
    names = [(f"{end}_ik.{side[0]}", f"{top}_ik_target.{side[0]}") for end, top in limbs for side in SIDES]
    missing = [name for pair in names for name in pair if name not in rig.names or not is_rigify(armature)]
    if missing and required:
        raise InputError(armature.name, f"it has no IK control named {missing[0]}", "Set Controls to FK")
    return [] if missing else [LimbControls(*map(rig.names.index, pair)) for pair in names]


def control_of(bone: bpy.types.Bone) -> str | None:
    """The keyed control that a deforming bone moves with."""
    bones, controls = bone.id_data.bones, {*BONE_MAP.values(), *FINGER_MAP.values()}
    original = bones.get(bone.name.replace("DEF-", "ORG-", 1), bone)
    for link in (original, *original.parent_recursive):
        name = re.sub(r"^(ORG|DEF)-|(?<=\.[LR])\.\d+$", "", link.name)
        for control in (_SPINE.get(name), name, name.replace(".", "_fk.", 1)):
            if control in controls and control in bones:
                return control
    return None
