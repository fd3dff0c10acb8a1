"""The tracked armature, and the proxy mesh that is skinned to it."""

import bpy
import numpy as np

from quadrig.body.clip import Clip
from quadrig.body.model import Body, segment_meshes
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

_SHORTEST_BONE = 0.01  # metres; Blender deletes a bone of no length
_COLOURS = {"Left": (0.10, 0.45, 0.90, 1.0), "Right": (0.95, 0.35, 0.08, 1.0), "": (0.75, 0.75, 0.72, 1.0)}


def build_armature(context: bpy.types.Context, name: str, clip: Clip) -> bpy.types.Object:
    """An armature with a clip's joints at rest, left selected and active."""
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    context.scene.collection.objects.link(rig)
    add_bones(context, rig, clip)
    rig.data.display_type, rig.show_in_front = "STICK", True
    return rig


def add_bones(context: bpy.types.Context, rig: bpy.types.Object, clip: Clip, first: int = 0) -> None:
    """Add a clip's joints from the `first` on, to an armature that has those before. It is left shown and selected."""
    context.view_layer.update()
    missing = [name for name in clip.names[:first] if name not in rig.data.bones]
    if missing or rig.name not in context.view_layer.objects:
        cause = f"it has no bone named {', '.join(missing)}" if missing else "it is not in the view layer"
        raise InputError(rig.name, cause, "Restore the names" if missing else "Include its collection")
    rig.hide_viewport = False
    rig.hide_set(False)
    select(context, rig)
    with context.temp_override(active_object=rig, object=rig):
        bpy.ops.object.mode_set(mode="EDIT")
        bones, rest = [rig.data.edit_bones[name] for name in clip.names[:first]], clip.rest_positions()
        for joint in range(first, len(clip.names)):
            bone, parent = rig.data.edit_bones.new(clip.names[joint]), clip.parents[joint]
            head, tip = rest[joint], clip.tips[joint]
            bone.head, bone.tail = head, head + (tip if tip @ tip > 1e-8 else (0, 0, _SHORTEST_BONE))
            # Z points forward, or up on a bone that lies forward, so that the two sides mirror each other.
            bone.align_roll((0, 0, 1) if abs(bone.vector.normalized().y) > 0.7 else (0, -1, 0))
            bone.parent = bones[parent] if parent >= 0 else None
            bones.append(bone)
        for parent in {*clip.parents[first:]} & {*range(first)}:  # a hand now ends at its knuckles
            bones[parent].length = np.linalg.norm(clip.tips[parent])
        added = [bone.name for bone in bones[first:]]
        bpy.ops.object.mode_set(mode="OBJECT")
    for bone in (rig.pose.bones[name] for name in added):
        bone.rotation_mode = "QUATERNION"
        bone.lock_location, bone.lock_scale = [bone.parent is not None] * 3, [True] * 3  # exports hold neither


def select(context: bpy.types.Context, rig: bpy.types.Object) -> None:
    """Make an armature the one selected object, in Object Mode, if the view layer has it."""
    context.view_layer.update()  # it lists a new object only then
    if rig.name not in context.view_layer.objects:
        return
    if context.object and context.object.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for item in context.view_layer.objects.selected[:]:
        item.select_set(False)
    context.view_layer.objects.active = rig
    rig.select_set(True)


def set_hidden(context: bpy.types.Context, rig: bpy.types.Object, hidden: bool) -> None:
    """Hide or show an armature and its children in the viewport."""
    for item in (rig, *rig.children):
        if item.name in context.view_layer.objects:
            item.hide_set(hidden)


def metres_per_unit(scene: bpy.types.Scene) -> float:
    """For the user's own objects: 0.01 in a scene that is set up for Unreal. Quadrig's are always in metres."""
    return 1.0 if scene.unit_settings.system == "NONE" else float(scene.unit_settings.scale_length)


def is_tracked(item: bpy.types.Object) -> bool:
    """Whether an object is an armature with a stored result."""
    return bool(item.type == "ARMATURE" and item.data.quadrig.version > 0)


def build_proxy(rig: bpy.types.Object, names: tuple[str, ...], body: Body) -> bpy.types.Object:
    """One mesh with a super-quadric bound rigidly to each bone; the left side is blue and the right orange."""
    mesh = bpy.data.meshes.new(f"{rig.name} body")
    proxy = bpy.data.objects.new(mesh.name, mesh)
    _fill_proxy(proxy, rig, names, body)
    proxy.parent = rig
    proxy.modifiers.new("Armature", "ARMATURE").object = rig
    rig.users_collection[0].objects.link(proxy)
    return proxy


def rebuild_proxy(rig: bpy.types.Object, names: tuple[str, ...], body: Body) -> None:
    """Make the mesh of an armature's proxy again, for these bones. A mesh of the user's own is left alone."""
    proxy = proxy_of(rig)
    if proxy and any(slot.material and slot.material.name.startswith("Quadrig ") for slot in proxy.material_slots):
        proxy.vertex_groups.clear()
        proxy.data.clear_geometry()
        proxy.data.materials.clear()
        _fill_proxy(proxy, rig, names, body)


def _fill_proxy(proxy: bpy.types.Object, rig: bpy.types.Object, names: tuple[str, ...], body: Body) -> None:
    mesh, segments, heads = proxy.data, segment_meshes(body, names), rest_matrices(rig, names)[:, :3, 3]
    firsts = np.cumsum([0] + [len(vertices) for vertices, _ in segments])
    points = np.concatenate([part[0] + head for part, head in zip(segments, heads, strict=True)])
    faces = np.concatenate([part[1] + first for part, first in zip(segments, firsts[:-1], strict=True)])
    mesh.from_pydata(points.tolist(), [], faces.tolist())
    mesh.shade_smooth()
    for name, first, end in zip(names, firsts[:-1], firsts[1:], strict=True):
        proxy.vertex_groups.new(name=name).add(list(range(first, end)), 1.0, "REPLACE")
    for side, colour in _COLOURS.items():
        mesh.materials.append(material(side or "Middle", colour))
    sides = [next(i for i, side in enumerate(_COLOURS) if name.startswith(side)) for name in names]
    mesh.polygons.foreach_set("material_index", np.repeat(sides, [len(part[1]) for part in segments]).tolist())


def proxy_of(rig: bpy.types.Object) -> bpy.types.Object | None:
    """The proxy mesh that is skinned to an armature."""
    return next((child for child in rig.children if any(item.type == "ARMATURE" for item in child.modifiers)), None)


def rest_matrices(rig: bpy.types.Object, names: tuple[str, ...]) -> Array:
    """(joints, 4, 4) each bone's frame at rest, in the armature's axes."""
    return np.array([rig.data.bones[name].matrix_local for name in names])


def material(role: str, colour: tuple[float, ...]) -> bpy.types.Material:
    """The plain material for a role, created in that linear RGBA colour if the file does not have it yet."""
    name = f"Quadrig {role.title()}"
    result = bpy.data.materials.get(name)
    if result is None:
        result = bpy.data.materials.new(name)
        result.diffuse_color = colour
        for node in result.node_tree.nodes if result.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = colour
    return result
