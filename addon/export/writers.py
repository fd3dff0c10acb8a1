"""One writer for each file ending."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from quadrig.body.clip import Clip
from quadrig.body.model import Body
from quadrig.errors import InputError
from quadrig.formats.amc import skeleton_path, write_amc
from quadrig.formats.asf import write_asf
from quadrig.formats.atomic import replacing
from quadrig.formats.bvh import write_bvh
from quadrig.verbs.outputs import staging

from ..scene import keys, timeline
from .sampling import sample
from .stage import staged

_TOLERANCE = 1e-3  # metres
_GLTF_RATE = 1000  # frames a second; high, so that Blender never merges neighbouring keys


def export_rig(context: bpy.types.Context, rig: bpy.types.Object, tracked: Clip, body: Body, path: Path) -> list[str]:
    """Write what an armature does over the scene's range; give any warnings."""
    clip, missed = sample(context, rig, tracked)
    size = np.linalg.norm(clip.offsets[1:]) / np.linalg.norm(body.offsets[1:])
    shapes = body.shapes * (size, size, size, 1, 1)
    write(clip, Body(clip.offsets, clip.tips, shapes, body.centres * size), path)
    if missed > _TOLERANCE:
        return [f"Joints in {path.name} are up to {missed * 1000:.0f} mm off: bones keep their lengths in an export."]
    return []


def write(clip: Clip, body: Body | None, path: Path) -> None:
    """Write a clip in the format that `path` ends in; FBX and glTF also get the body's mesh."""
    ending = path.suffix.lower()
    if ending == ".bvh":
        write_bvh(clip, path)
    elif ending == ".amc":
        with staging([path, skeleton_path(path)]) as drafts:
            write_amc(clip, drafts[path])
            write_asf(clip, drafts[skeleton_path(path)])
    elif ending in _EXPORTERS:
        with replacing(path) as temporary, staged(path.stem, clip, body) as armature:
            try:
                _EXPORTERS[ending](armature, clip, path.stem, temporary)
            except AttributeError as error:
                if "could not be found" not in str(error):
                    raise
                remedy = "Enable Blender's FBX and glTF add-ons in Preferences"
                raise InputError(path, "Blender's exporter for it is switched off", remedy) from error
    else:
        raise InputError(path, "its ending is not a format that can be exported", "End it in .bvh, .fbx, .glb or .amc")


def _write_fbx(armature: bpy.types.Object, clip: Clip, name: str, path: Path) -> None:
    # The exporter stores the current frame as the default pose, so that frame is a rest pose keyed before the range.
    rest = np.broadcast_to([1.0, 0.0, 0.0, 0.0], (1, *clip.rotations.shape[1:]))
    padded = replace(clip, root=np.vstack([clip.offsets[:1], clip.root]), rotations=np.vstack([rest, clip.rotations]))
    keys.write(armature, padded, np.arange(-1, len(clip.root)), name)
    timeline.set_timing(bpy.context.scene, clip.fps, len(clip.root), first=0)
    bpy.context.scene.frame_set(-1)
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        apply_scale_options="FBX_SCALE_ALL",  # the unit goes in the header, and no node carries a scale of 100
        add_leaf_bones=False,
        mesh_smooth_type="FACE",
        bake_anim_use_all_actions=False,
        bake_anim_use_nla_strips=False,
        bake_anim_simplify_factor=0.0,
    )


def _write_glb(armature: bpy.types.Object, clip: Clip, name: str, path: Path) -> None:
    # The exporter multiplies by `fps_base` where it should divide. So keys go between the frames of a whole rate.
    keys.write(armature, clip, clip.times * _GLTF_RATE, name)
    timeline.set_timing(bpy.context.scene, _GLTF_RATE, 1, first=0)
    bpy.ops.export_scene.gltf(
        filepath=str(path),
        export_format="GLB",
        use_active_scene=True,
        export_animation_mode="ACTIONS",
        export_anim_single_armature=False,  # else every action in the file is exported
        export_force_sampling=False,
        export_optimize_animation_size=False,
        export_rest_position_armature=True,
    )


_EXPORTERS = {".fbx": _write_fbx, ".glb": _write_glb}
