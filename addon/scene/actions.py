"""An armature's action as a table of F-curve values, and forward kinematics on such tables in numpy."""

from dataclasses import dataclass, replace

import bpy
import numpy as np
from mathutils import Euler, Quaternion

from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

from .. import versions
from . import curves
from .rig import rest_matrices
from .timeline import FIRST_FRAME

_SKIN_RADIUS = 0.1  # metres from a bone's axis to about its skin, where a twist shows


@dataclass(frozen=True)
class Channel:
    """A location, rotation or scale."""

    default: Array  # its value wherever it has no curve
    parts: list[int]  # those that have a curve
    columns: list[int]  # and their places in the table

    def read(self, table: Array) -> Array:
        """(frames, size) values from the table."""
        values = np.tile(self.default, (len(table), 1))
        values[:, self.parts] = table[:, self.columns]
        return values

    def write(self, table: Array, values: Array) -> None:
        """Store (frames, size) `values` in the table's columns."""
        table[:, self.columns] = values[:, self.parts]


@dataclass(frozen=True)
class Node:
    """The armature's object, or one of its bones."""

    name: str
    parent: int  # -1 for the object
    rest: Array  # (4, 4) in its parent's frame
    length: float
    order: str  # of its Euler angles; empty for a quaternion
    location: Channel
    rotation: Channel
    scale: Channel

    def quaternions(self, table: Array) -> Array:
        """(frames, 4) unit quaternions."""
        values = self.rotation.read(table)
        if not self.order:
            return values / np.maximum(np.linalg.norm(values, axis=-1, keepdims=True), 1e-12)
        first, second, third = (rotations.from_vector(values * np.eye(3)["XYZ".index(axis)]) for axis in self.order)
        return rotations.multiply(third, rotations.multiply(second, first))

    def set_quaternions(self, table: Array, turns: Array) -> None:
        """Store (frames, 4) quaternions in the table, with no flips from one frame to the next."""
        self.rotation.write(table, self.rotation_values(table, turns))

    def rotation_values(self, table: Array, turns: Array) -> Array:
        """(frames, size) quaternions as its rotation's own values, starting near those of the table's first row."""
        values = rotations.continuous(turns)
        if self.order:
            angles = [Euler(self.rotation.read(table[:1])[0], self.order)]
            for turn in values:
                angles.append(Quaternion(turn).to_euler(self.order, angles[-1]))
            return np.array(angles[1:])
        return -values if values[0] @ self.rotation.read(table[:1])[0] < 0 else values

    def basis(self, table: Array) -> Array:
        """(frames, 4, 4) the transform relative to the rest pose, like Blender's `matrix_basis`."""
        matrices = np.tile(np.eye(4), (len(table), 1, 1))
        matrices[:, :3, :3] = rotations.to_matrix(self.quaternions(table)) * self.scale.read(table)[:, None]
        matrices[:, :3, 3] = self.location.read(table)
        return matrices


