"""The animator's pins and omitted cameras, kept on the armature so that they are saved and undone."""

from dataclasses import replace

import bpy

from quadrig.result import Omission, Pin, Result

from ..state.repair import RepairState
from .timeline import FIRST_FRAME

_AROUND_PIN = 0.4  # seconds on each side of a pin that a new range takes in, to blend over


def begin(armature: bpy.types.Object, result: Result) -> None:
    """Start from a result's own corrections and settings."""
    kept = armature.data.quadrig.repair
    kept.smoothing = result.settings.get("smoothing", kept.smoothing)
    kept.contacts = result.settings.get("contacts", kept.contacts)
    show(armature, result)


def show(armature: bpy.types.Object, result: Result) -> None:
    """List a result's corrections."""
    summary, frames = armature.data.quadrig, len(result.motion.root)
    kept = summary.repair
    if summary.frames != frames:
        summary.frames, kept.first, kept.last = frames, FIRST_FRAME, FIRST_FRAME + frames - 1
    kept.can_omit = result.sightings is not None and len(result.cameras) > 1
    kept.pins.clear()
    for pin in result.pins:
        _list(kept, pin)
    kept.omissions.clear()
    for omission in result.omissions:
        entry = kept.omissions.add()
        entry.name, entry.first, entry.last = omission.camera, FIRST_FRAME + omission.first, FIRST_FRAME + omission.last


def added_to(result: Result, armature: bpy.types.Object) -> Result:
    """The result with the listed corrections in place of its own."""
    kept = armature.data.quadrig.repair
    pins = (
        Pin(pin.frame - FIRST_FRAME, pin.name, tuple(pin.position), tuple(pin.rotation) if any(pin.rotation) else ())
        for pin in kept.pins
    )
    omissions = (Omission(entry.name, entry.first - FIRST_FRAME, entry.last - FIRST_FRAME) for entry in kept.omissions)
    return replace(result, pins=tuple(pins), omissions=tuple(omissions))


def pin_bone(armature: bpy.types.Object, name: str, frame: int, fps: float) -> None:
    """Pin a bone as it is posed now, keyed or not, and aim the range at it unless a range was chosen around it."""
    kept, bone = armature.data.quadrig.repair, armature.pose.bones[name]
    turn = bone.matrix.to_quaternion() @ bone.bone.matrix_local.to_quaternion().inverted()
    _list(kept, Pin(frame - FIRST_FRAME, name, tuple(bone.head), tuple(turn)))
    end, reach = FIRST_FRAME + armature.data.quadrig.frames - 1, round(_AROUND_PIN * fps)
    if not kept.first <= frame <= kept.last or (kept.first, kept.last) == (FIRST_FRAME, end):
        kept.first, kept.last = max(frame - reach, FIRST_FRAME), min(frame + reach, end)


def _list(kept: RepairState, pin: Pin) -> None:
    """In order of time, and in place of any pin on that bone and frame."""
    place = (FIRST_FRAME + pin.frame, pin.bone)
    index = sum((other.frame, other.name) < place for other in kept.pins)
    if index == len(kept.pins) or (kept.pins[index].frame, kept.pins[index].name) != place:
        kept.pins.add()
        kept.pins.move(len(kept.pins) - 1, index)
    entry, kept.active_pin = kept.pins[index], index
    (entry.frame, entry.name), entry.position, entry.rotation = place, pin.position, pin.rotation or (0, 0, 0, 0)
