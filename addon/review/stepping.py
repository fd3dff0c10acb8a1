# mypy: disable-error-code="valid-type"
"""Going from one camera, or one doubtful range, to the next."""

import bpy
from bpy.props import BoolProperty

from ..operators.reporting import requires
from ..scene import cameras


class QUADRIG_OT_step_camera(bpy.types.Operator):
    """Look through the next or the previous camera"""

    bl_idname = "quadrig.step_camera"
    bl_label = "Next Camera"

    backwards: BoolProperty(name="Backwards", options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires(cls, cameras.of(context.scene), "Import a take first")

    def execute(self, context: bpy.types.Context) -> set[str]:
        items, now = cameras.of(context.scene)[:: -1 if self.backwards else 1], context.scene.camera
        cameras.look_through(context, items[(items.index(now) + 1) % len(items) if now in items else 0])
        return {"FINISHED"}


class QUADRIG_OT_step_doubt(bpy.types.Operator):
    """Go to the start of the next or the previous doubtful range, round and round"""

    bl_idname = "quadrig.step_doubt"
    bl_label = "Next Doubtful Range"

    backwards: BoolProperty(name="Backwards", options={"SKIP_SAVE"})

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        rig = context.scene.quadrig.rig
        return requires(cls, rig and rig.data.quadrig.doubtful, "There are no doubtful frames")

    def execute(self, context: bpy.types.Context) -> set[str]:
        scene, way = context.scene, -1 if self.backwards else 1
        firsts = [span.first for span in scene.quadrig.rig.data.quadrig.doubtful][::way]
        scene.frame_set(next((first for first in firsts if way * (first - scene.frame_current) > 0), firsts[0]))
        return {"FINISHED"}


CLASSES = (QUADRIG_OT_step_camera, QUADRIG_OT_step_doubt)
