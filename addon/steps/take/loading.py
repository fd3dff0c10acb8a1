"""Loading a take into the scene, from the description that `quadrig inspect --json` prints."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from quadrig.capture.camera import Camera

from ...running import job
from ...scene import cameras, evidence, floor, results, rig, scene_fitting, storage, takes
from ...ui import track_options
from . import inspection


def inspect_command(take: Path) -> list[str]:
    """The command line that prints the description that `load` needs."""
    return ["inspect", str(take), "--json"]


def read(context: bpy.types.Context, take: Path, *flags: str) -> list[str]:
    """Inspect a take, wait for the description, and `load` it."""
    with closing(job.Job(lambda _: [*inspect_command(take), *flags], aside=True)) as reading:
        return load(context, take, json.loads(reading.output()))


def load(context: bpy.types.Context, take: Path, description: dict[str, Any], match: bool | None = None) -> list[str]:
    """Make the take that `quadrig inspect --json` described the current one. Returns warnings.

    `match` is as for `scene_fitting.decide`. A take that the scene has already is read afresh, and keeps its armatures.
    """
    scene, state = context.scene, context.scene.quadrig
    scene_fitting.decide(scene, match)
    if known := takes.find(scene, take):
        takes.switch(scene, known)
        evidence.clear(scene)
        takes.remove_cameras(cameras.of(scene))
    else:
        takes.begin(scene, takes.name_of(take))
    track_options.adopt(state.options, take)
    state.take, state.camera_count = str(take), len(description["cameras"])
    state.collection.quadrig.calibrated = description.get("calibrated", True)
    _set_timing(scene, description)
    placed, warnings = _on_floor(state.collection, [_camera(entry) for entry in description["cameras"]])
    for entry, camera in zip(description["cameras"], placed, strict=True):
        item = cameras.place(scene, camera)
        stored = item.data.quadrig
        stored.turns, stored.stretch = entry.get("turns") or 0, entry.get("stretch", 1.0)
        stored.mirror_flag, stored.flipped = entry.get("mirror_flag", False), entry.get("flipped", False)
        stored.capture_fps = entry["fps"] if entry.get("slowed") else 0
        if camera.name == takes.name_of(take):  # a lone video's name is left for its armature
            item.name = f"{camera.name} camera"
        warnings += takes.show_view(scene, camera, entry["video"] and Path(entry["video"]), entry["start"])
    inspection.keep(scene, description)
    storage.set_notes(scene.quadrig.notes, description["notes"] + warnings)
    if state.rig and not (state.rig.data.quadrig.cameras == state.collection and results.lines_up(scene, state.rig)):
        for armature in (state.rig, *takes.armatures_of(state.collection)):
            rig.set_hidden(context, armature, True)
        state.rig = None
    scene_fitting.hide_default_cube(context)
    cameras.show_first(context)
    return warnings


def return_to(context: bpy.types.Context, collection: bpy.types.Collection) -> None:
    """Make one of the scene's takes the current one, with its latest armature if it has any."""
    scene = context.scene
    if armatures := [item for item in takes.armatures_of(collection) if item.name in scene.objects]:
        scene.quadrig.rig = max(armatures, key=lambda item: item.name)
        return
    takes.switch(scene, collection)
    scene.quadrig.rig = None
    if timing := scene_fitting.take_timing(scene):
        scene_fitting.fit_timing(scene, *timing)
    adopt_options(scene)
    takes.follow_rate(scene)
    cameras.show_first(context)


def adopt_options(scene: bpy.types.Scene) -> None:
    """Let the options that the user has not set follow the current take's `take.toml`."""
    if scene.quadrig.take and takes.folder(scene).exists():
        track_options.adopt(scene.quadrig.options, takes.folder(scene))


def retime(scene: bpy.types.Scene, description: dict[str, Any]) -> list[str]:
    """Apply the start times of a new description of the scene's take. Returns warnings."""
    _set_timing(scene, description)
    warnings = []
    for entry in description["cameras"]:
        if (item := cameras.find(scene, entry["name"])) and entry["video"]:
            warnings += takes.show_view(scene, cameras.calibration(item), Path(entry["video"]), entry["start"])
    return warnings


def _camera(entry: dict[str, Any]) -> Camera:
    matrix, distortion, *pose = (
        np.array(entry[key], float) for key in ("matrix", "distortion", "rotation", "translation")
    )
    return Camera(entry["name"], tuple(entry["size"]), matrix, distortion, pose[0], pose[1], bool(entry.get("fisheye")))


def _on_floor(take: bpy.types.Collection, filed: list[Camera]) -> tuple[list[Camera], list[str]]:
    """The calibration's cameras on any floor that was set by hand, with a warning if they have moved since."""
    move = floor.correction(take, filed) if take.quadrig.calibrated else None
    if move is None:
        return filed, []
    moved = [floor.moved_camera(camera, move) for camera in filed]
    if floor.agrees(take, moved):
        return moved, []
    take.quadrig.floor = ""
    return filed, ["The calibration has changed, so the floor that was set by hand no longer applies."]


def _set_timing(scene: bpy.types.Scene, description: dict[str, Any]) -> None:
    scene.quadrig.take_fps, scene.quadrig.collection.quadrig.frames = description["fps"], description["frames"]
    scene_fitting.fit_timing(scene, description["fps"], description["frames"])
