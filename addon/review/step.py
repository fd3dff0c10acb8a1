"""The Review step."""

import bpy

from .. import panel, playhead
from ..scene import cameras, markers

_SPANS_LISTED = 8


class QUADRIG_PT_review(panel.Step, bpy.types.Panel):
    bl_label, bl_order = panel.place("Review")

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene = self.layout, context.scene
        rig = scene.quadrig.rig
        layout.prop(scene.quadrig, "rig", text="")
        errors = {entry.name: entry.pixels for entry in rig.data.quadrig.errors} if rig else {}
        column = layout.column(align=True)
        for item in cameras.of(scene):
            text = name = item.data.quadrig.source
            if name in errors:
                text += f":  {errors[name]:.1f} px off" if errors[name] >= 0 else ":  saw nobody"
            button = column.operator(
                "quadrig.look_through", text=text, icon="VIEW_CAMERA", depress=item == scene.camera
            )
            button.camera = name
        if scene.quadrig.take:
            _draw_evidence(layout, context)
        if rig:
            _draw_marker_switches(layout, scene, rig)
            _draw_summary(layout, context, rig.data.quadrig)
        layout.operator("quadrig.review_video", icon="FILE_MOVIE")


def _draw_evidence(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    kept, row = context.scene.quadrig.evidence, layout.row(align=True)
    row.prop(kept, "show_hull", toggle=True, icon="MOD_REMESH")
    row.prop(kept, "show_masks", toggle=True, icon="MOD_MASK")
    row.operator("quadrig.update_hull", text="", icon="FILE_REFRESH")
    if status := playhead.status(context.scene):
        layout.label(text=status, icon="ERROR")
    for note in kept.notes if kept.show_hull or kept.show_masks else ():
        panel.paragraph(layout, context, note.name)


def _draw_marker_switches(layout: bpy.types.UILayout, scene: bpy.types.Scene, rig: bpy.types.Object) -> None:
    row = layout.row(align=True)
    if points := markers.of(rig):
        row.prop(points, "hide_viewport", text="Markers", toggle=True, invert_checkbox=True)
    if rig.data.quadrig.detections_in == scene.quadrig.recording > 0:
        row.prop(scene.quadrig, "show_detections", toggle=True, icon="TRACKER")


def _draw_summary(layout: bpy.types.UILayout, context: bpy.types.Context, summary: bpy.types.PropertyGroup) -> None:
    layout.label(text=f"Performer: {summary.height:.2f} m tall", icon="USER")
    spans = summary.doubtful
    layout.label(text="Doubtful frames:" if spans else "No doubtful frames", icon="ERROR" if spans else "CHECKMARK")
    # The list is a window that follows the playhead, so every span can be reached.
    passed = sum(span.last < context.scene.frame_current for span in spans)
    start = max(min(passed - _SPANS_LISTED // 2, len(spans) - _SPANS_LISTED), 0)
    grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
    for span in spans[start : start + _SPANS_LISTED]:
        text = f"{span.first} to {span.last}" if span.last > span.first else str(span.first)
        grid.operator("quadrig.go_to_frame", text=text).frame = span.first
    notes = [note.name for note in summary.notes if note.name not in context.scene.quadrig.notes]
    panel.draw_notes(layout, context, "quadrig_rig_notes", notes)


CLASSES = (QUADRIG_PT_review,)
