"""The scene's takes. Each has a collection with its cameras and footage, and one of them is current.

`Scene.quadrig` describes the current take. The others wait, hidden, with that description on their collection.
"""

import json
import re
from pathlib import Path
from typing import Any

import bpy

from quadrig.capture.camera import Camera
from quadrig.settings import OPTIONS

from . import cameras, evidence, footage, rig, storage, timeline

_VALUES, _LISTS = ("take", "camera_count", "recording", "take_fps", "path_camera"), ("notes", "findings")
# The options that describe one take's footage, and would spoil another's.
_TIED_LISTS = [name for name, option in OPTIONS.items() if option.form and option.several]  # picked points and offsets
_TIED_VALUES = ("camera_path", "mirrored", "slow_motion", "capture_fps", "use_capture_fps")


def folder(scene: bpy.types.Scene) -> Path:
    """Where the current take is: a folder, or its one video."""
    return Path(bpy.path.abspath(scene.quadrig.take))


def name_of(take: Path) -> str:
    """The name for the objects that are made from a take."""
    return take.stem if take.is_file() else take.name


def label(collection: bpy.types.Collection) -> str:
    """A take's name in the panel."""
    return re.sub(r" cameras(?=(\.\d+)?$)", "", collection.name)


def is_open(scene: bpy.types.Scene, take: Path) -> bool:
    """Whether that take is the current one."""
    return bool(scene.quadrig.take) and folder(scene).resolve() == take.resolve()


def of(scene: bpy.types.Scene) -> list[bpy.types.Collection]:
    """The collection of each of the scene's takes."""
    current = scene.quadrig.collection
    return [each for each in scene.collection.children_recursive if each.quadrig.version or each == current]


def find(scene: bpy.types.Scene, take: Path) -> bpy.types.Collection | None:
    """The collection of the take that was imported from that path."""
    if is_open(scene, take):
        return scene.quadrig.collection
    waiting = (each for each in of(scene) if each.quadrig.take)
    return next(
        (each for each in waiting if Path(bpy.path.abspath(each.quadrig.take)).resolve() == take.resolve()), None
    )


def armatures_of(collection: bpy.types.Collection) -> list[bpy.types.Object]:
    """The armatures that were tracked from a take, in any scene."""
    tracked = (item for item in bpy.data.objects if rig.is_tracked(item) and item.users_collection)
    return [item for item in tracked if item.data.quadrig.cameras == collection]


def begin(scene: bpy.types.Scene, name: str) -> None:
    """Make a new, empty take the current one."""
    recording = max([scene.quadrig.recording, *(each.quadrig.recording for each in of(scene))]) + 1
    clear(scene)
    collection = bpy.data.collections.new(f"{name} cameras")
    scene.collection.children.link(collection)
    collection.quadrig.version = storage.VERSION
    scene.quadrig.collection, scene.quadrig.recording = collection, recording


def clear(scene: bpy.types.Scene) -> None:
    """Have no current take, and remove the cameras of those that have no armature."""
    switch(scene, None)
    for collection in of(scene):
        if not armatures_of(collection):
            remove_cameras(cameras.within(collection))
            collection.quadrig.version, collection.hide_viewport, collection.hide_render = 0, False, False
            if not collection.objects and not collection.children:
                bpy.data.collections.remove(collection)


def switch(scene: bpy.types.Scene, collection: bpy.types.Collection | None) -> None:
    """Make another take current. The last is hidden with its armatures, which would play over the wrong footage."""
    state, before = scene.quadrig, scene.quadrig.collection
    if collection and collection == before:
        return
    evidence.clear(scene)
    if before:
        remove_grid(before)
        _copy(state, before.quadrig)
        before.quadrig.picks = json.dumps(_tied_options(state.options))
        before.quadrig.version, before.hide_viewport, before.hide_render = storage.VERSION, True, True
        for armature in armatures_of(before):
            rig.set_hidden(bpy.context, armature, True)
    if before or collection:  # with neither, a script has set them for the take to come
        _set_tied_options(state.options, json.loads(collection.quadrig.picks) if collection else {})
    state.version, state.collection, state.take, state.take_fps = storage.VERSION, collection, "", 0
    state.path_camera = None
    for name in _LISTS:
        getattr(state, name).clear()
    if collection:
        _copy(collection.quadrig, state)
        collection.hide_viewport = collection.hide_render = False
        if collection not in scene.collection.children_recursive:  # its armature was appended from another file
            scene.collection.children.link(collection)


