"""Keying a hand shape on any armature. A tracked one that has no fingers is given them first."""

import bpy
import numpy as np

from quadrig.animation.hand_shaping import HeldShape, blended, shape_rotations
from quadrig.body.skeleton import BODY
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.result.fingers import has_fingers, with_relaxed_fingers

from ...retarget import armatures
from ...scene import keys, layers, results, timeline
from ...scene import rig as rigs
from ...scene.actions import ArmatureAction
from . import layering


def key_shape(
    context: bpy.types.Context, rig: bpy.types.Object, shape: str, sides: tuple[str, ...], frames: tuple[int, int]
) -> None:
    """Hold a shape over the scene's `frames` (first and last), easing from and to the fingers' present keys."""
    scene = context.scene
    with layers.playing(rig, base := layering.editable_base(rig)):
        start, end = ArmatureAction(rig).span()
        first, last = max(frames[0] - base.offset, start), min(frames[1] - base.offset, end)
        if first > last:
            remedy = f"Set From and To, in that order, within {start + base.offset} to {end + base.offset}"
            raise InputError(rig.name, f"it has no motion in frames {frames[0]} to {frames[1]}", remedy)
        if rigs.is_tracked(rig):
            _add_fingers(context, rig)
        held = HeldShape(shape, sides, (first - start, last - start))
        goals, action = _bone_rotations(scene, rig, held), ArmatureAction(rig, every_bone=True)
        weights = held.weights(end - start + 1, layers.keyed_rate(rig) or timeline.rate(scene))
        changed = np.flatnonzero(np.convolve(weights, np.ones(3))[1:-1])  # with a frame each side that stays as it is
        table = action.table(start + changed[0], start + changed[-1])
        for name, goal in goals.items():
            node = action.nodes[action.index[name]]
            turns = blended(node.quaternions(table), goal, weights[changed])
            rig.pose.bones[name].rotation_mode = node.order or "QUATERNION"
            channel = "rotation_euler" if node.order else "rotation_quaternion"
            keys.splice(rig, name, channel, node.rotation_values(table, turns), start + changed, (start, end))
    scene.frame_set(scene.frame_current)


def _add_fingers(context: bpy.types.Context, rig: bpy.types.Object) -> None:
    stored = results.stored(context.scene, rig)
    if has_fingers(stored):
        return
    result = with_relaxed_fingers(stored)
    rigs.add_bones(context, rig, result.motion, len(BODY.joints))
    rigs.rebuild_proxy(rig, result.motion.names, result.body)
    keys.replace_bones(rig, result.motion, result.motion.names[len(BODY.joints) :])
    results.revise(context.scene, rig, result)


def _bone_rotations(scene: bpy.types.Scene, rig: bpy.types.Object, held: HeldShape) -> dict[str, Array]:
    """Each finger bone's quaternion in its own axes. The Retarget step's character is known by its bone map."""
    settings, skeleton = scene.quadrig.retarget, armatures.skeleton(rig)
    bones = settings.bone_map() if settings.character == rig else armatures.guess(rig)
    turns = shape_rotations(skeleton, armatures.roles_of(rig, skeleton, bones), held)
    if not turns:
        raise InputError(rig.name, "no finger bone was found on it", "Name its fingers under Retarget > Bone Map")
    named = {skeleton.names[bone]: turn for bone, turn in turns.items()}
    return {name: armatures.in_bone_axes(rig, rig.data.bones[name], turn) for name, turn in named.items()}
