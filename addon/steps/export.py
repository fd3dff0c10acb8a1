"""The Export step."""

import bpy

from .. import panel
from ..operators.export import FORMATS
from ..scene import timeline


class QUADRIG_PT_export(panel.Step, bpy.types.Panel):
    bl_label, bl_order = panel.place("Export")

    def draw(self, context: bpy.types.Context) -> None:
        scene, row = context.scene, self.layout.row(align=True)
        for identifier, label, _ in FORMATS:
            row.operator("quadrig.export", text=label).format = identifier
        if scene.quadrig.rig:
            self.layout.label(text=f"Frames {scene.frame_start} to {scene.frame_end} at {timeline.rate(scene):.5g} fps")
        self.layout.operator("quadrig.save_body", icon="USER")


CLASSES = (QUADRIG_PT_export,)
