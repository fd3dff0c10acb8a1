"""A clip as one action, written a whole curve at a time."""

import bpy
import numpy as np

from quadrig.arrays import Array
from quadrig.body import rotations
from quadrig.body.clip import Clip

from .. import versions
from .rig import rest_matrices

_LINEAR = bpy.types.Keyframe.bl_rna.properties["interpolation"].enum_items["LINEAR"].value


def write(rig: bpy.types.Object, clip: Clip, frames: Array, name: str) -> bpy.types.Action:
    """Key each of the clip's poses at its entry in `frames`, in a new action."""
    action = versions.new_action(rig, name)
    holder, rest = versions.channels(rig), rest_matrices(rig, clip.names)
    turns = rotations.continuous(clip.rotations)
    for joint, bone in enumerate(clip.names):
        # A clip turns joints about the world's axes; Blender, about the bone's own.
        axes = rest[joint, :3, :3]
        values = {"location": (clip.root - rest[0, :3, 3]) @ axes} if joint == 0 else {}
        values["rotation_quaternion"] = np.column_stack([turns[:, joint, 0], turns[:, joint, 1:] @ axes])
        group = holder.groups.new(bone)
        for channel, columns in values.items():
            for index, column in enumerate(columns.T):
                curve = holder.fcurves.new(rig.pose.bones[bone].path_from_id(channel), index=index)
                curve.group = group
                curve.keyframe_points.add(len(frames))
                curve.keyframe_points.foreach_set("co", np.column_stack([frames, column]).astype(np.float32).ravel())
                curve.keyframe_points.foreach_set("interpolation", np.full(len(frames), _LINEAR, np.int32))
                curve.update()
    return action