def remove_cameras(items: list[bpy.types.Object]) -> None:
    """Remove cameras, with the footage that only they use."""
    for item in items:
        data, clip = item.data, footage.clip_of(item.data)
        bpy.data.objects.remove(item)
        if not data.users:
            bpy.data.cameras.remove(data)
        if clip and not clip.users:
            bpy.data.movieclips.remove(clip)


def remove_grid(collection: bpy.types.Collection) -> None:
    """Remove the grid with which a take's floor is set, if it has one."""
    if collection.quadrig.grid:
        bpy.data.meshes.remove(collection.quadrig.grid.data)  # and the object with it


def has_footage(scene: bpy.types.Scene) -> bool:
    """Whether the current take has pictures, and not only detections."""
    return any(footage.clip_of(item.data) for item in cameras.of(scene))


def has_silhouettes(scene: bpy.types.Scene) -> bool:
    """Whether the current take has footage from several cameras. Without plates or masks, the engine learns plates."""
    return bool(scene.quadrig.take) and len(cameras.of(scene)) > 1 and has_footage(scene)


def show_view(
    scene: bpy.types.Scene, camera: Camera, video: Path | None, start: float, fps: float | None = None
) -> list[str]:
    """Place one camera with its footage as background, for keys at `fps` or else at the scene's rate.

    Returns a warning if Blender cannot show the footage.
    """
    data, fps = cameras.place(scene, camera).data, fps or timeline.rate(scene)
    data.quadrig.start, scene.quadrig.collection.quadrig.played_fps = start, fps
    if video and footage.would_crash(data, camera, video):
        remedy = "It can still be tracked; to see it, update Blender"
        return [f"Blender {bpy.app.version_string} crashes on videos as wide as {video}, so it is not shown. {remedy}."]
    if video and not footage.show(data, camera, video, start, fps):
        remedy = (
            "Name its pictures alike, with one counter"
            if video.is_dir()
            else "Check that it is there, or convert it to H.264"
        )
        return [f"Blender cannot show {video} behind {camera.name}. {remedy}."]
    cameras.fit_frame(scene, data)
    return []


def follow_rate(scene: bpy.types.Scene) -> None:
    """Keep the footage at its true speed when the scene's rate changes, unless it has keys to stay in step with."""
    collection, fps = scene.quadrig.collection, timeline.rate(scene)
    played = collection.quadrig.played_fps if collection and not scene.quadrig.rig else 0
    if played and not timeline.is_same_rate(played, fps):
        collection.quadrig.played_fps = fps
        for item in cameras.of(scene):
            if video := footage.path_of(item.data):
                footage.show(item.data, cameras.calibration(item), video, item.data.quadrig.start, fps)


def _tied_options(options: bpy.types.PropertyGroup) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in _TIED_VALUES if options.is_property_set(name, ghost=False)}
    return values | {name: getattr(options, name).keys() for name in _TIED_LISTS}


def _set_tied_options(options: bpy.types.PropertyGroup, values: dict[str, Any]) -> None:
    for name in _TIED_LISTS:
        storage.set_lines(getattr(options, name), values.get(name, ()))
    for name in _TIED_VALUES:
        if name in values:
            setattr(options, name, values[name])
        else:
            options.property_unset(name)


def _copy(source: bpy.types.PropertyGroup, target: bpy.types.PropertyGroup) -> None:
    for name in _VALUES:
        setattr(target, name, getattr(source, name))
    for name in _LISTS:
        storage.set_lines(getattr(target, name), getattr(source, name).keys())
