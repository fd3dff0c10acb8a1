# mypy: disable-error-code="valid-type"
"""Exporting the armature's animation, and the performer's body."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from quadrig.errors import InputError
from quadrig.formats import body_file

from .. import versions
from ..export import writers
from ..scene import captures
from .reporting import attempt, requires

FORMATS = (
    ("BVH", "BVH", "The skeleton and its motion, in centimetres"),
    ("FBX", "FBX", "Skeleton, motion and proxy body, for Unity, Unreal and most 3D programs"),
    ("GLB", "glTF", "Skeleton, motion and proxy body in one .glb, for Godot and the web"),
    ("AMC", "AMC", "Acclaim motion, with its skeleton in an .asf of the same name, for research tools"),
)


class QUADRIG_OT_export(bpy.types.Operator, ExportHelper):
    """Export the armature's animation over the scene's frame range, with your edits"""

    bl_idname = "quadrig.export"
    bl_label = "Export Animation"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", options=versions.PATH_OPTIONS)
    filter_glob: StringProperty(default="*.bvh;*.fbx;*.glb;*.amc", options={"HIDDEN"})
    format: EnumProperty(name="Format", items=FORMATS, default="FBX")

    @property
    def filename_ext(self) -> str:
        """The ending that the file browser keeps on the name."""
        return f".{self.format.lower()}"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires(cls, context.scene.quadrig.rig, "Track a take first")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return _ask_where(self, context, event)

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._export(context))

    def _export(self, context: bpy.types.Context) -> list[str]:
        rig, path = context.scene.quadrig.rig, Path(bpy.path.abspath(self.filepath))
        path = path if path.suffix else path.with_suffix(self.filename_ext)
        result = captures.stored(context.scene, rig)
        warnings = writers.export_rig(context, rig, result.motion, result.body, path)
        self.report({"INFO"}, f"Saved {path}")
        return warnings


class QUADRIG_OT_save_body(bpy.types.Operator, ExportHelper):
    """Save the performer's bones and build as tracked, to choose as the Body of their other takes"""

    bl_idname = "quadrig.save_body"
    bl_label = "Save Body"

    filename_ext = body_file.ENDING
    filepath: StringProperty(name="File Path", subtype="FILE_PATH", options=versions.PATH_OPTIONS)
    filter_glob: StringProperty(default=f"*{body_file.ENDING}", options={"HIDDEN"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires(cls, context.scene.quadrig.rig, "Track a take first")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return _ask_where(self, context, event)

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._save(context.scene))

    def _save(self, scene: bpy.types.Scene) -> None:
        path = Path(bpy.path.abspath(self.filepath))
        if not self.filepath or path.is_dir():
            raise InputError(path, "it is a folder", "Give the name of a file")
        path = Path(bpy.path.ensure_ext(str(path), self.filename_ext))
        body_file.write_body(captures.stored(scene, scene.quadrig.rig).body, path)
        self.report({"INFO"}, f"Saved {path}")


def _ask_where(operator: bpy.types.Operator, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
    """Open the file browser, offering the armature's name."""
    name = bpy.path.clean_name(context.scene.quadrig.rig.name) + operator.filename_ext
    operator.filepath = str(Path(operator.filepath or bpy.data.filepath).parent / name)
    return set(ExportHelper.invoke(operator, context, event))


CLASSES = (QUADRIG_OT_export, QUADRIG_OT_save_body)
