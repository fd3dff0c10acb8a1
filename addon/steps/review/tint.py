"""Tinting low-confidence body segments in the viewport. The tint is in no render, export or .blend."""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from quadrig.core.arrays import Array
from quadrig.overlay.marks import TINT

from ...scene import rig as rigs
from . import result_cache

_OPACITY = 0.9  # at full tint; some shading still shows
_XRAY_OPACITY = 0.4  # the same under X-ray, where the footage must show behind the very segments in doubt
_MIN_TINT = 0.05
_SURFACE_OFFSET = 0.004  # metres off the proxy's surface, so that the two do not flicker
_handle: object = None


def segments(scene: bpy.types.Scene) -> list[tuple[Array, float]]:
    """The triangles (n, 3, 3) in the world and the tint of each tinted segment, on the armature as it is posed."""
    found = result_cache.at_playhead(scene) if scene.quadrig.review.show_confidence else None
    if found is None:
        return []
    rig, result, tints, shapes = scene.quadrig.rig, found[0].result, found[0].tints[found[1]], []
    heads = result.motion.rest_positions()
    for joint in np.flatnonzero(tints > _MIN_TINT):
        if bone := rig.pose.bones.get(result.motion.names[joint]):
            vertices, faces = found[0].meshes[joint]
            outwards = vertices - vertices.mean(axis=0)
            vertices = (
                vertices + heads[joint] + _SURFACE_OFFSET * outwards / np.linalg.norm(outwards, axis=1, keepdims=True)
            )
            matrix = np.array(rig.matrix_world @ bone.matrix @ bone.bone.matrix_local.inverted())
            fans = np.concatenate([faces[:, [0, i, i + 1]] for i in range(1, faces.shape[1] - 1)])
            shapes.append(((vertices @ matrix[:3, :3].T + matrix[:3, 3])[fans], float(tints[joint])))
    return shapes


def attach() -> None:
    """Start drawing."""
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")


def detach() -> None:
    """Stop drawing."""
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")


def _draw() -> None:
    context = bpy.context
    rig = context.scene.quadrig.rig
    if not (rig and context.space_data.overlay.show_overlays):
        return
    if not any(item and item.visible_get() for item in (rig, rigs.proxy_of(rig))):
        return
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    opacity = _XRAY_OPACITY if context.space_data.shading.show_xray else _OPACITY
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.face_culling_set("BACK")
    for triangles, tint in segments(context.scene):
        batch = batch_for_shader(shader, "TRIS", {"pos": triangles.reshape(-1, 3).astype(np.float32)})
        shader.bind()
        shader.uniform_float("color", (*np.divide(TINT, 255), opacity * tint))
        batch.draw(shader)
    gpu.state.face_culling_set("NONE")
    gpu.state.depth_test_set("NONE")
    gpu.state.blend_set("NONE")
