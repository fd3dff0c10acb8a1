"""The sidebar's main panel, and the base class and drawing functions of the steps' sub-panels."""

from collections.abc import Iterator

import blf
import bpy

from .. import wording
from ..running import job
from ..scene import scene_fitting, takes, timeline
from ..scene.rig import is_tracked

STEPS = ("Import", "Track", "Review", "Repair", "Clean Up", "Retarget", "Export")
# Pixels of the sidebar that text cannot use, at an interface scale of 1.
_MARGINS, _ICON, _HEADING = 58, 22, 95
_SIDE_LABEL = 12  # letters that fit beside a field in a file browser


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


class Step(_Sidebar):
    """The base of a step's sub-panel, which sets `bl_label, bl_order = sidebar.place("Repair")` and has `draw_body`.

    It draws its own header, since a script cannot fold Blender's. Each stage of the work remembers what was opened.
    """

    bl_parent_id = "QUADRIG_PT_main"
    bl_options = {"HIDE_HEADER"}
    bl_label: str
    layout: bpy.types.UILayout

    def draw_body(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        """Draw what the step shows when it is open."""
        raise NotImplementedError

    def summaries(self, context: bpy.types.Context) -> list[str]:
        """What has been done, for the folded line, which shows the first that fits."""
        return []

    def is_due(self, context: bpy.types.Context) -> bool:
        """Whether it is open unless the user folds it."""
        return self.bl_label.rpartition(". ")[2] in due_steps(context.scene)

    def draw(self, context: bpy.types.Context) -> None:
        scene, step, is_due = context.scene, self.bl_label.rpartition(". ")[2], self.is_due(context)
        stage = f"{scene.quadrig.recording}_{sum(map(is_tracked, scene.objects))}_{is_due:d}"
        header, body = self.layout.panel(f"quadrig_{step}_{stage}", default_closed=not is_due)
        header.label(text=self.bl_label)
        if body:
            self.draw_body(body, context)
        elif summary := next((text for text in self.summaries(context) if fits(context, text, _HEADING)), ""):
            beside = header.row()
            beside.alignment, beside.active = "RIGHT", False
            beside.label(text=summary, translate=False)


def place(step: str) -> tuple[str, int]:
    """The numbered label and the panel order of one of `STEPS`."""
    number = STEPS.index(step) + 1
    return f"{number}. {step}", number


def due_steps(scene: bpy.types.Scene) -> set[str]:
    """The steps that are open unless the user folds them: those that come next on the way from Import to Export."""
    state = scene.quadrig
    if state.rig:
        due = {"Retarget" if state.retargeted == state.rig.name else "Review", "Export"}
    else:
        due = {"Track" if state.take else "Import"}
    return due | {"Import"} if state.take and not takes.folder(scene).exists() else due


def draw_notes(layout: bpy.types.UILayout, context: bpy.types.Context, identifier: str, notes: list[str]) -> None:
    """Draw notes in a collapsed section, so that they do not push the later steps off the screen."""
    if notes:
        header, body = layout.panel(identifier, default_closed=True)
        header.label(text=f"Notes ({len(notes)})")
        for note in notes if body else ():
            paragraph(body, context, note)


def paragraph(
    layout: bpy.types.UILayout, context: bpy.types.Context, text: str, icon: str = "INFO", rows: int = 1
) -> None:
    """Draw text on at least so many `rows`, wrapped to the sidebar's width, since Blender's labels do not wrap."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    lines = list(_wrapped(context, wording.for_panel(text)))
    for number, line in enumerate(lines + [""] * (rows - len(lines))):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def fits(context: bpy.types.Context, text: str, taken: float = _ICON, columns: int = 1) -> bool:
    """Whether text fits one of the sidebar's `columns`, of which so many pixels are `taken` already."""
    scale = context.preferences.system.ui_scale
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    return bool(blf.dimensions(0, text)[0] <= (context.region.width - _MARGINS * scale) / columns - taken * scale)


def field(layout: bpy.types.UILayout, owner: bpy.types.bpy_struct, name: str) -> None:
    """Draw a property in a layout that puts labels to the left. A number whose label is too long has it inside."""
    row, about = layout.row(), owner.bl_rna.properties[name]
    row.use_property_split = about.type not in ("INT", "FLOAT") or len(about.name) <= _SIDE_LABEL
    row.prop(owner, name)


def grid(
    layout: bpy.types.UILayout, context: bpy.types.Context, labels: list[str], taken: float = _ICON
) -> bpy.types.UILayout:
    """A layout for buttons with these labels, in as many columns as leave every one whole."""
    counts = [count for count in (4, 3, 2) if all(fits(context, label, taken, count) for label in labels)]
    return layout.grid_flow(row_major=True, columns=max(counts, default=1), even_columns=True, align=True)


def _wrapped(context: bpy.types.Context, text: str) -> Iterator[str]:
    line = ""
    for word in text.split():
        if line and not fits(context, f"{line} {word}"):
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
        while not fits(context, line) and len(line) > 1:  # a path is one long word
            cut = next((end for end in range(len(line) - 1, 1, -1) if fits(context, line[:end])), 1)
            yield line[:cut]
            line = line[cut:]
    yield line


def draw_range(layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
    """Offer the take's range to a working scene whose own would cut or pad an export."""
    scene = context.scene
    frames = scene_fitting.take_range(scene)
    if scene.quadrig.keeps_scene and frames and frames != timeline.frames_of(scene):
        paragraph(layout, context, f"The take is {frames[0]} to {frames[-1]}", "ERROR")
        layout.operator("quadrig.match_scene", text="Use Take's Range").range_only = True


def redraw(context: bpy.types.Context, *kinds: str) -> None:
    """Redraw those region types in every 3D view: `UI` is the sidebar, and `WINDOW` the viewport.

    The preferences show a job's progress too, so they are redrawn with the sidebar.
    """
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "PREFERENCES" and "UI" in kinds:
                area.tag_redraw()
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type in kinds:
                    region.tag_redraw()


CLASSES = (QUADRIG_PT_main,)
