"""The sidebar: one panel, with a section for each step of the work."""

import textwrap

import bpy

from . import playhead, track_options
from .operators.export import FORMATS
from .running import job
from .scene import cameras, markers, timeline

_LETTER_WIDTH = 6.5  # pixels, on average, at an interface scale of 1
_MARGINS = 75  # pixels of the sidebar taken by tabs, padding and an icon
_SPANS_LISTED = 8  # more would push Export off the screen


class _Sidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Quadrig"


class QUADRIG_PT_main(_Sidebar, bpy.types.Panel):
    bl_label = "Quadrig"

    def draw(self, context: bpy.types.Context) -> None:
        if running := job.current():
            row = self.layout.row(align=True)
            row.progress(factor=running.done / running.total if running.total else 0, text=running.label)
            row.operator("quadrig.cancel", text="", icon="X")


class _Step(_Sidebar):
    bl_parent_id = "QUADRIG_PT_main"


class QUADRIG_PT_take(_Step, bpy.types.Panel):
    bl_label = "1. Import Take"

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
            _paragraph(
                layout, context, "Choose a folder with a calibration file and a video for each camera, or one video."
            )
            return
        layout.prop(scene.quadrig, "take", text="")
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for item in cameras.of(scene):
            grid.prop(item.data.quadrig, "use", text=item.data.quadrig.source)
        _draw_notes(layout, context, "quadrig_take_notes", scene.quadrig.notes.keys())


class QUADRIG_PT_track(_Step, bpy.types.Panel):
    bl_label = "2. Track"

    def draw(self, context: bpy.types.Context) -> None:
        options, usual = context.scene.quadrig.options, self.layout.column()
        header, folded = self.layout.panel("quadrig_more_options", default_closed=True)
        header.label(text="More Options")
        for layout, rare in ((usual, False), (folded and folded.column(), True)):
            if layout:
                layout.enabled = job.current() is None
                track_options.draw(layout, options, options.method, rare)
        button = self.layout.row()
        button.scale_y = 1.4
        button.operator("quadrig.track", icon="PLAY")


class QUADRIG_PT_review(_Step, bpy.types.Panel):
    bl_label = "3. Review"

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


class QUADRIG_PT_export(_Step, bpy.types.Panel):
    bl_label = "4. Export"

    def draw(self, context: bpy.types.Context) -> None:
        scene, row = context.scene, self.layout.row(align=True)
        for identifier, label, _ in FORMATS:
            row.operator("quadrig.export", text=label).format = identifier
        if scene.quadrig.rig:
            self.layout.label(text=f"Frames {scene.frame_start} to {scene.frame_end} at {timeline.rate(scene):.5g} fps")
        self.layout.operator("quadrig.save_body", icon="USER")


def _draw_evidence(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    kept, row = context.scene.quadrig.evidence, layout.row(align=True)
    row.prop(kept, "show_hull", toggle=True, icon="MOD_REMESH")
    row.prop(kept, "show_masks", toggle=True, icon="MOD_MASK")
    row.operator("quadrig.update_hull", text="", icon="FILE_REFRESH")
    if status := playhead.status(context.scene):
        layout.label(text=status, icon="ERROR")
    for note in kept.notes if kept.show_hull or kept.show_masks else ():
        _paragraph(layout, context, note.name)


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
    _draw_notes(layout, context, "quadrig_rig_notes", notes)


def _draw_notes(layout: bpy.types.UILayout, context: bpy.types.Context, identifier: str, notes: list[str]) -> None:
    """Folded away, or a few would push the later steps off the screen."""
    if notes:
        header, body = layout.panel(identifier, default_closed=True)
        header.label(text=f"Notes ({len(notes)})")
        for note in notes if body else ():
            _paragraph(body, context, note)


def _paragraph(layout: bpy.types.UILayout, context: bpy.types.Context, text: str) -> None:
    """Blender's labels do not wrap."""
    letters = (context.region.width / context.preferences.system.ui_scale - _MARGINS) / _LETTER_WIDTH
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(int(letters), 12))):
        column.label(text=line, icon="BLANK1" if number else "INFO")


CLASSES = (QUADRIG_PT_main, QUADRIG_PT_take, QUADRIG_PT_track, QUADRIG_PT_review, QUADRIG_PT_export)
