# mypy: disable-error-code="valid-type"
"""`Scene.quadrig.live`: the sources, and what is done with their poses."""

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from quadrig.streams.addresses import is_address

from ... import versions
from ...scene.storage import Line
from ..track.properties import TrackOptions
from . import passwords

webcams: list[str] = []
"""The names that were last listed."""

_FOLDER = {"subtype": "DIR_PATH", "options": versions.PATH_OPTIONS}
_INPUTS = (
    ("CAMERAS", "Cameras", "Webcams, and phones that stream"),
    ("REPLAY", "Replay", "Play a take as if it were being filmed, to try this with no camera"),
)


def _set_address(source: "LiveSource", typed: str) -> None:
    source.masked_address = passwords.remember(typed, source.masked_address)


def _take_address_for_stream(source: "LiveSource", _context: bpy.types.Context) -> None:
    """Left in a webcam's field, an address would be saved with its password, and opened without online access."""
    if is_address(typed := source.webcam):
        source.webcam, source.is_stream, source.address = "", True, typed


class LiveSource(bpy.types.PropertyGroup):
    """A webcam or a stream. Its name is its camera's, in a calibration and in a recording."""

    is_stream: BoolProperty()
    webcam: StringProperty(
        name="Webcam",
        description="Its name. For a size other than 1280x720, follow that with, say, @1920x1080",
        search=lambda _self, _context, _text: webcams,
        update=_take_address_for_stream,
    )
    address: StringProperty(
        name="Address",
        description="As the camera's app gives it: rtsp://... or http://... A password in it is not saved",
        get=lambda source: source.masked_address,
        set=_set_address,
    )
    masked_address: StringProperty(options={"HIDDEN"})
    delay: FloatProperty(
        name="Delay (ms)", min=0, max=2000, step=1000, precision=0, description="How late its pictures come, if known"
    )


class LiveState(bpy.types.PropertyGroup):
    """The choices of `quadrig live`, and how its last run went."""

    input: EnumProperty(name="Input", items=_INPUTS)
    sources: CollectionProperty(type=LiveSource)
    take: StringProperty(name="Take", description="The folder to replay. If empty: the imported take", **_FOLDER)
    options: PointerProperty(type=TrackOptions)
    folder: StringProperty(
        name="Record To", description="Each take gets a folder in it. If empty: takes, beside the .blend", **_FOLDER
    )
    countdown: IntProperty(name="Countdown", default=3, min=0, max=60, description="Seconds before recording starts")
    vmc: StringProperty(name="VMC", description="HOST:PORT of a program to send poses to, such as 127.0.0.1:39539")
    keep_motion: BoolProperty(name="Keep Live Motion", description="On Stop, put the poses as they came on an armature")
    error: StringProperty(description="What last went wrong")
    notes: CollectionProperty(type=Line)


CLASSES = (LiveSource, LiveState)
