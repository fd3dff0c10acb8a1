"""Retargeted motion as an action on a character."""

from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from quadrig.animation.bone_map import guess, lineage
from quadrig.animation.finger_map import fingers_in, with_finger_roles
from quadrig.animation.finger_matching import moving_hands
from quadrig.animation.retarget import Style, retarget
from quadrig.animation.support import all_contacts
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array
from quadrig.core.notes import note
from quadrig.formats.motion.bone_map_file import read_bone_map

from ..scene import clips, keys, timeline
from . import armatures, contact_keys, rigify, skins


def apply(
    clip: Clip,
    contacts: Array | None,
    armature: bpy.types.Object,
    *,
    name: str,
    bone_map: Path | dict[str, str] | None = None,
    style: Style | None = None,
    ik: bool = False,
    first_frame: int = timeline.FIRST_FRAME,
) -> bpy.types.Action:
    """Retarget a clip into a new action, with a key on every frame.

    `contacts` are the feet's or all of them; what is not given is detected. `ik` puts a Rigify rig on its IK controls.
    """
    bpy.context.view_layer.update()
    if not isinstance(bone_map, dict):
        bone_map = read_bone_map(bone_map) if bone_map else armatures.guess(armature)
    rig = armatures.skeleton(armature)
    roles = armatures.roles_of(armature, rig, bone_map)
    if not any(fingers_in(roles, side) for side in SIDES) and _moves_fingers(clip):
        note(Path(armature.name), "no finger bone was found on it, so the motion's fingers were left out")
    planted = all_contacts(clip, contacts)
    skin, controls = skins.skin_of(bpy.context, armature, rig), rigify.ik_controls(armature, rig, required=ik)
    motion = retarget(clip, planted, rig, roles, style=style, skin=skin, controls=controls)
    toes = {
        toe: motion.turns[fk]
        for fk, toe in rigify.IK_TOES.items()
        if controls and fk in motion.turns and toe in rig.names
    }

    action, frames = clips.new_clip(armature, name), first_frame + np.arange(len(clip.root))
    timeline.set_keyed_rate(action, clip.fps)
    contact_keys.write(armature, planted, range(first_frame, first_frame + len(frames)))
    for bone in armature.pose.bones:
        bone.matrix_basis = Matrix.Diagonal(bone.scale).to_4x4()
    if rigify.is_rigify(armature):
        rigify.key_switches(armature, first_frame, ik)
    mapped_chains = {bone for end in roles.values() for bone in lineage(rig, end)}
    for bone_name, turns in (motion.turns | toes).items():
        bone, turns = armature.pose.bones[bone_name], rotations.continuous(turns)
        if bone.constraints and rig.names.index(bone_name) not in mapped_chains:
            continue  # a twist or IK bone that the rig drives itself
        bone.rotation_mode, local = "QUATERNION", armatures.in_bone_axes(armature, bone.bone, turns)
        keys.fill(armature, bone_name, "rotation_quaternion", frames, local)
        if bone_name in motion.shifts:
            shifts = motion.shifts[bone_name] @ np.linalg.inv(armatures.location_axes(armature, bone.bone)).T
            keys.fill(armature, bone_name, "location", frames, shifts)
    armature.update_tag()
    return action


def _moves_fingers(clip: Clip) -> bool:
    return bool(moving_hands(clip, with_finger_roles(clip, guess(clip, "the motion"))))
