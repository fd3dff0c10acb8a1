"""The Clean Up panel."""

import bpy

from ... import versions
from ...scene import layers
from ...ui import sidebar
from .operators.edit_action import target


class QUADRIG_PT_clean_up(sidebar.Step, bpy.types.Panel):
    bl_label, bl_order = sidebar.place("Clean Up")

    def draw_body(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        rig = target(context)
        if rig is None:
            sidebar.paragraph(layout, context, "Track a take, or select an animated armature.")
            return
        curves = (curve for layer in layers.stack(rig) for curve in versions.all_curves(layer.action))
        keys = sum(len(curve.keyframe_points) for curve in curves)
        sidebar.paragraph(layout, context, f"{rig.name}: {keys:,} keys", "ARMATURE_DATA")
        layout.operator("quadrig.hand_shape", icon="VIEW_PAN")
        column = layout.column(align=True)
        row = column.row(align=True)
        row.prop(context.scene, "frame_start", text="Start")
        row.prop(context.scene, "frame_end", text="End")
        row = column.row(align=True)
        row.operator("quadrig.trim")
        row.operator("quadrig.make_loop")
        row = layout.row(align=True)
        row.operator("quadrig.resample")
        row.operator("quadrig.reduce_keys")


CLASSES = (QUADRIG_PT_clean_up,)
