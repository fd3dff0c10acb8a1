"""Recomputing the hull and masks on request."""

from pathlib import Path

import bpy

from ....scene import takes
from ....ui.engine_operator import EngineOperator
from ....ui.reporting import requires, requires_idle, requires_take
from .. import hull_preview


class QUADRIG_OT_update_hull(EngineOperator, bpy.types.Operator):
    """Work out this frame's hull and masks afresh, as after changing the plates or the calibration"""

    bl_idname = "quadrig.update_hull"
    bl_label = "Update Hull and Masks"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return (
            requires_idle(cls)
            and requires_take(cls, context)
            and requires(cls, takes.has_silhouettes(context.scene), "Needs footage from several cameras")
        )

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        self._asked = hull_preview.request(context.scene)
        return hull_preview.arguments(self._asked, scratch)

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        state = context.scene.quadrig.evidence
        hull_preview.receive(context.scene, self._asked, scratch)
        if not (state.show_hull or state.show_masks):
            state.show_hull = state.show_masks = True
        return list(state.notes.keys())


CLASSES = (QUADRIG_OT_update_hull,)
