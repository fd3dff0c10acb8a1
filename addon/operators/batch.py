# mypy: disable-error-code="valid-type"
"""Tracking and exporting a folder of takes."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from quadrig.errors import InputError
from quadrig.formats.presets import PRESETS
from quadrig.settings import OPTIONS, flags_of

from .. import track_options, versions
from .engine_operator import EngineOperator
from .export import FORMATS

_TABLE = "Quadrig Batch"
_ENGINES = [("NONE", "None", ""), *((name.upper(), preset.label, "") for name, preset in PRESETS.items())]
# These describe the take that is open, and would be wrong for any other.
_OF_ONE_TAKE = {
    flags_of(name)[0] for name in OPTIONS if OPTIONS[name].clicks or name in ("offsets", "performer", "start")
}


class QUADRIG_OT_batch(EngineOperator, bpy.types.Operator):
    """Track and export every take in a folder, with the options under Track. Takes that are up to date are skipped"""

    bl_idname = "quadrig.batch"
    bl_label = "Batch Folder"

    directory: StringProperty(name="Takes", subtype="DIR_PATH", options=versions.PATH_OPTIONS)
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})
    output: StringProperty(name="Output", default="clips", description="The folder to write, from the takes' folder")
    preset: EnumProperty(name="Engine", items=_ENGINES)
    format: EnumProperty(name="Format", items=FORMATS, default="FBX", description="Where no engine is chosen")
    character: StringProperty(name="Character", description="An .fbx, .glb, .gltf, .vrm or .blend to retarget onto")
    in_place: BoolProperty(name="In Place", description="Take out travel and heading")
    force: BoolProperty(name="Redo All", description="Even takes that are up to date", options={"SKIP_SAVE"})

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return self.browse(context)

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        for name in ("output", "preset", *["format"] * (self.preset == "NONE"), "character", "in_place", "force"):
            self.layout.prop(self, name)

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        if not self.directory:
            raise InputError(self.bl_label, "no folder was chosen", "Choose the one that holds the takes")
        folder, options = Path(bpy.path.abspath(self.directory)).absolute(), context.scene.quadrig.options
        words = ["batch", str(folder), "-o", str(folder / bpy.path.abspath(self.output))]
        preset = self.preset.lower()
        words += [f"--preset={preset}" if preset in PRESETS else f"--format={self.format}"]
        words += [f"--rig={folder / bpy.path.abspath(self.character)}"] if self.character else []
        words += ["--in-place"] * self.in_place + ["--force"] * self.force
        flags = track_options.flags(options, options.method, folder)
        return words + [flag for flag in flags if flag.partition("=")[0] not in _OF_ONE_TAKE]

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        (bpy.data.texts.get(_TABLE) or bpy.data.texts.new(_TABLE)).from_string(printed)
        self.report({"INFO"}, f"{printed.splitlines()[-1]}. The text '{_TABLE}' has the table")
        return []


CLASSES = (QUADRIG_OT_batch,)
