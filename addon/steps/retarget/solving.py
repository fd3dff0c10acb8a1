"""Retargeting as the panel asks for it: a new clip, or the current one again with the animator's contacts."""

import zlib

import bpy

from quadrig.core.errors import InputError
from quadrig.core.runs import runs

from ... import versions
from ...retarget import contact_keys, keying, rigify
from ...scene import clips, curves, rig, storage
from . import source
from .properties import RetargetState

_CHECKSUM = "_quadrig_checksum"  # an action's custom property: that of its bones' keys when they were made


def retarget(context: bpy.types.Context, settings: RetargetState, again: bool = False) -> tuple[str, list[str]]:
    """Make a new clip or, `again`, replace the active one using its contacts. Returns a summary, and warnings."""
    scene, character, bones = context.scene, settings.character, settings.bone_map()
    storage.check_version(scene.quadrig)
    motion, earlier = source.chosen(context, settings), character.animation_data and character.animation_data.action
    contacts, name, edited = motion.contacts, motion.name, False
    if again:
        if earlier.get(clips.SOURCE) != motion.source or contact_keys.keyed_frames(character) != motion.frames:
            cause = f"it is not the whole of the motion {motion.name} as that is now"
            raise InputError(earlier.name, cause, "Choose its take and undo any Trim or Make Loop, or press Retarget")
        contacts, name = contact_keys.read(character, motion.frames), clips.name_of(earlier)
        edited = earlier.get(_CHECKSUM) != _checksum(character)
    style, ik = settings.style(), settings.controls == "IK" and rigify.is_rigify(character)
    action = keying.apply(
        motion.clip, contacts, character, name=name, bone_map=bones, style=style, ik=ik, first_frame=motion.frames.start
    )
    action[clips.SOURCE], action[_CHECKSUM] = motion.source, _checksum(character)
    warnings = [f"{name} has keys of your own, so it is kept beside the new clip"] if edited else []
    if again and not edited:
        full_name = earlier.name
        earlier.user_remap(action)
        bpy.data.actions.remove(earlier)
        action.name = full_name
    settings.show(bones)
    if not scene.quadrig.keeps_scene:
        scene.frame_end = max(scene.frame_end, motion.frames[-1])
        scene.use_preview_range &= again  # that of an earlier clip's loop
    show(context, character)
    held = sum(len(runs(planted)) for planted in contact_keys.read(character, motion.frames).T)
    summary = f"{len(motion.frames)} frames, {len(bones)} bones mapped, {held} contacts held"
    return f"Put {clips.name_of(action)} on {character.name}: {summary}", warnings


def show(context: bpy.types.Context, character: bpy.types.Object) -> None:
    """Leave the character selected, so that Clean Up and Export are of it, and in place of the proxy body."""
    scene = context.scene
    if (proxy := scene.quadrig.rig and rig.proxy_of(scene.quadrig.rig)) and proxy.name in context.view_layer.objects:
        proxy.hide_set(True)
    scene.quadrig.retargeted = scene.quadrig.rig.name if scene.quadrig.rig else ""
    rig.select(context, character)
    scene.frame_set(scene.frame_current)


def _checksum(character: bpy.types.Object) -> str:
    contacts = contact_keys.curves_of(character)
    keys = (curves.read(curve)["co"].tobytes() for curve in versions.curves_of(character) if curve not in contacts)
    return f"{zlib.crc32(b''.join(keys)):08x}"
