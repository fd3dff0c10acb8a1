"""The Live panel. It comes first and has no number, since it is another way to get a take."""

import bpy

from quadrig.settings import LIVE_METHODS, OPTIONS

from ...ui import sidebar, track_options
from . import command_line, session, thumbnails
from .properties import LiveState

_STATES = {"waiting": "TIME", "live": "CHECKMARK", "stalled": "ERROR", "ended": "PAUSE"}  # and their icons
_UNIT, _MARGINS = 20, 50  # pixels at an interface scale of 1: a row's height, and what the pictures cannot use


class QUADRIG_MT_live_method(bpy.types.Menu):
    """How to track. Only the methods that can keep up with cameras are listed"""

    bl_label = "Method"

    def draw(self, context: bpy.types.Context) -> None:
        for method in LIVE_METHODS:
            self.layout.prop_enum(context.scene.quadrig.live.options, "method", method)


class QUADRIG_PT_live(sidebar.Step, bpy.types.Panel):
    bl_label, bl_order = "Live", 0

    def is_due(self, context: bpy.types.Context) -> bool:
        return bool(session.current() or context.scene.quadrig.live.error)

    def draw_body(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        live = context.scene.quadrig.live
        if running := session.current():
            _draw_cameras(layout, context, running)
            _draw_controls(layout, context, running)
        else:
            _draw_sources(layout, live)
            _draw_options(layout, context, live)
            if command_line.needs_network(live) and not bpy.app.online_access:
                sidebar.paragraph(layout, context, session.OFFLINE, "ERROR")
            _large(layout).operator("quadrig.start_live", icon="PLAY")
        if live.error:
            sidebar.paragraph(layout, context, live.error, "ERROR")
        sidebar.draw_notes(layout, context, "quadrig_live_notes", [line.name for line in live.notes])


def _draw_sources(layout: bpy.types.UILayout, live: LiveState) -> None:
    layout.row().prop(live, "input", expand=True)
    if live.input == "REPLAY":
        sidebar.field(_fields(layout), live, "take")
        return
    for index, source in enumerate(live.sources):
        split = layout.split(factor=0.25, align=True)
        split.prop(source, "name", text="")
        row = split.row(align=True)
        if source.is_stream:
            row.prop(source, "address", text="", placeholder="rtsp://... or http://...")
        else:
            row.prop(source, "webcam", text="")
        row.operator("quadrig.remove_source", text="", icon="X").index = index
    row = layout.row(align=True)
    row.operator("quadrig.add_webcam", text="Webcam", icon="ADD")
    row.operator("quadrig.add_stream", text="Stream", icon="ADD")


def _draw_options(layout: bpy.types.UILayout, context: bpy.types.Context, live: LiveState) -> None:
    usual, options = _fields(layout), live.options
    several = live.input == "CAMERAS" and len(live.sources) > 1
    hidden = [name for name in OPTIONS if name not in command_line.OFFERED] + ["sync"] * (not several)
    track_options.beside_label(usual, "method").menu("QUADRIG_MT_live_method", text=options.method.title())
    track_options.draw(usual, options, options.method, False, hidden, "automatic")
    sidebar.field(usual, context.scene.quadrig.retarget, "character")
    header, folded = layout.panel("quadrig_live_options", default_closed=True)
    header.label(text="More Options")
    if folded:
        rare = _fields(folded)
        for name in ("folder", "vmc"):
            sidebar.field(rare, live, name)
        rare.prop(live, "keep_motion", text="Keep Motion")
        for source in live.sources if several else ():
            folded.prop(source, "delay", text=f"{source.name} Delay (ms)")
        track_options.draw(_fields(folded), options, options.method, True, hidden)


def _draw_cameras(layout: bpy.types.UILayout, context: bpy.types.Context, running: session.Session) -> None:
    columns = 1 if len(running.cameras) == 1 else 2
    side = (context.region.width / context.preferences.system.ui_scale - _MARGINS) / columns / _UNIT
    grid = layout.grid_flow(row_major=True, columns=columns, even_columns=True)
    for camera in running.cameras:
        cell, picture, state = grid.column(align=True), thumbnails.of(camera["name"]), camera["state"]
        if picture:
            cell.template_icon(picture.icon_id, scale=side)
        cell.alert = state == "stalled" or bool(camera["problem"])
        cell.label(text=f"{camera['name']}: {state}", icon=_STATES[state], translate=False)
    for camera in filter(lambda each: each["problem"], running.cameras):
        sidebar.paragraph(layout, context, f"{camera['name']}: {camera['problem']}", "ERROR")


def _draw_controls(layout: bpy.types.UILayout, context: bpy.types.Context, running: session.Session) -> None:
    if running.request:
        sidebar.paragraph(layout, context, running.request)
    elif running.status.get("state") == "tracking":
        layout.label(text="{rate:.0f} poses a second, {delay_ms:.0f} ms late".format(**running.status))
    layout.prop(context.scene.quadrig.live, "countdown")
    row = _large(layout)
    if running.is_recording:
        text = f"In {running.countdown}" if running.countdown else f"End {running.recorded_time}"
        row.operator("quadrig.stop_recording", text=text, icon="REC", depress=True)
    else:
        row.operator("quadrig.record", icon="REC")
    row.operator("quadrig.stop_live", icon="SNAP_FACE")


def _fields(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def _large(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    row = layout.row(align=True)
    row.scale_y = 1.4
    return row


CLASSES = (QUADRIG_MT_live_method, QUADRIG_PT_live)
