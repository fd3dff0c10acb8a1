"""A scene that holds one character and nothing else, so that no setting of the user's reaches an exporter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from quadrig.body.clip import Clip
from quadrig.body.model import Body

from ..scene import rig

_ROOT_NAME = "Armature"  # Unreal makes a second root bone of an armature with any other name
_KINDS = ("objects", "armatures", "meshes", "materials", "actions", "scenes")


@contextmanager
def staged(name: str, clip: Clip, body: Body | None) -> Iterator[bpy.types.Object]:
    """Make a new scene current, with the clip's armature at rest in it; afterwards, remove every trace."""
    context, window = bpy.context, bpy.context.window
    before = {block for kind in _KINDS for block in getattr(bpy.data, kind)}
    mode = context.object.mode if context.object else "OBJECT"
    go_home = _way_back(window)
    namesake = bpy.data.objects.get((_ROOT_NAME, None))
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        if namesake:
            namesake.name = f"{_ROOT_NAME} aside"
        window.scene = bpy.data.scenes.new(name)
        armature = rig.build_armature(context, _ROOT_NAME, clip)
        if body:
            rig.build_proxy(armature, clip.names, body)
        yield armature
    finally:
        go_home()
        bpy.data.batch_remove([block for kind in _KINDS for block in getattr(bpy.data, kind) if block not in before])
        if namesake:
            namesake.name = _ROOT_NAME
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)


def _way_back(window: bpy.types.Window) -> Callable[[], None]:
    """A function that restores what a change of scene loses, such as looking through a camera."""
    scene, layer = window.scene, window.view_layer
    spaces = [area.spaces.active for area in window.screen.areas if area.type == "VIEW_3D"]
    cameras = [(space, space.camera) for space in spaces]
    views = [(view, view.view_perspective) for space in spaces for view in (space.region_3d, *space.region_quadviews)]

    def restore() -> None:
        window.scene = scene
        window.view_layer = layer
        for space, camera in cameras:
            space.camera = camera
        for view, perspective in views:
            view.view_perspective = perspective

    return restore
