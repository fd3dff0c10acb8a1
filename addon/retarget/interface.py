# mypy: disable-error-code="valid-type"
"""Retargeting's settings, operators and section of the sidebar."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, PointerProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from quadrig.animation.bone_map import ROLES
from quadrig.body.clip import resample
from quadrig.errors import InputError
from quadrig.formats.bone_map_file import read_bone_map, write_bone_map
from quadrig.formats.motion import read_motion

from .. import panel, versions
from ..operators.reporting import attempt, requires
from ..scene import timeline
from . import armatures, keying, source


class MappedBone(bpy.types.PropertyGroup):
    """The bone that plays the role of this name."""

    bone: StringProperty(name="Bone")


class RetargetState(bpy.types.PropertyGroup):
    """What goes onto which character, and how."""

    character: PointerProperty(
        name="Character",
        type=bpy.types.Object,
        poll=lambda _, item: item.type == "ARMATURE",
        update=lambda self, _: self.bones.clear(),
    )
    motion: StringProperty(
        name="BVH",
        subtype="FILE_PATH",
        options=versions.PATH_OPTIONS,
        description="A file of motion to use in place of the tracked armature",
    )
    in_place: BoolProperty(name="In Place", description="Leave out the travel across the floor")
    bones: CollectionProperty(type=MappedBone)

    def mapped(self) -> dict[str, str]:
        """The map as edited, or else as guessed."""
        return {row.name: row.bone for row in self.bones if row.bone} or armatures.guess(self.character)

    def show(self, bones: dict[str, str]) -> None:
        """Put a map up for editing."""
        self.bones.clear()
        for role in ROLES:
            row = self.bones.add()
            row.name, row.bone = role, bones.get(role, "")


class _OnCharacter:
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        chosen = context.scene.quadrig_retarget.character
        return requires(cls, chosen and chosen.mode != "EDIT", "Choose a character that is not in Edit Mode")

    def execute(self, context: bpy.types.Context) -> set[str]:
        return attempt(self, lambda: self.work(context.scene, context.scene.quadrig_retarget))

    def work(self, scene: bpy.types.Scene, settings: RetargetState) -> list[str] | None:
        raise NotImplementedError


class QUADRIG_OT_retarget(_OnCharacter, bpy.types.Operator):
    """Put the motion on the character, as a new action"""

    bl_idname = "quadrig.retarget"
    bl_label = "Retarget"

    def work(self, scene: bpy.types.Scene, settings: RetargetState) -> None:
        character, bones = settings.character, settings.mapped()
        if settings.motion:
            path = Path(bpy.path.abspath(settings.motion))
            clip, contacts, name, first = read_motion(path), None, path.stem, timeline.FIRST_FRAME
            if abs((rate := timeline.rate(scene)) - clip.fps) > 1e-3:
                clip = resample(clip, rate, int(clip.times[-1] * rate) + 1)
        elif rig := scene.quadrig.rig:
            frames = source.frames_of(scene, rig)
            (clip, contacts), name, first = source.seen(bpy.context, rig, frames), rig.name, frames.start
        else:
            raise InputError("Retarget", "there is no motion", "Track a take, open a result or choose a BVH")
        name = f"{character.name} {name}"
        keying.apply(
            clip, contacts, character, name=name, bone_map=bones, in_place=settings.in_place, first_frame=first
        )
        settings.show(bones)
        scene.frame_end = max(scene.frame_end, first + len(clip.root) - 1)


class QUADRIG_OT_map_bones(_OnCharacter, bpy.types.Operator):
    """Find the character's bones from their names and the shape of the hierarchy, and list them for editing"""

    bl_idname = "quadrig.map_bones"
    bl_label = "Map Bones"

    def work(self, scene: bpy.types.Scene, settings: RetargetState) -> list[str] | None:
        try:
            settings.show(armatures.guess(settings.character))
        except InputError as error:
            settings.show({row.name: row.bone for row in settings.bones})  # rows to fill in by hand
            return [str(error)]
        return None


class QUADRIG_OT_save_bone_map(_OnCharacter, ExportHelper, bpy.types.Operator):
    """Save the bone map, for other files and for the command line"""

    bl_idname = "quadrig.save_bone_map"
    bl_label = "Save Bone Map"
    filename_ext = ".json"

    def work(self, scene: bpy.types.Scene, settings: RetargetState) -> None:
        write_bone_map(settings.mapped(), Path(self.filepath))


class QUADRIG_OT_load_bone_map(_OnCharacter, ImportHelper, bpy.types.Operator):
    """Use a saved bone map"""

    bl_idname = "quadrig.load_bone_map"
    bl_label = "Load Bone Map"

    def work(self, scene: bpy.types.Scene, settings: RetargetState) -> None:
        settings.show(read_bone_map(Path(self.filepath)))


class QUADRIG_PT_retarget(panel.Step, bpy.types.Panel):
    bl_label, bl_order = panel.place("Retarget")
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.quadrig_retarget
        for name in ("character", "motion", "in_place"):
            layout.prop(settings, name)
        layout.operator("quadrig.retarget", icon="ARMATURE_DATA")
        header, body = layout.panel("quadrig_bone_map", default_closed=True)
        header.label(text="Bone Map")
        if body:
            row = body.row(align=True)
            row.operator("quadrig.map_bones")
            row.operator("quadrig.load_bone_map", text="", icon="FILE_FOLDER")
            row.operator("quadrig.save_bone_map", text="", icon="FILE_TICK")
            column = body.column(align=True)
            for entry in settings.bones if settings.character else ():
                column.prop_search(entry, "bone", settings.character.data, "bones", text=entry.name)

    @classmethod
    def register(cls) -> None:
        bpy.types.Scene.quadrig_retarget = PointerProperty(type=RetargetState)

    @classmethod
    def unregister(cls) -> None:
        del bpy.types.Scene.quadrig_retarget


CLASSES = (
    MappedBone,
    RetargetState,
    QUADRIG_OT_retarget,
    QUADRIG_OT_map_bones,
    QUADRIG_OT_save_bone_map,
    QUADRIG_OT_load_bone_map,
    QUADRIG_PT_retarget,
)
