"""An armature as an engine skeleton, and its bone map."""

import bpy
import numpy as np
from mathutils import Matrix, Vector

from quadrig.animation import bone_map
from quadrig.animation.finger_map import fingers_in, with_finger_roles
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

from .rigify import BONE_MAP, FINGER_MAP, is_rigify, order_of, standing_for


def rest_frame(armature: bpy.types.Object, bone: bpy.types.Bone) -> Matrix:
    """A bone's world matrix at rest. It includes its ancestors' pose scale, by which glTF files state their unit."""
    frame = bone.matrix_local
    for parent in bone.parent_recursive:
        scale = armature.pose.bones[parent.name].scale
        if (scale - Vector((1, 1, 1))).length > 1e-4:
            frame = parent.matrix_local @ Matrix.Diagonal(scale).to_4x4() @ parent.matrix_local.inverted() @ frame
    return armature.matrix_world @ frame


def in_bone_axes(armature: bpy.types.Object, bone: bpy.types.Bone, turns: Array) -> Array:
    """Quaternions (..., 4) about the world's axes at rest, as Blender keys them: about the bone's own."""
    frame = np.array(rest_frame(armature, bone))[:3, :3]
    u, _, vt = np.linalg.svd(frame)
    return np.concatenate([turns[..., :1], turns[..., 1:] @ (u @ vt * np.sign(np.linalg.det(frame)))], axis=-1)


def location_axes(armature: bpy.types.Object, bone: bpy.types.Bone) -> Matrix:
    """(3, 3) the axes of a bone's location in the world, at rest: its own or, without Local Location, its parent's."""
    owner = bone if bone.use_local_location else bone.parent
    return (rest_frame(armature, owner) if owner else armature.matrix_world).to_3x3()


def skeleton(armature: bpy.types.Object) -> Clip:
    """The rest pose in world space, as a clip with no frames whose unnamed root is the object's origin."""
    rigify, bones = is_rigify(armature), armature.data.bones
    kept = [bone for bone in bones if not (rigify and bone.name.startswith(("MCH-", "ORG-", "DEF-")))]
    kept.sort(key=order_of if rigify else lambda bone: len(bone.parent_recursive))
    index, parents = {"": 0}, [-1]
    for bone in kept:
        ancestors = [standing_for(parent.name) if rigify else parent.name for parent in bone.parent_recursive]
        parents.append(next((index[name] for name in ancestors + ["root"] * rigify if name in index), 0))
        index[bone.name] = len(index)
    world, frames = armature.matrix_world, [rest_frame(armature, bone) for bone in kept]
    ends = [frame @ Vector((0, bone.length, 0)) for frame, bone in zip(frames, kept, strict=True)]
    heads = np.array([world.translation, *(frame.translation for frame in frames)])
    tails = np.array([world.translation, *ends])
    offsets = np.concatenate([heads[:1], heads[1:] - heads[parents[1:]]])
    no_rotations = np.zeros((0, len(index), 4))
    return Clip(tuple(index), np.array(parents), offsets, tails - heads, 1.0, np.zeros((0, 3)), no_rotations)


def guess(armature: bpy.types.Object) -> dict[str, str]:
    """Guess the bone map: the bone's name for each role."""
    rig = skeleton(armature)
    if is_rigify(armature):
        bones = {role: bone for role, bone in BONE_MAP.items() if bone in rig.names}
        return bones | {role: rig.names[bone] for role, bone in _rigify_fingers(rig).items()}
    return {role: rig.names[bone] for role, bone in with_finger_roles(rig, bone_map.guess(rig, armature.name)).items()}


def roles_of(armature: bpy.types.Object, rig: Clip, bones: dict[str, str]) -> dict[str, int]:
    """As `resolve`, with the fingers guessed on each hand for which the map names none."""
    roles = resolve(rig, bones, armature.name)
    if not is_rigify(armature):
        return with_finger_roles(rig, roles)
    unmapped = tuple(side for side in SIDES if not fingers_in(roles, side))
    return roles | {role: bone for role, bone in _rigify_fingers(rig).items() if role.startswith(unmapped)}


def _rigify_fingers(rig: Clip) -> dict[str, int]:
    """The finger controls that hang from an FK hand."""
    found = {role: rig.names.index(name) for role, name in FINGER_MAP.items() if name in rig.names}
    hands = {joint for joint, name in enumerate(rig.names) if name in (BONE_MAP["LeftHand"], BONE_MAP["RightHand"])}
    return {role: bone for role, bone in found.items() if hands.intersection(bone_map.lineage(rig, bone))}


def resolve(rig: Clip, bones: dict[str, str], subject: str) -> dict[str, int]:
    """Validate a bone map, and return each role's joint index in `rig`."""
    if unknown := [role for role in bones if role not in bone_map.ROLES]:
        raise InputError(subject, f"its bone map has {', '.join(unknown)}", f"Use {', '.join(bone_map.ROLES)}")
    if absent := [bone for bone in bones.values() if bone and bone not in rig.names]:
        raise InputError(subject, f"it has no bone to key named {', '.join(absent)}", "Correct the bone map")
    roles = {role: rig.names.index(bone) for role, bone in bones.items() if bone}
    bone_map.check(rig, roles, subject)
    return roles
