"""A take in the scene: its cameras, footage and timing."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from quadrig.capture.camera import Camera

from .. import state, track_options
from ..running import job
from . import cameras, evidence, footage, inspection, timeline


def folder(scene: bpy.types.Scene) -> Path:
    """Where the scene's take is: a folder, or its one video."""
    return Path(bpy.path.abspath(scene.quadrig.take))


def name_of(take: Path) -> str:
    """What to call the things that are made from a take."""
    return take.stem if take.is_file() else take.name


def describing(take: Path) -> list[str]:
    """The command line that prints what `load` needs."""
    return ["inspect", str(take), "--json"]


def read(context: bpy.types.Context, take: Path) -> list[str]:
    """Have a take described, wait for that, and `load` it."""
    with closing(job.Job(lambda _: describing(take), aside=True)) as reading:
        return load(context, take, json.loads(reading.output()))


def is_open(scene: bpy.types.Scene, take: Path) -> bool:
    """Whether the scene has that take."""
    return bool(scene.quadrig.take) and folder(scene).resolve() == take.resolve()


def load(context: bpy.types.Context, take: Path, description: dict[str, Any]) -> list[str]:
    """Replace the scene's take by the one that `quadrig inspect --json` described; give any warnings."""
    scene = context.scene
    again, recording = is_open(scene, take), scene.quadrig.recording
    begin(scene, name_of(take))
    if again:
        scene.quadrig.recording = recording
    else:
        track_options.forget_clicks(scene.quadrig.options)
        scene.quadrig.options.offsets.clear()
    track_options.adopt(scene.quadrig.options, take)
    scene.quadrig.take_fps = description["fps"]
    scene.quadrig.take, scene.quadrig.camera_count = str(take), len(description["cameras"])
    timeline.set_timing(scene, description["fps"], description["frames"])
    warnings = []
    for entry in description["cameras"]:
        arrays = (np.array(entry[key], float) for key in ("matrix", "distortion", "rotation", "translation"))
        (matrix, distortion, rotation, translation), fisheye = arrays, bool(entry.get("fisheye"))
        camera = Camera(entry["name"], tuple(entry["size"]), matrix, distortion, rotation, translation, fisheye)
        item = cameras.place(scene, camera)
        item.data.quadrig.turns = entry.get("turns") or 0
        if camera.name == name_of(take):  # a lone video's name is left for its armature
            item.name = f"{camera.name} camera"
        warnings += show_view(scene, camera, entry["video"] and Path(entry["video"]), entry["start"])
    inspection.keep(scene, description)
    state.set_lines(scene.quadrig.notes, description["notes"] + warnings)
    clear_stage(context)
    cameras.look_through(context, cameras.of(scene)[0])
    return warnings


def retime(scene: bpy.types.Scene, description: dict[str, Any]) -> list[str]:
    """Move the footage to the starts of a later description of the scene's take; give any warnings."""
    scene.quadrig.take_fps, warnings = description["fps"], []
    timeline.set_timing(scene, description["fps"], description["frames"])
    for entry in description["cameras"]:
        if (item := cameras.find(scene, entry["name"])) and entry["video"]:
            warnings += show_view(scene, cameras.real(item), Path(entry["video"]), entry["start"])
    return warnings


def begin(scene: bpy.types.Scene, name: str) -> None:
    """Make room for a new take's cameras."""
    clear(scene)
    scene.quadrig.collection = bpy.data.collections.new(f"{name} cameras")
    scene.collection.children.link(scene.quadrig.collection)


def clear(scene: bpy.types.Scene) -> None:
    """Clear away the last take's cameras. Its armatures stay, since they may hold the animator's work."""
    evidence.clear(scene)
    for item in cameras.of(scene):
        data, clip = item.data, footage.clip_of(item.data)
        bpy.data.objects.remove(item)
        if not data.users:
            bpy.data.cameras.remove(data)
        if clip and not clip.users:
            bpy.data.movieclips.remove(clip)
    current = scene.quadrig
    if current.collection and not current.collection.objects and not current.collection.children:
        bpy.data.collections.remove(current.collection)
    current.version, current.take = state.VERSION, ""
    current.notes.clear()
    current.findings.clear()
    current.collection, current.take_fps = None, 0
    current.recording += 1


def clear_stage(context: bpy.types.Context) -> None:
    """Hide the cube of Blender's start-up file, if it is untouched: it stands just where the performer does."""
    cube = context.view_layer.objects.get("Cube")
    if cube and cube.type == "MESH" and not (bpy.data.filepath or cube.modifiers or cube.mode != "OBJECT"):
        corners = [vertex.co for vertex in cube.data.vertices[:9]]
        if len(corners) == 8 and np.allclose(np.abs(corners), 1) and np.allclose(cube.matrix_world, np.eye(4)):
            cube.hide_set(True)


def show_view(scene: bpy.types.Scene, camera: Camera, video: Path | None, start: float) -> list[str]:
    """Place one camera with its footage behind it; give a warning if Blender cannot show that."""
    data = cameras.place(scene, camera).data
    data.quadrig.start = start
    if video and not footage.show(data, camera, video, start, timeline.rate(scene)):
        remedy = (
            "Name its pictures alike, with one counter"
            if video.is_dir()
            else "Check that it is there, or convert it to H.264"
        )
        return [f"Blender cannot show {video} behind {camera.name}. {remedy}."]
    return []
