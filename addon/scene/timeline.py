"""Frame rate and range."""

import bpy

FIRST_FRAME = 1
"""The frame at which a take's time is zero."""


def rate(scene: bpy.types.Scene) -> float:
    """Frames a second."""
    return float(scene.render.fps / scene.render.fps_base)


def take_frame(scene: bpy.types.Scene) -> int:
    """The take's own frame, counted from 1, that the scene is at."""
    seconds: float = (scene.frame_current - FIRST_FRAME) / rate(scene)
    return round(seconds * float(scene.quadrig.take_fps or rate(scene))) + 1


def set_timing(scene: bpy.types.Scene, fps: float, frames: int, first: int = FIRST_FRAME) -> None:
    """Play `frames` frames at exactly `fps`: 59.94 becomes 60 over 1.001, as in Blender's presets."""
    scene.render.fps = max(round(fps), 1)
    scene.render.fps_base = scene.render.fps / fps
    scene.frame_start, scene.frame_end = first, first + frames - 1
    scene.use_preview_range = False
    if not scene.frame_start <= scene.frame_current <= scene.frame_end:
        scene.frame_current = first
