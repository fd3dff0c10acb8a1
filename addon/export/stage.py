"""A scene that holds one character and nothing else, so that no setting of the user's reaches an exporter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

Claim = Callable[[bpy.types.ID, str], None]
"""Gives an object or action exactly that name, which the user's own namesake lends it for a while."""

_KINDS = ("objects", "armatures", "meshes", "materials", "actions", "scenes")


@contextmanager
def staged(name: str) -> Iterator[Claim]:
    """Make a new, empty scene current; afterwards, remove every trace of what was made."""
    context, window = bpy.context, bpy.context.window
    before = {block for kind in _KINDS for block in getattr(bpy.data, kind)}
    mode = context.object.mode if context.object else "OBJECT"
    go_home = _way_back(window)
    lent: list[tuple[bpy.types.ID, str]] = []

    def claim(block: bpy.types.ID, wanted: str) -> None:
        namesake = (bpy.data.actions if isinstance(block, bpy.types.Action) else bpy.data.objects).get((wanted, None))
        if namesake and namesake != block:
            if namesake in before:
                lent.append((namesake, wanted))
            namesake.name = f"Aside {wanted}"
        block.name = wanted

    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        window.scene = bpy.data.scenes.new(name)
        yield claim
    finally:
        go_home()
        bpy.data.batch_remove([block for kind in _KINDS for block in getattr(bpy.data, kind) if block not in before])
        for namesake, own in reversed(lent):
            namesake.name = own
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
