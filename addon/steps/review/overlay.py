"""Detections and picked points, drawn over the camera view, and a warning when the hull is of another frame.

Detections are read from the result that the armature carries, so they add nothing to the scene or the .blend.
"""

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from quadrig.core.arrays import Array
from quadrig.overlay import marks

from ...scene import camera_view
from ...ui import track_options, viewport_text
from . import hull_preview, result_cache

PICKED = marks.Mark("picked", (255, 255, 255), 1.6 * marks.MATCHED.strokes)
_RADIUS, _WIDTH = 7.0, 1.6  # of a mark and its strokes, in pixels at an interface scale of 1
_TEXT_SIZE, _TEXT_RISE = 15, 30  # likewise, from the view's foot

_handle: object = None


def shown(scene: bpy.types.Scene, camera: str) -> list[tuple[marks.Mark, Array]]:
    """Each kind of mark, with its pixel positions (n, 2) in one camera's upright video at the current frame."""
    return [*_detections(scene, camera), *_picks(scene, camera)]


def attach() -> None:
    """Start drawing."""
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def detach() -> None:
    """Stop drawing."""
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")
    result_cache.forget()


def _detections(scene: bpy.types.Scene, camera: str) -> list[tuple[marks.Mark, Array]]:
    state, rig = scene.quadrig, scene.quadrig.rig
    # After another take is imported, the last armature's detections do not belong over the new footage.
    if not (rig and state.review.show_detections and rig.data.quadrig.detections_in == state.recording > 0):
        return []
    found = result_cache.at_playhead(scene)
    if found is None:
        return []
    result, points, frame = found[0].result, found[0].points, found[1]
    for view, calibrated in enumerate(result.cameras):
        if calibrated.name == camera and result.markers:
            pixels = marks.detected(result.markers, frame, view, calibrated.project(points[frame]))
            return list(zip(marks.MARKS, pixels, strict=True))
        if calibrated.name == camera and result.sightings:
            return list(zip(marks.KEYPOINT_MARKS, marks.keypoints(result, points, frame)[view], strict=True))
    return []


def _picks(scene: bpy.types.Scene, camera: str) -> list[tuple[marks.Mark, Array]]:
    options, here = scene.quadrig.options, f"{camera}:{camera_view.click_frame(scene)}"
    pixels = [
        click.name.rpartition(":")[2].split(",")
        for name, option in track_options.OFFERED.items()
        if option.clicks and options.method in option.methods
        for click in getattr(options, name)
        if click.name.rpartition(":")[0] == here
    ]
    return [(PICKED, np.array(pixels, float))] if pixels else []


def _draw_text(context: bpy.types.Context, text: str) -> None:
    viewport_text.draw(context, text, _TEXT_SIZE, _TEXT_RISE * context.preferences.system.ui_scale)


def _draw() -> None:
    context = bpy.context
    if status := hull_preview.status(context.scene):
        _draw_text(context, f"Hull and masks: {status[0].lower()}{status[1:]}")
    view = camera_view.of(context.scene, context.area, context.region)
    if view is None or not context.space_data.overlay.show_overlays:
        return
    if context.space_data.use_local_camera and not status:
        _draw_text(context, view.camera.name)
    scale, shader = context.preferences.system.ui_scale, gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    for mark, pixels in shown(context.scene, view.camera.name):
        if len(pixels):
            ends = mark.around(view.to_region(pixels), _RADIUS * scale).reshape(-1, 2)
            batch = batch_for_shader(shader, "LINES", {"pos": np.pad(ends, ((0, 0), (0, 1))).tolist()})
            for colour, width in (((0, 0, 0), _WIDTH + 1.5), (mark.colour, _WIDTH)):  # edged, to show on any footage
                shader.bind()
                shader.uniform_float("viewportSize", (context.region.width, context.region.height))
                shader.uniform_float("lineWidth", width * scale)
                shader.uniform_float("color", (*np.divide(colour, 255), 1))
                batch.draw(shader)
    gpu.state.blend_set("NONE")
