"""The live session that is running: its engine, its countdown, and what its events do to the scene."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from quadrig.core.errors import InputError

from ... import wording
from ...running import job
from ...running.live_job import LiveJob
from ...scene import results, scene_fitting, storage
from ...ui import sidebar
from ...ui.engine_operator import is_in_use
from ..take import loading
from . import command_line, following, thumbnails

OFFLINE = "Streams and VMC need Allow Online Access, in Preferences > System > Network"
_TICK = 1 / 60  # seconds
_RESULT, _RESULT_NAME = "live.npz", "live"
_MOST_NOTES = 30

_current: "Session | None" = None


class Session:
    """`update` is called on a timer, and never waits for the engine."""

    def __init__(self, scene: bpy.types.Scene) -> None:
        live = scene.quadrig.live
        words, variables = command_line.arguments(scene)
        self._keeps, self._online = live.keep_motion, command_line.needs_network(live)
        self.job = LiveJob(lambda scratch: words + [f"--output={scratch / _RESULT}"] * self._keeps, secrets=variables)
        self.status: dict[str, Any] = {}  # the engine's latest
        self.stopping = False
        self._scene = scene.session_uid
        self._follower: following.Follower | None = None
        self._record_at: float | None = None  # by `time.monotonic`, as is the next
        self._recording_since: float | None = None
        self._folder: Path | None = None  # of a recording that was asked for, until it is closed

    @property
    def cameras(self) -> list[dict[str, Any]]:
        return list(self.status.get("cameras", []))

    @property
    def request(self) -> str:
        """What the engine wants of the performer."""
        return wording.for_panel(self.status.get("message", ""))

    @property
    def countdown(self) -> int:
        """Seconds until recording starts, or 0."""
        return 0 if self._record_at is None else max(math.ceil(self._record_at - time.monotonic()), 1)

    @property
    def recorded_time(self) -> str:
        """Minutes and seconds, once the engine says that it is recording."""
        since = self._recording_since
        return "" if since is None else "{}:{:02}".format(*divmod(int(time.monotonic() - since), 60))

    @property
    def is_recording(self) -> bool:
        """Whether it is recording, or about to."""
        return self._record_at is not None or self._folder is not None

    def record(self, countdown: float) -> None:
        self._record_at = time.monotonic() + countdown

    def stop_recording(self) -> None:
        """End the countdown, or the recording, which is imported when the engine has closed it."""
        self._record_at = self._folder = None
        self.job.send(command="stop_recording")

    def stop(self) -> None:
        """End at once, unless the engine has something to finish."""
        if self._folder or self._recording_since or (self._keeps and self._follower):
            self.stopping, self._record_at = True, None
            self.job.send(command="stop")
        else:
            self.job.close()

    def update(self, context: bpy.types.Context) -> bool:
        """Act on the engine's events. Returns whether the session goes on."""
        scene = next((each for each in bpy.data.scenes if each.session_uid == self._scene), None)
        if scene is None:
            return False
        live = scene.quadrig.live
        if self._online and not bpy.app.online_access and not self.stopping:
            live.error = OFFLINE
            self.stop()
        if self._record_at is not None and time.monotonic() >= self._record_at:
            self._record_at, self._folder = None, command_line.new_take_folder(live)
            self.job.send(command="record", folder=str(self._folder))
        if self.countdown:
            sidebar.redraw(context, "UI", "WINDOW")
        if is_in_use(context):
            return True
        ended, cancelled = self.job.poll(), job.current() is not self.job
        while self.job.events:
            self._attempt(scene, lambda: self._handle(context, scene, self.job.events.pop(0)))
        if ended and not cancelled:
            self._attempt(scene, lambda: self._finish(context, scene))
        if ended and self._folder and self._folder.exists():
            _note(scene, [f"What was recorded is in {self._folder}. Import Take opens it."])
        return not ended

    def release(self) -> None:
        """Leave the scene as it was before any pose, until the next one comes."""
        if self._follower:
            self._follower.release()

    def close(self) -> None:
        """End the engine, and leave nothing of the session in the scene."""
        self.job.close()
        self.release()
        thumbnails.clear()

    def _handle(self, context: bpy.types.Context, scene: bpy.types.Scene, event: dict[str, Any]) -> list[str]:
        match event:
            case {"pose": pose} if self._follower and not self.stopping:
                self._follower.show(context, scene, pose)
            case {"skeleton": skeleton}:
                self.release()
                self._follower = following.Follower(skeleton)
                scene_fitting.hide_default_cube(context)
            case {"status": status}:
                self._show_status(status)
            case {"note": text}:
                return [text]
            case {"not_recorded": reason}:
                self._folder = None
                raise job.EngineError(reason)
            case {"recorded": folder, "notes": notes}:
                self._folder = None if self._folder == Path(folder) else self._folder
                _note(scene, [f"Recorded {folder}"])
                scene.quadrig.live.error = wording.for_panel(" ".join(notes))
                # Matching the cameras' motion takes long, and tracking does it anyway.
                return self._bring_in(context, scene, lambda: loading.read(context, Path(folder), "--sync=none"))
        if "pose" not in event:
            sidebar.redraw(context, "UI", "WINDOW")
        return []

    def _show_status(self, status: dict[str, Any]) -> None:
        self.status = status
        self._recording_since = (self._recording_since or time.monotonic()) if status["recording"] else None
        for camera in filter(lambda each: each["picture"], status["cameras"]):
            thumbnails.show(camera["name"], camera.pop("picture"))

    def _finish(self, context: bpy.types.Context, scene: bpy.types.Scene) -> list[str]:
        self.job.output()
        if not (result := self.job.folder / _RESULT).exists():
            return []
        return self._bring_in(context, scene, lambda: results.open_file(context, result, _RESULT_NAME))

    def _bring_in(self, context: bpy.types.Context, scene: bpy.types.Scene, load: Callable[[], list[str]]) -> list[str]:
        """With the live armature in it, a new scene would be taken for one that the user has worked on."""
        self.release()
        if context.window:
            context.window.scene = scene
        warnings = load()
        if not bpy.app.background:
            bpy.ops.ed.undo_push(message="Live Take")
        return warnings

    def _attempt(self, scene: bpy.types.Scene, work: Callable[[], list[str]]) -> None:
        """A timer cannot report, so the panel shows errors and warnings."""
        try:
            _note(scene, work())
        except (InputError, job.EngineError, OSError) as error:
            scene.quadrig.live.error = wording.for_panel(str(error))


def start(scene: bpy.types.Scene) -> None:
    """Start a session with the scene's choices."""
    global _current
    storage.check_version(scene.quadrig)
    abandon()
    following.remove_armature()
    _current, scene.quadrig.live.error = Session(scene), ""
    scene.quadrig.live.notes.clear()
    if not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick)


def current() -> Session | None:
    """The session that is running."""
    return _current


def abandon() -> None:
    """End the session at once. A recording stays on disk, and is not imported."""
    global _current
    running, _current = _current, None
    if running:
        running.close()
        sidebar.redraw(bpy.context, "UI", "WINDOW")


def tick() -> float | None:
    """The timer: seconds until it is due again, or None when the session is over."""
    windows, goes_on = bpy.context.window_manager.windows, False
    try:
        with bpy.context.temp_override(window=bpy.context.window or next(iter(windows), None)):
            goes_on = bool(_current and _current.update(bpy.context))
    finally:
        if not goes_on:
            abandon()
    return _TICK if goes_on else None


def _note(scene: bpy.types.Scene, texts: list[str]) -> None:
    if texts:
        notes = scene.quadrig.live.notes
        storage.set_notes(notes, [*(line.name for line in notes), *texts][-_MOST_NOTES:])
