# mypy: disable-error-code="valid-type"
"""Looking over the scene's take before tracking it, and setting its offsets by hand."""

import json
from pathlib import Path

import bpy
from bpy.props import BoolProperty

from .. import state, track_options
from ..scene import cameras, captures, footage, inspection, takes
from .engine_operator import EngineOperator
from .reporting import requires, requires_idle, requires_take


class QUADRIG_OT_inspect(EngineOperator, bpy.types.Operator):
    """Synchronise the ticked cameras as the options say, and show their rates, offsets and coverage"""

    bl_idname = "quadrig.inspect"
    bl_label = "Inspect"
    bl_options = {"UNDO"}

    check: BoolProperty(name="Check Cameras", description="Also name any camera that disagrees", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return "Find the performer in a few frames, and name any camera that disagrees" if properties.check else ""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return (
            requires_idle(cls)
            and requires_take(cls, context)
            and requires(cls, any(item.data.quadrig.use for item in cameras.of(context.scene)), "Tick some cameras")
        )

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        take, options = takes.folder(context.scene), context.scene.quadrig.options
        words = track_options.flags(options, options.method, take)
        timing = [word for word in words if word.startswith(("--sync=", "--offset="))]
        return [*takes.describing(take), *timing, *cameras.flags(context.scene), *["--check"] * self.check]

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        scene, description = context.scene, json.loads(printed)
        inspection.keep(scene, description)
        state.set_lines(scene.quadrig.notes, description["notes"])
        warnings = [] if _is_tracked(scene) else takes.retime(scene, description)
        bad = [entry["name"] for entry in description["cameras"] if entry["disagrees"]]
        if description["findings"] and not bad:
            self.report({"INFO"}, description["findings"][-1])
        return warnings + [f"Camera {name} disagrees with the rest" for name in bad]


def _is_tracked(scene: bpy.types.Scene) -> bool:
    """Whether the footage is timed to the scene's armature, which it must then stay in step with."""
    shown = {footage.path_of(item.data) for item in cameras.of(scene)}
    videos = captures.stored(scene, scene.quadrig.rig).footage if scene.quadrig.rig else ()
    return any(video and video.resolve() in shown for video in videos)


class QUADRIG_OT_set_offsets(bpy.types.Operator):
    """List each camera's offset, as CAMERA=SECONDS, to change by hand"""

    bl_idname = "quadrig.set_offsets"
    bl_label = "Set by Hand"
    bl_options = {"UNDO", "INTERNAL"}

    clear: BoolProperty(name="Clear", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return "Forget these offsets, and let them be found" if properties.clear else ""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires_take(cls, context)

    def execute(self, context: bpy.types.Context) -> set[str]:
        kept = [] if self.clear else [item.data.quadrig for item in cameras.of(context.scene)]
        state.set_lines(context.scene.quadrig.options.offsets, [f"{one.source}={one.start:.3f}" for one in kept])
        return {"FINISHED"}


CLASSES = (QUADRIG_OT_inspect, QUADRIG_OT_set_offsets)
