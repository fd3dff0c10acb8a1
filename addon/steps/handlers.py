"""Application handlers: what happens when a file is saved or loaded, or the scene changes."""

from contextlib import suppress

import bpy

from quadrig.core.errors import InputError

from ..running import job
from ..scene import cameras, relinking, results, storage, takes
from .live import session
from .review import hull_preview, result_cache


@bpy.app.handlers.persistent
def _stop_work(*_: object) -> None:
    session.abandon()
    job.stop()
    hull_preview.stop()
    result_cache.forget()


@bpy.app.handlers.persistent
def _follow_camera(scene: bpy.types.Scene, *_: object) -> None:
    """Render size belongs to the scene, so it has to follow the camera, however that was chosen."""
    if scene.camera != scene.quadrig.fitted_camera:
        cameras.fit_render(scene)
    elif scene.quadrig.collection and abs(cameras.frame_shape(scene) / (scene.quadrig.fitted_shape or -1) - 1) > 1e-4:
        cameras.fit_frames(scene)


@bpy.app.handlers.persistent
def _follow_rate(scene: bpy.types.Scene, *_: object) -> None:
    takes.follow_rate(scene)


@bpy.app.handlers.persistent
def _forget_deleted_rig(scene: bpy.types.Scene, *_: object) -> None:
    """Deleting an object only unlinks it while a property still points to it."""
    if scene.quadrig.rig and not scene.quadrig.rig.users_collection:
        scene.quadrig.rig = None


@bpy.app.handlers.persistent
def _stamp(blend: str, *_: object) -> None:
    storage.stamp()
    relinking.remember_folder(blend)


@bpy.app.handlers.persistent
def _leave_out_live_pose(*_: object) -> None:
    if running := session.current():
        running.release()


@bpy.app.handlers.persistent
def _reconnect(*_: object) -> None:
    for scene in bpy.data.scenes:
        with suppress(InputError):  # a handler cannot report it; the next operator does
            storage.check_version(scene.quadrig)
            results.migrate(scene)  # first, while the cameras' footage is still where the results say
            relinking.relink(scene)


_HANDLERS = (
    ("save_pre", _stamp),
    ("save_pre", _leave_out_live_pose),
    ("load_pre", _stop_work),
    ("load_post", _reconnect),
    ("depsgraph_update_post", _follow_camera),
    ("depsgraph_update_post", _follow_rate),
    ("depsgraph_update_post", _forget_deleted_rig),
)


def attach() -> None:
    """Add the handlers."""
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)


def detach() -> None:
    """Remove the handlers, and stop any running job."""
    job.stop()
    for event, handler in _HANDLERS:
        if handler in (listeners := getattr(bpy.app.handlers, event)):
            listeners.remove(handler)
