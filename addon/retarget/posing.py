"""A character that copies one pose after another, with no keys."""

import bpy
import numpy as np
from mathutils import Matrix, Quaternion

from quadrig.animation.bone_map import lineage
from quadrig.animation.retarget import PoseRetargeter, Style
from quadrig.body.clip import Clip

from . import armatures, rigify


class Puppet:
    """Remembers the character's own pose and switches, for `restore`. It holds on to nothing of Blender's."""

    def __init__(self, source: Clip, character: bpy.types.Object, bone_map: dict[str, str], style: Style) -> None:
        """`source` is the skeleton whose poses will be given."""
        bpy.context.view_layer.update()
        rig, bones = armatures.skeleton(character), character.pose.bones
        roles = armatures.roles_of(character, rig, bone_map)
        self._retargeter = PoseRetargeter(source, rig, roles, style)
        mapped = {rig.names[bone] for end in roles.values() for bone in lineage(rig, end)}
        motion = self._retargeter.posed(source)
        # The rig itself drives a twist or IK bone that has constraints.
        moving = [bones[name].bone for name in motion.turns if name in mapped or not bones[name].constraints]
        self._axes = {bone.name: armatures.in_bone_axes(character, bone, np.eye(4)) for bone in moving}
        self._shift_axes = {
            name: np.linalg.inv(armatures.location_axes(character, bones[name].bone)) for name in motion.shifts
        }
        self._own_pose = {bone.name: bone.matrix_basis.copy() for bone in bones}
        self._switches = rigify.switches(character, ik=False) if rigify.is_rigify(character) else {}
        self._own_switches = {(bone, name): bones[bone][name] for bone, name in self._switches}
        for bone in bones:
            bone.matrix_basis = Matrix.Diagonal(bone.scale).to_4x4()

    def pose(self, character: bpy.types.Object, clip: Clip) -> None:
        """Copy the clip's first pose."""
        motion, bones = self._retargeter.posed(clip), character.pose.bones
        _set_switches(character, self._switches)
        for name in self._axes.keys() & bones.keys():
            shift = self._shift_axes[name] @ motion.shifts[name][0] if name in motion.shifts else None
            turn = Quaternion(motion.turns[name][0] @ self._axes[name])
            bones[name].matrix_basis = Matrix.LocRotScale(shift, turn, bones[name].scale)

    def restore(self, character: bpy.types.Object) -> None:
        _set_switches(character, self._own_switches)
        for bone in character.pose.bones:
            bone.matrix_basis = self._own_pose.get(bone.name, bone.matrix_basis)


def _set_switches(character: bpy.types.Object, values: dict[tuple[str, str], float]) -> None:
    for (name, switch), value in values.items():
        if (bone := character.pose.bones.get(name)) and bone[switch] != value:
            bone[switch] = type(bone[switch])(value)
            character.update_tag()
