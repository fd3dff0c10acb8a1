# mypy: disable-error-code="valid-type"
"""Trimming, looping, resampling, shaping the hands and reducing the keys of an armature's action."""

import bpy
from bpy.props import EnumProperty, FloatProperty, IntProperty

from quadrig.animation.hand_shaping import HANDS
from quadrig.body.hand_shapes import SHAPES

from ....scene import layers, timeline
from ....ui.reporting import attempt, requires, requires_idle
from .. import hand_shaping, key_reduction, retiming


def target(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active armature, or that of the active mesh, if it is animated; otherwise the tracked one."""
    active = context.view_layer.objects.active
    rig = active.find_armature() if active and active.type == "MESH" else active
    animated = rig and rig.type == "ARMATURE" and layers.stack(rig)
    return rig if animated else context.scene.quadrig.rig


class _CleanUp:
    bl_options = {"REGISTER", "UNDO"}

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        """Edit the rig's action. Returns warnings."""
        raise NotImplementedError

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return (
            requires_idle(cls)
            and requires(cls, target(context), "Track a take, or select an animated armature")
            and requires(cls, context.mode != "EDIT_ARMATURE", "Leave Edit Mode first")
        )

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self.work(context, target(context)))


class QUADRIG_OT_trim(_CleanUp, bpy.types.Operator):
    """Keep only the frames from Start to End, and move them to frame 1. Footage and pins move with them"""

    bl_idname = "quadrig.trim"
    bl_label = "Trim"

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        return retiming.trim(context.scene, rig)


class QUADRIG_OT_make_loop(_CleanUp, bpy.types.Operator):
    """Keep only the best cycle between Start and End, and close it so that it repeats with no jump"""

    bl_idname = "quadrig.make_loop"
    bl_label = "Make Loop"

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        warnings = retiming.loop(context.scene, rig)
        self.report({"INFO"}, f"Made a loop of {context.scene.frame_end - context.scene.frame_start} frames")
        return warnings


class QUADRIG_OT_resample(_CleanUp, bpy.types.Operator):
    """Key the motion at another frame rate, and set the scene to that rate"""

    bl_idname = "quadrig.resample"
    bl_label = "Resample"

    fps: FloatProperty(name="Frame Rate", default=30, min=1, max=1000, precision=3)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not self.properties.is_property_set("fps"):
            self.fps = timeline.rate(context.scene)
        return set(context.window_manager.invoke_props_dialog(self))

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        return retiming.resample(context.scene, rig, self.fps)


class QUADRIG_OT_hand_shape(_CleanUp, bpy.types.Operator):
    """Hold a hand in a shape over a range of frames. A tracked armature that has no fingers is given them"""

    bl_idname = "quadrig.hand_shape"
    bl_label = "Hand Shape"

    shape: EnumProperty(name="Shape", items=[(name.upper(), name.title(), "") for name in SHAPES])
    side: EnumProperty(name="Side", items=[(name.upper(), name.title(), "") for name in HANDS], default="BOTH")
    first: IntProperty(name="From", options={"SKIP_SAVE"}, description="The scene's Start, unless given")
    last: IntProperty(name="To", options={"SKIP_SAVE"}, description="The scene's End, unless given")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.first, self.last = self._frames(context.scene)
        return set(context.window_manager.invoke_props_dialog(self))

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        hand_shaping.key_shape(context, rig, self.shape.lower(), HANDS[self.side.lower()], self._frames(context.scene))
        return []

    def _frames(self, scene: bpy.types.Scene) -> tuple[int, int]:
        is_set = self.properties.is_property_set
        return self.first if is_set("first") else scene.frame_start, self.last if is_set("last") else scene.frame_end


class QUADRIG_OT_reduce_keys(_CleanUp, bpy.types.Operator):
    """Replace the keys with few enough to edit, on smooth curves. Do this last"""

    bl_idname = "quadrig.reduce_keys"
    bl_label = "Reduce Keys"

    tolerance: FloatProperty(
        name="Tolerance (mm)", default=5, min=0.1, soft_max=30, precision=1, description="How far any joint may move"
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return set(context.window_manager.invoke_props_dialog(self))

    def work(self, context: bpy.types.Context, rig: bpy.types.Object) -> list[str]:
        reduction = key_reduction.reduce(context, rig, self.tolerance)
        self.report(
            {"INFO"},
            f"Kept {reduction.keys} keys ({reduction.share:.0%}); no joint moved over {reduction.worst_mm:.1f} mm",
        )
        return []


CLASSES = (QUADRIG_OT_trim, QUADRIG_OT_make_loop, QUADRIG_OT_resample, QUADRIG_OT_hand_shape, QUADRIG_OT_reduce_keys)
