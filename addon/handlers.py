"""What the add-on does by itself when Blender's state changes."""

import bpy

from . import playhead, state
from .review import opened
from .running import job
from .scene import cameras


@bpy.app.handlers.persistent
def _stop_work(*_: object) -> None:
    job.stop()
    playhead.stop()
    opened.forget()


@bpy.app.handlers.persistent
def _follow_camera(scene: bpy.types.Scene, *_: object) -> None:
    """Render size belongs to the scene, so it has to follow the camera, however that was chosen."""
    if scene.camera != scene.quadrig.fitted_camera:
        cameras.fit_render(scene)


@bpy.app.handlers.persistent
def _forget_deleted_rig(scene: bpy.types.Scene, *_: object) -> None:
    """Deleting an object only unlinks it while a property still points to it."""
    if scene.quadrig.rig and not scene.quadrig.rig.users_collection:
        scene.quadrig.rig = None


@bpy.app.handlers.persistent
def _stamp(*_: object) -> None:
    state.stamp()


_HANDLERS = (
    ("save_pre", _stamp),
    ("load_pre", _stop_work),
    ("depsgraph_update_post", _follow_camera),
    ("depsgraph_update_post", _forget_deleted_rig),
)


def attach() -> None:
    """Start listening."""
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)
    bpy.app.timers.register(playhead.look, persistent=True)


def detach() -> None:
    """Stop listening, and stop any work."""
    job.stop()
    playhead.stop()
    if bpy.app.timers.is_registered(playhead.look):
        bpy.app.timers.unregister(playhead.look)
    for event, handler in _HANDLERS:
        if handler in (listeners := getattr(bpy.app.handlers, event)):
            listeners.remove(handler)