class ArmatureAction:
    """An armature's action.

    Tables have a row a frame and a column for each of `curves`; constraints and drivers are ignored.
    """

    def __init__(self, rig: bpy.types.Object, every_bone: bool = False) -> None:
        self.curves = keyed_curves(rig)
        if not self.curves:
            raise InputError(rig.name, "it has no action with keys", "Assign its action, or bake its NLA strips to one")
        self._columns = {(curve.data_path, curve.array_index): index for index, curve in enumerate(self.curves)}
        keyed = {path.rpartition(".")[0] for path, _ in self._columns}
        bones = sorted(rig.pose.bones, key=lambda bone: len(bone.parent_recursive))
        self.constrained = any(constraint.enabled for bone in bones for constraint in bone.constraints)
        if self.constrained and not every_bone:  # a control rig has hundreds of bones that only constraints move
            moved = [bone for bone in bones if bone.path_from_id() in keyed]
            needed = {above.name for bone in moved for above in (bone, *bone.parent_recursive)}
            bones = [bone for bone in bones if bone.name in needed]
        self.index = {bone.name: index for index, bone in enumerate(bones, start=1)}
        parent_matrix = rig.parent.matrix_world @ rig.matrix_parent_inverse if rig.parent else np.eye(4)
        self.nodes = [self._node(rig, -1, np.array(parent_matrix), 0.0)]
        for bone in bones:
            above = np.array(bone.parent.bone.matrix_local) if bone.parent else np.eye(4)
            rest = np.linalg.inv(above) @ np.array(bone.bone.matrix_local)
            self.nodes.append(
                self._node(bone, self.index[bone.parent.name] if bone.parent else 0, rest, bone.bone.length)
            )

    def span(self) -> tuple[int, int]:
        """The first and last frame with a key."""
        ends = np.array([[curve.keyframe_points[end].co.x for end in (0, -1)] for curve in self.curves])
        return int(np.floor(ends.min())), int(np.ceil(ends.max()))

    def table(self, first: int, last: int) -> Array:
        """(frames, curves) the curves' values from frame `first` to `last`."""
        return np.column_stack([curves.sample(curve, np.arange(first, last + 1)) for curve in self.curves])

    def transform_columns(self) -> list[int]:
        """The columns that animate a location, rotation or scale."""
        return [c for node in self.nodes for part in (node.location, node.rotation, node.scale) for c in part.columns]

    def unflip(self, table: Array) -> None:
        """Remove sign flips and 360-degree jumps from the rotations, so that they can be interpolated."""
        for node in self.nodes:
            if node.order:
                node.rotation.write(table, np.unwrap(node.rotation.read(table), axis=0))
            elif len(node.rotation.parts) == 4:
                node.set_quaternions(table, node.quaternions(table))

    def world(self, table: Array) -> Array:
        """(frames, nodes, 4, 4) world matrices."""
        matrices: list[Array] = []
        for node in self.nodes:
            local = node.rest @ node.basis(table)
            matrices.append(matrices[node.parent] @ local if node.parent >= 0 else local)
        return np.stack(matrices, axis=1)

    def points(self, table: Array) -> Array:
        """(frames, points, 3) each bone's head and tail, and a point beside it."""
        world = self.world(table)[:, 1:, :3]
        heads, lengths = world[..., 3], np.array([[node.length] for node in self.nodes[1:]])
        across = world[..., 0] / np.maximum(np.linalg.norm(world[..., 0], axis=-1, keepdims=True), 1e-12)
        return np.concatenate([heads, heads + world[..., 1] * lengths, heads + across * _SKIN_RADIUS], axis=1)

    def _node(self, owner: bpy.types.Object | bpy.types.PoseBone, parent: int, rest: Array, length: float) -> Node:
        def channel(name: str) -> Channel:
            default, path = np.array(getattr(owner, name), float), owner.path_from_id(name)
            parts = [part for part in range(len(default)) if (path, part) in self._columns]
            return Channel(default, parts, [self._columns[path, part] for part in parts])

        if owner.rotation_mode == "AXIS_ANGLE" and channel("rotation_axis_angle").parts:
            raise InputError(
                owner.name, "it is keyed as an axis and an angle", "Key it as a quaternion or Euler angles"
            )
        order = owner.rotation_mode if len(owner.rotation_mode) == 3 else ""
        rotation = channel("rotation_euler" if order else "rotation_quaternion")
        return Node(owner.name, parent, rest, length, order, channel("location"), rotation, channel("scale"))


def keyed_curves(rig: bpy.types.Object) -> list[bpy.types.FCurve]:
    """The curves of an object's action that have keys and are not muted."""
    return [curve for curve in versions.curves_of(rig) if len(curve.keyframe_points) and not curve.mute]


def keyed_motion(rig: bpy.types.Object, tracked: Clip, frames: int) -> Clip:
    """A tracked armature's first `frames` frames, with edits, in armature space, which is the calibration's world."""
    action = ArmatureAction(rig)
    if missing := [name for name in tracked.names if name not in action.index]:
        raise InputError(rig.name, f"it has no bone named {', '.join(missing)}", "Restore the names, or track again")
    table, rest = action.table(FIRST_FRAME, FIRST_FRAME + frames - 1), rest_matrices(rig, tracked.names)
    nodes = [action.nodes[action.index[name]] for name in tracked.names]
    if others := [node.name for node in nodes if node.order]:
        raise InputError(rig.name, f"{', '.join(others)} turn by Euler angles", "Set their rotation mode to Quaternion")
    turns = np.stack([node.quaternions(table) for node in nodes], axis=1)
    turns[..., 1:] = np.einsum("jab,fjb->fja", rest[:, :3, :3], turns[..., 1:])
    root = rest[0, :3, 3] + nodes[0].location.read(table) @ rest[0, :3, :3].T
    return replace(tracked, root=root, rotations=rotations.continuous(turns))
