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
        layout.operator("quadrig.batch", icon="DOCUMENTS")
        row = layout.row(align=True)
        row.operator("quadrig.solve_marker_file", text="C3D / TRC", icon="OUTLINER_DATA_POINTCLOUD")
        row.operator("quadrig.synth", text="From Clip", icon="OUTLINER_OB_CAMERA")
        layout.operator("quadrig.save_scene_cameras", icon="CAMERA_DATA")
        row = layout.row(align=True)
        row.operator("quadrig.calibrate", icon="TEXTURE")
        row.operator("quadrig.print_board", text="", icon="OUTPUT")
        if not scene.quadrig.take:
            panel.paragraph(
                layout, context, "Choose a folder with a calibration file and a video for each camera, or one video."
            )
            return
        layout.prop(scene.quadrig, "take", text="")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for item in cameras.of(scene):
            grid.prop(item.data.quadrig, "use", text=item.data.quadrig.source)
        _draw_inspection(layout, context)
        panel.draw_notes(layout, context, "quadrig_take_notes", scene.quadrig.notes.keys())


def _draw_inspection(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    header, body = layout.panel("quadrig_inspection", default_closed=True)
    kept = [item.data.quadrig for item in cameras.of(context.scene)]
    header.label(text="Timing and Coverage", icon="ERROR" if any(one.disagrees for one in kept) else "NONE")
    if not body:
        return
    row = body.row(align=True)
    row.operator("quadrig.inspect", text="Synchronise")
    row.operator("quadrig.inspect", text="Check Cameras").check = True
    for one in kept:
        column = body.column()
        column.alert = one.disagrees
        panel.paragraph(column, context, f"{one.source}: {one.summary}")
    for finding in context.scene.quadrig.findings.keys():  # noqa: SIM118 - a collection yields its items
        panel.paragraph(body, context, finding)


CLASSES = (QUADRIG_PT_take,)
