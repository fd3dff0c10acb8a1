"""The Import step."""

import bpy

from .. import panel
from ..scene import cameras


class QUADRIG_PT_take(panel.Step, bpy.types.Panel):
    bl_label, bl_order = panel.place("Import")

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene = self.layout, context.scene
        row = layout.row(align=True)
        row.operator("quadrig.import_take", icon="FILE_FOLDER")
        row.operator("quadrig.open_result", text="", icon="ARMATURE_DATA")
        layout.operator("quadrig.import_video", icon="FILE_MOVIE")
        row = layout.row(align=True)
        row.operator("quadrig.solve_marker_file", text="C3D / TRC", icon="OUTLINER_DATA_POINTCLOUD")
        row.operator("quadrig.synth", text="From Clip", icon="OUTLINER_OB_CAMERA")
        if not scene.quadrig.take:
            panel.paragraph(
                layout, context, "Choose a folder with a calibration file and a video for each camera, or one video."
            )
            return
        layout.prop(scene.quadrig, "take", text="")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for item in cameras.of(scene):
            grid.prop(item.data.quadrig, "use", text=item.data.quadrig.source)
        panel.draw_notes(layout, context, "quadrig_take_notes", scene.quadrig.notes.keys())


CLASSES = (QUADRIG_PT_take,)
