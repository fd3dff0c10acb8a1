# mypy: disable-error-code="valid-type"
"""Adding and removing pins and omitted cameras."""

import bpy
from bpy.props import IntProperty, StringProperty

from quadrig.body.skeleton import WITH_FINGERS
from quadrig.core.errors import InputError

from ....scene import corrections, timeline
from ....ui.reporting import attempt, requires_rig


class _Correction:
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return requires_rig(cls, context)


class QUADRIG_OT_pose_bones(_Correction, bpy.types.Operator):
    """Enter Pose Mode on the tracked armature, to put a bone right by hand"""

    bl_idname = "quadrig.pose_bones"
    bl_label = "Pose Bones"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._enter(context, context.scene.quadrig.rig))

    def _enter(self, context: bpy.types.Context, rig: bpy.types.Object) -> None:
        if rig.name not in context.view_layer.objects:
            raise InputError(rig.name, "it is not in the view layer", "Include its collection")
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        rig.hide_viewport = False
        rig.hide_set(False)
        rig.select_set(True)
        context.view_layer.objects.active = rig
        bpy.ops.object.mode_set(mode="POSE")


class QUADRIG_OT_pin(_Correction, bpy.types.Operator):
    """Hold the selected bones on this frame as they are posed now. Pin before you leave the frame"""

    bl_idname = "quadrig.pin"
    bl_label = "Pin Selected"

    bone: StringProperty(name="Bone", options={"SKIP_SAVE"}, description="One to pin instead of those selected")

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._pin(context, context.scene.quadrig.rig))

    def _pin(self, context: bpy.types.Context, rig: bpy.types.Object) -> None:
        frame, frames = context.scene.frame_current, rig.data.quadrig.frames
        selected = [bone.name for bone in context.selected_pose_bones or () if bone.id_data == rig]
        chosen = [self.bone] if self.bone else selected
        names = [name for name in chosen if name in WITH_FINGERS.index and name in rig.pose.bones]
        if not names:
            raise InputError(rig.name, "none of its tracked bones is chosen", "Select a bone in Pose Mode")
        if not 0 <= frame - timeline.FIRST_FRAME < frames:
            raise InputError(rig.name, f"it has no frame {frame}", f"Go to a frame from 1 to {frames}")
        context.view_layer.update()
        for name in names:
            corrections.pin_bone(rig, name, frame, timeline.rate(context.scene))


class QUADRIG_OT_go_to_pin(_Correction, bpy.types.Operator):
    """Go to this pin's frame"""

    bl_idname = "quadrig.go_to_pin"
    bl_label = "Go to Pin"
    bl_options = {"INTERNAL"}

    index: IntProperty(min=0)

    def execute(self, context: bpy.types.Context) -> set[str]:
        repair = context.scene.quadrig.rig.data.quadrig.repair
        if self.index >= len(repair.pins):
            return {"CANCELLED"}
        repair.active_pin = self.index
        context.scene.frame_set(repair.pins[self.index].frame)
        return {"FINISHED"}


class QUADRIG_OT_remove_pin(_Correction, bpy.types.Operator):
    """Remove this pin. The motion stays until its range is solved again"""

    bl_idname = "quadrig.remove_pin"
    bl_label = "Remove Pin"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(min=0)

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.quadrig.rig.data.quadrig.repair.pins.remove(self.index)
        return {"FINISHED"}


class QUADRIG_OT_omit_camera(_Correction, bpy.types.Operator):
    """Do without this camera from From to To, whenever those frames are solved again"""

    bl_idname = "quadrig.omit_camera"
    bl_label = "Leave Out Camera"

    camera: StringProperty(name="Camera", description="Its name in the calibration")

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self._omit(context.scene.quadrig.rig))

    def _omit(self, rig: bpy.types.Object) -> None:
        repair, names = rig.data.quadrig.repair, rig.data.quadrig.errors.keys()
        if not repair.can_omit:
            raise InputError(rig.name, "it keeps no measurements for each camera", "Untick the camera and track again")
        if self.camera not in names:
            raise InputError(self.camera, "it was not tracked with", f"Choose from {', '.join(names)}")
        first, last = chosen_range(rig)
        if (self.camera, first, last) not in [(entry.name, entry.first, entry.last) for entry in repair.omissions]:
            entry = repair.omissions.add()
            entry.name, entry.first, entry.last = self.camera, first, last


class QUADRIG_OT_remove_omission(_Correction, bpy.types.Operator):
    """Use this camera again when these frames are next solved"""

    bl_idname = "quadrig.remove_omission"
    bl_label = "Use Camera Again"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(min=0)

    def execute(self, context: bpy.types.Context) -> set[str]:
        context.scene.quadrig.rig.data.quadrig.repair.omissions.remove(self.index)
        return {"FINISHED"}


def chosen_range(rig: bpy.types.Object) -> tuple[int, int]:
    """The first and last frame to repair, as the scene counts them."""
    repair, frames = rig.data.quadrig.repair, rig.data.quadrig.frames
    first, last = repair.first, min(repair.last, timeline.FIRST_FRAME + frames - 1)
    if first > last:
        cause = f"it has no frames {repair.first} to {repair.last}"
        raise InputError(rig.name, cause, f"Set From and To, in that order, within 1 to {frames}")
    return first, last


CLASSES = (
    QUADRIG_OT_pose_bones,
    QUADRIG_OT_pin,
    QUADRIG_OT_go_to_pin,
    QUADRIG_OT_remove_pin,
    QUADRIG_OT_omit_camera,
    QUADRIG_OT_remove_omission,
)
