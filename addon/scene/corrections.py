# mypy: disable-error-code="valid-type"
"""The animator's pins and omitted cameras, kept as `Armature.quadrig_repair` so that they are saved and undone."""

from dataclasses import replace

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, FloatVectorProperty, IntProperty, PointerProperty

from quadrig.result import Omission, Pin, Result
from quadrig.settings import OPTIONS, Settings

from .timeline import FIRST_FRAME

_AROUND_PIN = 0.4  # seconds on each side of a pin that a new range takes in, to blend over
_LEAST, _MOST = OPTIONS["smoothing"].limits or (0, 0)


class PinState(bpy.types.PropertyGroup):
    """A pin on the bone of this name, in the armature's own axes."""

    frame: IntProperty()
    position: FloatVectorProperty(size=3)
    rotation: FloatVectorProperty(size=4, description="Away from rest; all zeros leaves it free")


class OmissionState(bpy.types.PropertyGroup):
    """Frames that are solved without the camera of this name."""

    first: IntProperty()
    last: IntProperty()


class RepairState(bpy.types.PropertyGroup):
    """What the next repair is to do. Frames are the scene's."""

    pins: CollectionProperty(type=PinState)
    active_pin: IntProperty(name="Pin")
    omissions: CollectionProperty(type=OmissionState)
    first: IntProperty(name="From", min=FIRST_FRAME, default=FIRST_FRAME, description="The first frame to solve again")
    last: IntProperty(name="To", min=FIRST_FRAME, default=FIRST_FRAME, description="The last frame to solve again")
    smoothing: FloatProperty(
        name="Smoothing",
        default=Settings.smoothing,
        min=_LEAST,
        max=_MOST,
        description=OPTIONS["smoothing"].about.capitalize(),
    )
    contacts: BoolProperty(name="Foot Contacts", default=True, description=OPTIONS["contacts"].about.capitalize())
    frames: IntProperty(description="How many the result has")
    can_omit: BoolProperty(description="Whether the result keeps each camera's measurements")


def begin(armature: bpy.types.Object, result: Result) -> None:
    """Start from a result's own corrections and settings."""
    kept = armature.data.quadrig_repair
    kept.smoothing = result.settings.get("smoothing", kept.smoothing)
    kept.contacts = result.settings.get("contacts", kept.contacts)
    show(armature, result)


def show(armature: bpy.types.Object, result: Result) -> None:
    """List a result's corrections."""
    kept, frames = armature.data.quadrig_repair, len(result.motion.root)
    if kept.frames != frames:
        kept.frames, kept.first, kept.last = frames, FIRST_FRAME, FIRST_FRAME + frames - 1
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
    kept = armature.data.quadrig_repair
    pins = (
        Pin(pin.frame - FIRST_FRAME, pin.name, tuple(pin.position), tuple(pin.rotation) if any(pin.rotation) else ())
        for pin in kept.pins
    )
    omissions = (Omission(entry.name, entry.first - FIRST_FRAME, entry.last - FIRST_FRAME) for entry in kept.omissions)
    return replace(result, pins=tuple(pins), omissions=tuple(omissions))


def pin_bone(armature: bpy.types.Object, name: str, frame: int, fps: float) -> None:
    """Pin a bone as it is posed now, keyed or not, and aim the range at it unless a range was chosen around it."""
    kept, bone = armature.data.quadrig_repair, armature.pose.bones[name]
    turn = bone.matrix.to_quaternion() @ bone.bone.matrix_local.to_quaternion().inverted()
    _list(kept, Pin(frame - FIRST_FRAME, name, tuple(bone.head), tuple(turn)))
    end, reach = FIRST_FRAME + kept.frames - 1, round(_AROUND_PIN * fps)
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


def attach() -> None:
    """Add the property to Blender's armatures."""
    bpy.types.Armature.quadrig_repair = PointerProperty(type=RepairState)


def detach() -> None:
    """Take it away; its values stay in the file."""
    del bpy.types.Armature.quadrig_repair


CLASSES = (PinState, OmissionState, RepairState)
