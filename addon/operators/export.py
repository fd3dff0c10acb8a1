# mypy: disable-error-code="valid-type"
"""Exporting the armature's animation."""

from pathlib import Path

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper

from .. import versions
from ..export import writers
from ..scene import captures
from .reporting import attempt, requires

FORMATS = (
    ("BVH", "BVH", "The skeleton and its motion, in centimetres"),
    ("FBX", "FBX", "Skeleton, motion and proxy body, for Unity, Unreal and most 3D programs"),
    ("GLB", "glTF", "Skeleton, motion and proxy body in one .glb, for Godot and the web"),
)


class QUADRIG_OT_export(bpy.types.Operator, ExportHelper):
    """Export the armature's animation over the scene's frame range, with your edits"""

    bl_idname = "quadrig.export"
    bl_label = "Export Animation"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", options=versions.PATH_OPTIONS)
    filter_glob: StringProperty(default="*.bvh;*.fbx;*.glb", options={"HIDDEN"})
    format: EnumProperty(name="Format", items=FORMATS, default="FBX")

    @property
    def filename_ext(self) -> str:
        """The ending that the file browser keeps on the name."""
        return f".{self.format.lower()}"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires(cls, context.scene.quadrig.rig, "Track a take first")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        name = bpy.path.clean_name(context.scene.quadrig.rig.name) + self.filename_ext
        self.filepath = str(Path(self.filepath or bpy.data.filepath).parent / name)
        return set(ExportHelper.invoke(self, context, event))

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._export(context))

    def _export(self, context: bpy.types.Context) -> list[str]:
        rig, path = context.scene.quadrig.rig, Path(bpy.path.abspath(self.filepath))
        path = path if path.suffix else path.with_suffix(self.filename_ext)
        result = captures.stored(context.scene, rig)
        warnings = writers.export_rig(context, rig, result.motion, result.body, path)
        self.report({"INFO"}, f"Saved {path}")
        return warnings


CLASSES = (QUADRIG_OT_export,)
