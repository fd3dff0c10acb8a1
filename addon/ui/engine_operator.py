"""The base class of operators that run the engine's command line."""

from pathlib import Path
from typing import Any

import bpy

from ..running import job
from ..scene import storage
from . import sidebar
from .reporting import attempt, requires_idle

_POLL_SECONDS = 0.1
# Blender's tools that hold on to scene data for as long as the mouse drags them.
_MODAL_TOOL_PREFIXES = (
    "TRANSFORM_",
    "MESH_",
    "SCULPT_",
    "PAINT_",
    "POSE_",
    "CURVE_",
    "UV_",
    "GRAPH_",
    "GREASE_PENCIL_",
)


class EngineOperator:
    """Runs modally when started from the interface, and blocks until done when called from a script.

    A subclass implements `arguments` and `finish`, and an `invoke` that calls `browse` if it asks for a file.
    """

    bl_label: str
    report: Any
    _interactive = False

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        """The command-line arguments that follow `quadrig`."""
        raise NotImplementedError

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        """Apply the command's output, in `scratch` and `printed`, to the scene. Returns warnings."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires_idle(cls)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self._interactive = True
        return self.execute(context)

    def browse(self, context: bpy.types.Context) -> set[str]:
        """An `invoke` that first asks for a file or folder."""
        self._interactive = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        if attempt(self, lambda: self._start(context)) == {"CANCELLED"}:
            return {"CANCELLED"}
        if bpy.app.background or not self._interactive:
            return self._conclude(context)
        self._timer = context.window_manager.event_timer_add(_POLL_SECONDS, window=context.window)
        self._scene = context.scene.session_uid  # not the scene itself, which an undo would leave dangling
        context.window_manager.modal_handler_add(self)
        self._show(context)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        playing = context.screen and context.screen.is_animation_playing  # then Esc means to stop that
        if job.current() is not self._job or (event.type == "ESC" and event.value == "PRESS" and not playing):
            self.cancel(context)
            self.report({"INFO"}, f"{self.bl_label} cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        before = self._job.label
        if not self._job.poll() or is_in_use(context):
            if self._job.label != before:
                self._show(context)
            return {"PASS_THROUGH"}
        try:
            # The user may have moved to another scene meanwhile; the outcome belongs to the one it was started in.
            context.window.scene = next((s for s in bpy.data.scenes if s.session_uid == self._scene), context.scene)
            return self._conclude(context)
        finally:
            self.cancel(context)

    def cancel(self, context: bpy.types.Context) -> None:
        """Blender also calls this when it closes the window, loads a file or dismisses the file browser."""
        if getattr(self, "_timer", None):
            self._job.close()
            context.window_manager.event_timer_remove(self._timer)
            self._timer = None
            if context.workspace:
                context.workspace.status_text_set(None)
            sidebar.redraw(context, "UI")

    def _show(self, context: bpy.types.Context) -> None:
        context.workspace.status_text_set(f"Quadrig: {self._job.label}. Esc cancels")
        sidebar.redraw(context, "UI")

    def _start(self, context: bpy.types.Context) -> None:
        storage.check_version(context.scene.quadrig)
        job.stop()
        self._job = job.Job(lambda scratch: self.arguments(context, scratch))

    def _conclude(self, context: bpy.types.Context) -> set[str]:
        try:
            return attempt(self, lambda: self.finish(context, self._job.folder, self._job.output()))
        finally:
            self._job.close()


def is_in_use(context: bpy.types.Context) -> bool:
    """Whether a modal tool or a render is using the scene. Leaving Edit Mode during either would crash Blender."""
    tools = (tool.bl_idname for window in context.window_manager.windows for tool in window.modal_operators)
    return bool(any(name.startswith(_MODAL_TOOL_PREFIXES) for name in tools) or bpy.app.is_job_running("RENDER"))
