"""The Retarget panel."""

import re

import bpy

from quadrig.animation.bone_map import ROLES

from ...retarget import contact_keys, rigify
from ...ui import sidebar

_BODY_ROWS = ROLES.index("LeftHandThumb1")


class QUADRIG_PT_retarget(sidebar.Step, bpy.types.Panel):
    bl_label, bl_order = sidebar.place("Retarget")

    def summaries(self, context: bpy.types.Context) -> list[str]:
        character = context.scene.quadrig.retarget.character
        return [character.name] if character else []

    def draw_body(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = context.scene.quadrig.retarget
        row = layout.row(align=True)
        row.prop(settings, "character", text="", placeholder="Character")
        row.operator("quadrig.import_character", text="", icon="IMPORT")
        if settings.character and rigify.is_rigify(settings.character):
            layout.row().prop(settings, "controls", expand=True)
        layout.operator("quadrig.retarget", icon="ARMATURE_DATA")
        header, body = layout.panel("quadrig_retarget_options", default_closed=True)
        header.label(text="Options")
        if body:
            body.prop(settings, "motion")
            body.prop(settings, "in_place")
            row = body.row(align=True, heading="Root")
            row.prop(settings, "root_heading", toggle=True)
            row.prop(settings, "root_height", toggle=True)
            column = body.column(align=True)
            column.prop(settings, "posture")
            column.prop(settings, "arm_spacing")
        if settings.character and any(contact_keys.curves_of(settings.character)):
            header, body = layout.panel("quadrig_contacts", default_closed=True)
            header.label(text="Contacts")
            if body:
                row = body.row(align=True)
                row.operator("quadrig.show_contacts")
                row.operator("quadrig.set_contact")
                body.operator("quadrig.solve_contacts", icon="FILE_REFRESH")
        header, body = layout.panel("quadrig_bone_map", default_closed=True)
        header.label(text="Bone Map")
        if body:
            row = body.row(align=True)
            row.operator("quadrig.map_bones")
            row.operator("quadrig.load_bone_map", text="", icon="FILE_FOLDER")
            row.operator("quadrig.save_bone_map", text="", icon="FILE_TICK")
            rows = list(settings.bones) if settings.character else []
            _draw_bones(body, settings.character, rows[:_BODY_ROWS])
            if rows[_BODY_ROWS:]:
                header, fingers = body.panel("quadrig_finger_map", default_closed=True)
                header.label(text="Fingers")
                if fingers:
                    _draw_bones(fingers, settings.character, rows[_BODY_ROWS:])


def _draw_bones(layout: bpy.types.UILayout, character: bpy.types.Object, rows: list[bpy.types.PropertyGroup]) -> None:
    column = layout.column(align=True)
    for entry in rows:
        label = re.sub("Hand(?=.)", " ", entry.name)
        column.prop_search(entry, "bone", character.data, "bones", text=label)


CLASSES = (QUADRIG_PT_retarget,)
