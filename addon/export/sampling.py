"""An armature's motion as the animator sees it: edits, constraints, NLA strips and the object's placing included."""

import bpy
import numpy as np

from quadrig.arrays import Array
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.errors import InputError

from ..scene import timeline
from ..scene.rig import rest_matrices


def sample(context: bpy.types.Context, rig: bpy.types.Object, tracked: Clip) -> tuple[Clip, float]:
    """The `tracked` joints over the scene's range, and the most metres by which that clip misses any of them.

    A clip holds only rotations and the root's travel, so it misses bones that were moved or scaled on their own.
    """
    names, parents = tracked.names, tracked.parents
    if missing := [name for name in names if name not in rig.data.bones]:
        raise InputError(rig.name, f"it has no bone named {', '.join(missing)}", "Restore the names, or track again")
    posed, size = _world_matrices(context, rig, names)
    rest = rest_matrices(rig, names)
    heads = rest[:, :3, 3] * size
    offsets = np.concatenate([heads[:1], heads[1:] - heads[parents[1:]]])
    tips = np.array([rig.data.bones[name].tail_local for name in names]) * size - heads
    turns = posed[..., :3, :3] / np.linalg.norm(posed[..., :3, :3], axis=-2, keepdims=True)
    turns = rotations.from_matrix(turns @ rest[:, :3, :3].swapaxes(-1, -2))
    turns[:, 1:] = rotations.multiply(rotations.invert(turns[:, parents[1:]]), turns[:, 1:])
    fps = timeline.rate(context.scene)
    clip = Clip(names, parents, offsets, tips, fps, posed[:, 0, :3, 3], rotations.continuous(turns))
    return clip, float(np.linalg.norm(clip.world()[0] - posed[..., :3, 3], axis=-1).max())


def _world_matrices(context: bpy.types.Context, rig: bpy.types.Object, names: tuple[str, ...]) -> tuple[Array, float]:
    """(frames, joints, 4, 4), and the object's scale."""
    scene = context.scene
    current, disabled = scene.frame_current, rig.hide_viewport
    rig.hide_viewport = False  # Blender does not animate a disabled object
    try:
        context.view_layer.update()
        if rig.name not in context.view_layer.objects or rig.mode == "EDIT":
            remedy = "Leave Edit Mode, and include its collection in the view layer"
            raise InputError(rig.name, "Blender is not animating it", remedy)
        frames = []
        for frame in range(scene.frame_start, scene.frame_end + 1):
            scene.frame_set(frame)
            seen = rig.evaluated_get(context.evaluated_depsgraph_get())
            frames.append(np.array(seen.matrix_world) @ np.array([seen.pose.bones[name].matrix for name in names]))
        return np.array(frames), float(np.mean(seen.matrix_world.to_scale()))
    finally:
        rig.hide_viewport = disabled
        scene.frame_set(current)
