# mypy: disable-error-code="valid-type"
"""Adding and removing the Live step's sources."""

import json
from itertools import count
from pathlib import Path

import bpy
from bpy.props import IntProperty

from quadrig.core.errors import InputError

from ....ui.engine_operator import EngineOperator
from .. import properties
from ..properties import LiveSource


def _add(scene: bpy.types.Scene) -> LiveSource:
    sources = scene.quadrig.live.sources
    name = next(name for number in count(1) if (name := f"cam{number}") not in sources)
    source: LiveSource = sources.add()
    source.name = name
    return source


class QUADRIG_OT_add_webcam(EngineOperator, bpy.types.Operator):
    """Add the next of this computer's webcams. Its field then offers the others"""

    bl_idname = "quadrig.add_webcam"
    bl_label = "Add Webcam"
    bl_options = {"UNDO", "INTERNAL"}

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        return ["live", "--list"]

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        properties.webcams[:] = json.loads(printed)["webcams"]
        used = {source.webcam.partition("@")[0].strip() for source in context.scene.quadrig.live.sources}
        if not (free := [name for name in properties.webcams if name not in used]):
            cause = f"this computer has no {'other ' * bool(properties.webcams)}webcam"
            raise InputError(self.bl_label, cause, "Plug one in, or add a phone as a stream")
        _add(context.scene).webcam = free[0]
        return []


class QUADRIG_OT_add_stream(bpy.types.Operator):
    """Add a phone or network camera that streams by RTSP, or as MJPEG over HTTP"""

    bl_idname = "quadrig.add_stream"
    bl_label = "Add Stream"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        _add(context.scene).is_stream = True
        return {"FINISHED"}


class QUADRIG_OT_remove_source(bpy.types.Operator):
    """Remove this source"""

    bl_idname = "quadrig.remove_source"
    bl_label = "Remove Source"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty()

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.quadrig.live.sources.remove(self.index)
        return {"FINISHED"}


CLASSES = (QUADRIG_OT_add_webcam, QUADRIG_OT_add_stream, QUADRIG_OT_remove_source)
