"""Retargeted motion as an action on a character."""

from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from quadrig.animation.bone_map import lineage
from quadrig.animation.contacts import find_contacts
from quadrig.animation.retarget import retarget
from quadrig.arrays import Array
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.formats.bone_map_file import read_bone_map

from .. import versions
from ..scene import timeline
from . import armatures

_LINEAR = bpy.types.Keyframe.bl_rna.properties["interpolation"].enum_items["LINEAR"].value
_RIGIFY_SWITCHES = ("IK_FK", "neck_follow", "head_follow")  # at 1, each control simply follows its parent


def apply(
    clip: Clip,
    contacts: Array | None,
    armature: bpy.types.Object,
    *,
    name: str,
    bone_map: Path | dict[str, str] | None = None,
    in_place: bool = False,
    first_frame: int = timeline.FIRST_FRAME,
) -> bpy.types.Action:
    """Give the armature a new action, with a key a frame. Without `contacts`, they are found."""
    bpy.context.view_layer.update()
    if not isinstance(bone_map, dict):
        bone_map = read_bone_map(bone_map) if bone_map else armatures.guess(armature)
    rig = armatures.skeleton(armature)
    roles = armatures.resolve(rig, bone_map, armature.name)
    planted = find_contacts(clip) if contacts is None else contacts.astype(bool)
    motion = retarget(clip, planted, rig, roles, in_place=in_place)

    if armature.animation_data and armature.animation_data.action:
        armature.animation_data.action.use_fake_user = True  # or saving would drop the user's earlier action
    action = versions.new_action(armature, name)
    for bone in armature.pose.bones:
        bone.matrix_basis = Matrix.Diagonal(bone.scale).to_4x4()
        for switch in _RIGIFY_SWITCHES if armatures.is_rigify(armature) else ():
            if switch in bone:
                bone[switch] = 1.0
                _key(armature, bone, f'{bone.path_from_id()}["{switch}"]', np.ones((1, 1)), first_frame)
    carrying = {bone for end in roles.values() for bone in lineage(rig, end)}
    for bone_name, turns in motion.turns.items():
        bone, turns = armature.pose.bones[bone_name], rotations.continuous(turns)
        if bone.constraints and rig.names.index(bone_name) not in carrying:
            continue  # a twist or IK bone that the rig drives itself
        frame = np.array(armatures.rest_frame(armature, bone.bone))[:3, :3]
        u, _, vt = np.linalg.svd(frame)
        bone.rotation_mode, axes = "QUATERNION", u @ vt * np.sign(np.linalg.det(frame))
        local = np.column_stack([turns[:, 0], turns[:, 1:] @ axes])
        _key(armature, bone, bone.path_from_id("rotation_quaternion"), local, first_frame)
        if bone_name in motion.shifts:
            shifts = motion.shifts[bone_name] @ np.linalg.inv(frame).T
            _key(armature, bone, bone.path_from_id("location"), shifts, first_frame)
    armature.update_tag()
    return action


def _key(armature: bpy.types.Object, bone: bpy.types.PoseBone, path: str, values: Array, first: int) -> None:
    holder, frames = versions.channels(armature), first + np.arange(len(values))
    for index, column in enumerate(values.T):
        curve = holder.fcurves.new(path, index=index)
        curve.group = holder.groups.get(bone.name) or holder.groups.new(bone.name)
        curve.keyframe_points.add(len(frames))
        curve.keyframe_points.foreach_set("co", np.column_stack([frames, column]).astype(np.float32).ravel())
        curve.keyframe_points.foreach_set("interpolation", np.full(len(frames), _LINEAR, np.int32))
        curve.update()
