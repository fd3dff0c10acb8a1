# mypy: disable-error-code="valid-type"
"""The roots of what a .blend stores: `quadrig` on a scene, a take's collection, a camera and an armature.

Each step declares its own property groups in its `properties.py`; they are attached to the roots here.
"""

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from .. import versions
from ..scene.rig import is_tracked
from ..scene.storage import Line
from .batch.properties import BatchState
from .live.properties import LiveState
from .repair.properties import RepairState
from .retarget.properties import RetargetState
from .review.properties import CameraError, DoubtfulRange, EvidenceState, ReviewState, follow_rig
from .take.properties import CameraState, TakeState
from .track.properties import TrackOptions


class RigState(bpy.types.PropertyGroup):
    """A summary of an armature's tracking result. `scene.results` stores the result file itself beside it."""

    version: IntProperty()
    stamp: StringProperty(description="Changes whenever its result does")
    frames: IntProperty(description="How many its result has")
    height: FloatProperty(description="The performer's, in metres")
    height_source: StringProperty(description="Whether that was given, measured or assumed")
    cameras: PointerProperty(type=bpy.types.Collection, description="Those of the take that it was tracked from")
    detections_in: IntProperty(description="The scene's `recording` that its detections belong to; 0 with none")
    errors: CollectionProperty(type=CameraError)
    uncertainty: CollectionProperty(type=Line, description="Of a calibration from the performer")
    weak: BoolProperty(description="Whether that calibration is weak")
    doubtful: CollectionProperty(type=DoubtfulRange)
    notes: CollectionProperty(type=Line)
    repair: PointerProperty(type=RepairState)


class SceneState(bpy.types.PropertyGroup):
    """The take being worked on."""

    version: IntProperty()
    take: StringProperty(
        name="Take", subtype="DIR_PATH", options=versions.PATH_OPTIONS, description="Its folder or video"
    )
    collection: PointerProperty(type=bpy.types.Collection, description="Holds the take's cameras")
    notes: CollectionProperty(type=Line)
    findings: CollectionProperty(type=Line, description="What the last inspection measured")
    camera_count: IntProperty(description="How many cameras the take has; the user may delete some")
    recording: IntProperty(description="A number that tells the take from the scene's others")
    take_fps: FloatProperty(description="The take's own rate, which a result may not share")
    evidence: PointerProperty(type=EvidenceState)
    review: PointerProperty(type=ReviewState)
    options: PointerProperty(type=TrackOptions)
    retarget: PointerProperty(type=RetargetState)
    batch: PointerProperty(type=BatchState)
    live: PointerProperty(type=LiveState)
    rig: PointerProperty(
        name="Armature",
        type=bpy.types.Object,
        poll=lambda _, item: is_tracked(item),
        update=follow_rig,
        description="The tracked armature to review and export",
    )
    path_camera: PointerProperty(
        name="Path Camera",
        type=bpy.types.Object,
        poll=lambda _, item: item.type == "CAMERA",
        description="An animated camera, as from Blender's camera tracking, that gives a moving camera's path",
    )
    fitted_camera: PointerProperty(type=bpy.types.Object, description="The camera that the render size last followed")
    fitted_size: IntVectorProperty(size=2, description="The render size that it was given")
    fitted_shape: FloatProperty(description="The frame's width over its height when the cameras were last fitted to it")
    keeps_scene: BoolProperty(description="Whether the rate, range, resolution and camera are the user's, not a take's")
    retargeted: StringProperty(description="The tracked armature that was last put on a character")
    saved_in: StringProperty(description="The folder that the .blend was last saved in")


CLASSES = (RigState, SceneState)
_OWNERS = {
    bpy.types.Scene: SceneState,
    bpy.types.Collection: TakeState,
    bpy.types.Camera: CameraState,
    bpy.types.Armature: RigState,
}


def attach() -> None:
    """Add the properties to Blender's types."""
    for owner, group in _OWNERS.items():
        owner.quadrig = PointerProperty(type=group)


def detach() -> None:
    """Remove the properties; their values stay in the file."""
    for owner in _OWNERS:
        del owner.quadrig
