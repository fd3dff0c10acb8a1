"""Keying a clip on an armature, one whole F-curve at a time."""

from collections.abc import Iterator

import bpy
import numpy as np

from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array

from .. import versions
from . import curves, timeline
from .rig import rest_matrices
from .timeline import FIRST_FRAME


def write(rig: bpy.types.Object, clip: Clip, frames: Array, name: str) -> bpy.types.Action:
    """Key each of the clip's poses at its entry in `frames`, in a new action."""
    action = versions.new_action(rig, name)
    timeline.set_keyed_rate(action, clip.fps)
    for bone, channel, columns in _channels(rig, clip):
        fill(rig, bone, channel, frames, columns)
    return action


def pose(rig: bpy.types.Object, clip: Clip) -> None:
    """Put the armature in the clip's first pose, with no keys."""
    for bone, channel, columns in _channels(rig, clip):
        setattr(rig.pose.bones[bone], channel, columns[0])


def fill(rig: bpy.types.Object, bone: str, channel: str, frames: Array, values: Array) -> None:
    """Key a bone's property, such as `location` or `["IK_FK"]`, with `values` (keys, size) in the rig's action."""
    for index, column in enumerate(values.T):
        curves.fill(_curve(rig, bone, channel, index), frames, column)


def splice(
    rig: bpy.types.Object, bone: str, channel: str, values: Array, frames: Array, whole: tuple[int, int]
) -> None:
    """As `fill`, but the rest of `whole` (first and last frame) keeps its curves."""
    for index, column in enumerate(values.T):
        curves.splice(_curve(rig, bone, channel, index), frames, column, whole)


def replace_bones(rig: bpy.types.Object, clip: Clip, names: tuple[str, ...]) -> None:
    """Key these of the clip's joints on every frame, in the rig's action. No other bone changes."""
    for bone, channel, columns in _channels(rig, clip):
        if bone in names:
            fill(rig, bone, channel, FIRST_FRAME + np.arange(len(columns)), columns)


def replace_range(rig: bpy.types.Object, clip: Clip, first: int, last: int) -> None:
    """Key frames `first` to `last` of the clip, counted from 0, into the rig's action. No other frame changes."""
    frames, whole = FIRST_FRAME + np.arange(first, last + 1), (FIRST_FRAME, FIRST_FRAME + len(clip.root) - 1)
    for bone, channel, columns in _channels(rig, clip):
        found = [_curve(rig, bone, channel, index) for index in range(columns.shape[1])]
        values = columns[first : last + 1]
        if channel == "rotation_quaternion" and values[0] @ [curve.evaluate(frames[0]) for curve in found] < 0:
            values = -values
        splice(rig, bone, channel, values, frames, whole)


def _channels(rig: bpy.types.Object, clip: Clip) -> Iterator[tuple[str, str, Array]]:
    """Each bone's name, with a property of it and that property's values (frames, size)."""
    rest, turns = rest_matrices(rig, clip.names), rotations.continuous(clip.rotations)
    # A clip turns joints about the world's axes; Blender, about the bone's own.
    yield clip.names[0], "location", (clip.root - rest[0, :3, 3]) @ rest[0, :3, :3]
    for joint, bone in enumerate(clip.names):
        axis = turns[:, joint, 1:] @ rest[joint, :3, :3]
        yield bone, "rotation_quaternion", np.column_stack([turns[:, joint, 0], axis])


def _curve(rig: bpy.types.Object, bone: str, channel: str, index: int) -> bpy.types.FCurve:
    channels, path = versions.channels(rig), rig.pose.bones[bone].path_from_id()
    path += channel if channel.startswith("[") else f".{channel}"
    curve = channels.fcurves.find(path, index=index)
    if curve is None:
        curve = channels.fcurves.new(path, index=index)
        curve.group = channels.groups.get(bone) or channels.groups.new(bone)
    return curve
