"""Starting and stopping a live session, and its recordings. Each returns at once, and a timer does the rest."""

import bpy

from ....ui.reporting import attempt, requires, requires_idle
from .. import command_line, session


class QUADRIG_OT_start_live(bpy.types.Operator):
    """Track the sources as they film. The character that is chosen under Retarget follows, or else an armature"""

    bl_idname = "quadrig.start_live"
    bl_label = "Start"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        state, live = context.scene.quadrig, context.scene.quadrig.live
        return (
            requires_idle(cls)
            and requires(cls, live.input != "CAMERAS" or live.sources, "Add a webcam or a stream first")
            and requires(cls, live.input != "REPLAY" or live.take or state.take, "Choose a take to replay")
            and requires(cls, bpy.app.online_access or not command_line.needs_network(live), session.OFFLINE)
        )

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: session.start(context.scene))


class _OnSession:
    applies = {False, True}  # to these values of `is_recording`

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        running = session.current()
        if not running or running.stopping:
            return requires(cls, False, "Press Start first")
        message = "It is recording already" if running.is_recording else "It is not recording"
        return requires(cls, running.is_recording in cls.applies, message)

    def execute(self, context: bpy.types.Context) -> set[str]:
        if running := session.current():
            self.act(running, context.scene)
        return {"FINISHED"}

    def act(self, running: session.Session, scene: bpy.types.Scene) -> None:
        raise NotImplementedError


class QUADRIG_OT_record(_OnSession, bpy.types.Operator):
    """Count down, then record every camera as a new take"""

    bl_idname = "quadrig.record"
    bl_label = "Record"
    applies = {False}

    def act(self, running: session.Session, scene: bpy.types.Scene) -> None:
        running.record(scene.quadrig.live.countdown)


class QUADRIG_OT_stop_recording(_OnSession, bpy.types.Operator):
    """End the recording and import it as a take. The cameras stay live, for the next one"""

    bl_idname = "quadrig.stop_recording"
    bl_label = "Stop Recording"
    applies = {True}

    def act(self, running: session.Session, scene: bpy.types.Scene) -> None:
        running.stop_recording()


class QUADRIG_OT_stop_live(_OnSession, bpy.types.Operator):
    """Let go of the cameras. A recording that is under way is imported as a take"""

    bl_idname = "quadrig.stop_live"
    bl_label = "Stop"

    def act(self, running: session.Session, scene: bpy.types.Scene) -> None:
        running.stop()


CLASSES = (QUADRIG_OT_start_live, QUADRIG_OT_record, QUADRIG_OT_stop_recording, QUADRIG_OT_stop_live)
