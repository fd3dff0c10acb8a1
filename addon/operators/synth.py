# mypy: disable-error-code="valid-type"
"""Making a synthetic marker take from motion."""

from itertools import count
from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy_extras.io_utils import ImportHelper

from .. import versions
from ..scene import takes
from .engine_operator import EngineOperator


class QUADRIG_OT_synth(EngineOperator, bpy.types.Operator, ImportHelper):
    """Film a BVH's or AMC's motion, in markers, with virtual cameras, and import that take"""

    bl_idname = "quadrig.synth"
    bl_label = "Make Synthetic Take"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", options=versions.PATH_OPTIONS)
    filter_glob: StringProperty(default="*.bvh;*.amc", options={"HIDDEN"})
    take: StringProperty(
        name="Take", description="The folder to make. If empty: a new one beside the clip", options={"SKIP_SAVE"}
    )
    render: BoolProperty(name="Render Footage", description="Make videos, which is slower, instead of 2D detections")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return self.browse(context)

    def arguments(self, context: bpy.types.Context, scratch: Path) -> list[str]:
        motion = Path(bpy.path.abspath(self.filepath)).absolute()
        self._take = (motion.parent / bpy.path.abspath(self.take) if self.take else _unused(motion)).resolve()
        return ["synth", str(motion), "-o", str(self._take), *(["--render"] if self.render else [])]

    def finish(self, context: bpy.types.Context, scratch: Path, printed: str) -> list[str]:
        warnings = takes.read(context, self._take)
        context.scene.quadrig.options.method = "markers"
        self.report({"INFO"}, f"Made {self._take}")
        return warnings


def _unused(motion: Path) -> Path:
    """A folder beside the motion that does not exist yet."""
    folders = (motion.parent / f"{motion.stem}-take{number if number > 1 else ''}" for number in count(1))
    return next(folder for folder in folders if not folder.exists())


CLASSES = (QUADRIG_OT_synth,)
