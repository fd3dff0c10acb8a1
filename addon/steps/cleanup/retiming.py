"""Trimming, looping and resampling an action. Each moves it to the first frame and updates any stored result."""

from dataclasses import replace

import bpy
import numpy as np

from quadrig.animation import editing, looping
from quadrig.body.clip import interpolate
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.result import Result

from ...retarget import contact_keys
from ...scene import curves, layers, results, timeline
from ...scene.actions import ArmatureAction, keyed_motion
from ...scene.layers import Layer
from ...scene.rig import is_tracked
from ...scene.timeline import FIRST_FRAME
from . import layering, loop_closing


def trim(scene: bpy.types.Scene, rig: bpy.types.Object) -> list[str]:
    """Keep only the scene's range, with its keys and handles as they are."""
    with layers.playing(rig, base := layering.editable_base(rig)):
        action, result = ArmatureAction(rig), _result(scene, rig)
        first, last = _range(scene, rig, base, _extent(rig, action, result))
        for curve in action.curves:
            curves.trim(curve, first, last, FIRST_FRAME)
        warnings = _update_scene(scene, rig, result, np.arange(first, last + 1), _rate(scene, rig))
    layering.follow(scene, rig, base, first, last - first + 1)
    return warnings


def loop(scene: bpy.types.Scene, rig: bpy.types.Object) -> list[str]:
    """Keep only the best cycle within the scene's range, and close it."""
    with layers.playing(rig, base := layering.editable_base(rig)):
        action, result, fps = ArmatureAction(rig), _result(scene, rig), _rate(scene, rig)
        first, last = _range(scene, rig, base, _extent(rig, action, result))
        table = action.table(first, last)
        joints = looping.cycle_joints([node.name for node in action.nodes[1:]])
        start, end = looping.find_cycle(action.world(table)[:, 1:, :3, 3][:, joints], fps)
        table, frames = table[start : end + 1], first + np.arange(start, end + 1)
        warnings = loop_closing.close(action, table, fps, result.contacts[frames - FIRST_FRAME] if result else None)
        _write_keys(action, table)
        warnings += _update_scene(scene, rig, result, frames, fps)
    layering.follow(scene, rig, base, first + start, len(frames))
    warnings += layering.close(scene, rig, base, len(frames))
    # The last frame repeats the first, as game engines want; playing both would be a hitch.
    scene.use_preview_range = True
    scene.frame_preview_start, scene.frame_preview_end = scene.frame_start, scene.frame_end - 1
    return warnings


def resample(scene: bpy.types.Scene, rig: bpy.types.Object, fps: float) -> list[str]:
    """Key the whole action, and play the scene, at another rate. A loop still ends on a frame."""
    with layers.playing(rig, base := layering.editable_base(rig)):
        action, result = ArmatureAction(rig), _result(scene, rig)
        first, last = _extent(rig, action, result)
        table = action.table(first, last)
        action.unflip(table)
        ends = action.points(table[[0, -1]])
        moved = ends[1] - ends[0]  # in a loop the same for the whole body, if not for a root or a control left behind
        closed = last > first and np.quantile(np.abs(moved - np.median(moved, axis=0)).max(axis=1), 0.6) < 1e-4
        times = editing.sample_positions(len(table), _rate(scene, rig), fps, bool(closed))
        resampled, moving = table[np.rint(times).astype(int)], action.transform_columns()  # switches do not blend
        resampled[:, moving] = interpolate(table[:, moving], times)
        _write_keys(action, resampled)
        warnings = _update_scene(scene, rig, result, first + times, fps)
    layering.follow(scene, rig, base, first, len(times), 1 / times[1] if len(times) > 1 else 1.0)
    return warnings


def _rate(scene: bpy.types.Scene, rig: bpy.types.Object) -> float:
    return layers.keyed_rate(rig) or timeline.rate(scene)


def _result(scene: bpy.types.Scene, rig: bpy.types.Object) -> Result | None:
    if not is_tracked(rig):
        return None
    result = results.stored(scene, rig)
    keyed_motion(rig, result.motion, 1)  # refuses renamed bones before any key is touched
    return result


def _extent(rig: bpy.types.Object, action: ArmatureAction, result: Result | None) -> tuple[int, int]:
    if result:
        return FIRST_FRAME, FIRST_FRAME + len(result.motion.root) - 1
    frames = contact_keys.keyed_frames(rig) if any(contact_keys.curves_of(rig)) else None
    return (frames[0], frames[-1]) if frames else action.span()


def _range(scene: bpy.types.Scene, rig: bpy.types.Object, base: Layer, extent: tuple[int, int]) -> tuple[int, int]:
    """The frames of the base's action, within its `extent`, that play in the scene's range."""
    start, end = (frame + base.offset for frame in extent)
    if base.strip:
        start, end = max(start, round(base.strip.frame_start)), min(end, round(base.strip.frame_end))
    first, last = max(scene.frame_start, start), min(scene.frame_end, end)
    if first > last:
        cause = f"it has no motion in frames {scene.frame_start} to {scene.frame_end}"
        raise InputError(rig.name, cause, f"Set Start and End within {start} to {end}")
    return first - base.offset, last - base.offset


def _write_keys(action: ArmatureAction, table: Array) -> None:
    for curve, column in zip(action.curves, table.T, strict=True):
        curves.fill(curve, FIRST_FRAME + np.arange(len(table)), column)


def _update_scene(
    scene: bpy.types.Scene, rig: bpy.types.Object, result: Result | None, source_frames: Array, fps: float
) -> list[str]:
    """Update the scene's timing and the stored result, given the frame that each new key came from."""
    timeline.set_timing(scene, fps, len(source_frames))
    timeline.set_keyed_rate(rig.animation_data.action, fps)
    contact_keys.thin(rig)
    warnings = []
    if result:
        motion = replace(keyed_motion(rig, result.motion, len(source_frames)), fps=fps)
        warnings = results.revise(scene, rig, editing.retime_result(result, motion, source_frames - FIRST_FRAME))
    return warnings
