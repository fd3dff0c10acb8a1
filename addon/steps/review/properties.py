# mypy: disable-error-code="valid-type"
"""The Review step's stored properties. Most switches are views of Blender's own state, so cannot disagree with it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from quadrig.core.errors import InputError

from ...scene import clips, doubts, evidence, results, rig
from ...scene.storage import Line
from ..take import loading


def _visibility(pick: Callable[[bpy.types.Object], bpy.types.Object | None]) -> dict[str, Any]:
    """The getter and setter of a switch that shows or hides one of the armature's objects."""

    def item_of(group: bpy.types.PropertyGroup) -> bpy.types.Object | None:
        armature = group.id_data.quadrig.rig
        item = armature and pick(armature)
        return item if item and item.name in bpy.context.view_layer.objects else None

    def get(group: bpy.types.PropertyGroup) -> bool:
        item = item_of(group)
        return bool(item and not item.hide_get())

    def show(group: bpy.types.PropertyGroup, shown: bool) -> None:
        if item := item_of(group):
            item.hide_set(not shown)

    return {"get": get, "set": show}


def _shadings() -> list[bpy.types.View3DShading]:
    areas = bpy.context.screen.areas if bpy.context.screen else ()
    return [area.spaces.active.shading for area in areas if area.type == "VIEW_3D"]


def _see_through(_: bpy.types.PropertyGroup, on: bool) -> None:
    for shading in _shadings():
        shading.show_xray = on


def _doubt(group: bpy.types.PropertyGroup) -> int:
    """The index of the doubtful range at the current frame; where several overlap, the one last clicked."""
    scene = group.id_data
    if not scene.quadrig.rig:
        return -1
    summary = scene.quadrig.rig.data.quadrig
    if group.chosen < len(summary.doubtful) and summary.doubtful[group.chosen].first == scene.frame_current:
        return int(group.chosen)
    return doubts.current(summary, scene.frame_current)


def _go_to_doubt(group: bpy.types.PropertyGroup, index: int) -> None:
    scene = group.id_data
    if scene.quadrig.rig and 0 <= index < len(spans := scene.quadrig.rig.data.quadrig.doubtful):
        group.chosen, scene.frame_current = index, spans[index].first


def _mark_doubts(group: bpy.types.PropertyGroup, _: bpy.types.Context) -> None:
    doubts.mark(group.id_data)


def follow_rig(group: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    """Show a newly chosen armature, with its own take's cameras, footage and timing, and its clip on the character."""
    scene, armature = group.id_data, group.rig
    doubts.mark(scene)
    if armature:
        before = group.collection
        with suppress(InputError):  # a property cannot report it; the next operator does
            results.show(context, scene, armature)
            if group.collection != before:
                loading.adopt_options(scene)
        rig.set_hidden(context, armature, False)
        if group.retarget.character:
            clips.follow_take(group.retarget.character, armature)
        if context.mode == "OBJECT":
            rig.select(context, armature)


class ReviewState(bpy.types.PropertyGroup):
    """`Scene.quadrig.review`: what is shown of the scene's armature."""

    show_body: BoolProperty(name="Body", description="Show the proxy mesh", **_visibility(rig.proxy_of))
    show_bones: BoolProperty(name="Bones", description="Show the armature", **_visibility(lambda item: item))
    see_through: BoolProperty(
        name="See Through",
        description="Let the footage show through the body: X-ray in every 3D view",
        get=lambda _: any(shading.show_xray for shading in _shadings()),
        set=_see_through,
    )
    show_confidence: BoolProperty(
        name="Confidence", default=True, description="Tint each segment pink, the more the less it can be trusted"
    )
    show_detections: BoolProperty(
        name="Detections",
        default=True,
        description="In a camera's view, ring in green the detections that the body explains, cross the others in "
        "red, and box missed markers in blue",
    )
    show_doubts: BoolProperty(
        name="Timeline Markers", default=True, update=_mark_doubts, description="Mark where each doubtful range starts"
    )
    doubt: IntProperty(name="Doubtful Range", description="Click to go there", get=_doubt, set=_go_to_doubt)
    chosen: IntProperty(min=0, description="The range that was last clicked")
    square: BoolProperty(description="Whether the render size is square, for cameras that are side by side")


def _apply_visibility(group: bpy.types.PropertyGroup, _: bpy.types.Context) -> None:
    evidence.apply_visibility(group.id_data)


class EvidenceState(bpy.types.PropertyGroup):
    """`Scene.quadrig.evidence`: the visual hull and the foreground masks of one frame."""

    show_hull: BoolProperty(
        name="Hull",
        update=_apply_visibility,
        description="Show the volume that the silhouettes carve at this frame, with a colour for the trunk, the head "
        "and each limb. Best with background plates or masks",
    )
    show_masks: BoolProperty(
        name="Masks",
        update=_apply_visibility,
        description="In a camera's view, outline what was taken for the performer at this frame, and dim the rest. "
        "Best with background plates or masks",
    )
    frame: IntProperty(description="The take's frame that they are of; 0 with none")
    request: StringProperty(description="The command that was last answered")
    hull: PointerProperty(type=bpy.types.Object)
    notes: CollectionProperty(type=Line)


class DoubtfulRange(bpy.types.PropertyGroup):
    """A doubtful range of frames. Its name lists the body parts and cameras concerned."""

    first: IntProperty()
    last: IntProperty()
    reason: StringProperty()


class CameraError(bpy.types.PropertyGroup):
    """The reprojection error of the camera with this name."""

    pixels: FloatProperty(description="The median; negative if the camera never saw the performer")


CLASSES = (ReviewState, EvidenceState, DoubtfulRange, CameraError)
