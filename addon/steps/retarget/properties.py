# mypy: disable-error-code="valid-type"
"""`Scene.quadrig.retarget`: the character and its bone map."""

import math

import bpy
from bpy.props import BoolProperty, CollectionProperty, EnumProperty, FloatProperty, PointerProperty, StringProperty

from quadrig.animation.bone_map import ROLES
from quadrig.animation.retarget import Style
from quadrig.animation.root_motion import RootChoices
from quadrig.formats.motion.presets import MAX_OFFSET

from ... import versions
from ...retarget import armatures

_OFFSET = {"subtype": "ANGLE", "min": -math.radians(MAX_OFFSET), "max": math.radians(MAX_OFFSET), "step": 100}
_CONTROLS = tuple((name, name, f"Key both sets of controls, and switch the limbs to {name}") for name in ("FK", "IK"))


class MappedBone(bpy.types.PropertyGroup):
    """The bone that plays the role of this name."""

    bone: StringProperty(name="Bone")


class RetargetState(bpy.types.PropertyGroup):
    """The character, the source motion, the bone map and the options of a solve."""

    character: PointerProperty(
        name="Character",
        type=bpy.types.Object,
        poll=lambda _, item: item.type == "ARMATURE",
        description="The armature to put the motion on",
        update=lambda self, _: self.bones.clear(),
    )
    motion: StringProperty(
        name="Clip",
        subtype="FILE_PATH",
        options=versions.PATH_OPTIONS,
        description="A .bvh or .amc to use in place of the tracked armature",
    )
    in_place: BoolProperty(name="In Place", description="Leave out the root's travel; sway and turning stay")
    root_heading: BoolProperty(name="Heading", default=True, description="The root bone turns with the body")
    root_height: BoolProperty(name="Height", description="The root bone rises with jumps and steps")
    posture: FloatProperty(name="Posture", description="Lean the chest back, or forward if negative", **_OFFSET)
    arm_spacing: FloatProperty(name="Arm Spacing", description="Swing the arms out, or in if negative", **_OFFSET)
    controls: EnumProperty(name="Controls", items=_CONTROLS, description="Those of a Rigify rig that the limbs follow")
    bones: CollectionProperty(type=MappedBone)

    def bone_map(self) -> dict[str, str]:
        """The bone map as edited, or else a guessed one."""
        return {row.name: row.bone for row in self.bones if row.bone} or armatures.guess(self.character)

    def style(self) -> Style:
        """The options, as the engine takes them."""
        root = RootChoices(self.root_heading, self.root_height)
        return Style(self.in_place, root, math.degrees(self.posture), math.degrees(self.arm_spacing))

    def show(self, bones: dict[str, str]) -> None:
        """Fill the editable list from a bone map."""
        self.bones.clear()
        for role in ROLES:
            row = self.bones.add()
            row.name, row.bone = role, bones.get(role, "")


CLASSES = (MappedBone, RetargetState)
