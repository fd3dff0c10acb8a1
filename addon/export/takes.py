"""Collecting the takes to export: from clips, from a character's file, or from the open scene."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import bpy
import numpy as np
from mathutils import Matrix

from quadrig.animation.editing import edit
from quadrig.animation.hand_shaping import with_five_fingers
from quadrig.animation.retarget import Style
from quadrig.body.clip import Clip
from quadrig.body.hand import Hand
from quadrig.body.model import Body
from quadrig.body.skeleton import WITH_FINGERS
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.formats.motion.presets import Options

from .. import retarget, versions
from ..retarget import contact_keys
from ..scene import clips, layers, results, rig, timeline
from . import sampling, writers
from .baked import BakedRig
from .temporary_scene import temporary_scene


@dataclass(frozen=True)
class Source:
    """One take's motion, with its body and contacts if they are known."""

    clip: Clip
    body: Body | None = None
    contacts: Array | None = None


def export_clips(sources: Mapping[str, Source], path: Path, options: Options) -> list[str]:
    """Write takes of one rate on the first one's skeleton and body, with fingers if any has ours. Returns warnings."""
    if any({*WITH_FINGERS.joints} <= {*source.clip.names} for source in sources.values()):
        sources = {name: replace(source, clip=with_five_fingers(source.clip)) for name, source in sources.items()}
    first, context = next(iter(sources.values())), bpy.context
    with temporary_scene(path.stem) as set_name:
        armature = rig.build_armature(context, "Performer", first.clip)
        if first.body:
            rig.build_proxy(armature, first.clip.names, first.body)
        baked = sampling.tracked(context, armature, first.clip.names, first.clip.parents)
        for name, source in sources.items():
            if source.clip.names == first.clip.names and np.allclose(
                source.clip.offsets, first.clip.offsets, atol=1e-4
            ):
                baked = sampling.with_clip(baked, name, source.clip)
            else:
                baked = _with_retargeted(baked, armature, name, source, None, Style())
        return writers.write(baked, path, options, set_name)


def export_character_file(
    sources: Mapping[str, Source], character: Path, bone_map: Path | None, path: Path, options: Options
) -> list[str]:
    """Write takes of one rate, retargeted onto the character in a file, which joins the current scene."""
    armature = retarget.characters.load(character)
    baked = sampling.character(bpy.context, armature)
    style = Style(posture=options.posture or 0.0, arm_spacing=options.arm_spacing or 0.0)
    for name, source in sources.items():
        baked = _with_retargeted(baked, armature, name, source, bone_map, style)
    with temporary_scene(path.stem) as set_name:
        return writers.write(baked, path, options, set_name)


def export_armature(
    context: bpy.types.Context,
    armature: bpy.types.Object,
    path: Path,
    options: Options,
    every_take: bool = False,
    clip_name: str = "",
) -> list[str]:
    """Write what an armature does over the scene's range or, with `every_take`, in each of its takes.

    A lone clip is called `clip_name`, or else after its take.
    """
    scene = context.scene
    frames = timeline.frames_of(scene)
    if not rig.is_tracked(armature):
        baked = sampling.character(context, armature)
        if every_take:
            baked = _with_actions(context, armature, baked)
        else:
            base = layers.base_of(armature)
            name = clip_name or (clips.name_of(base.action) if base else path.stem)
            baked = sampling.sample(context, armature, baked, name, frames)
        baked = baked.scaled(rig.metres_per_unit(scene))
        with temporary_scene(path.stem) as set_name:
            return writers.write(baked, path, options, set_name)

    others = [item for item in scene.objects if every_take and item != armature and rig.is_tracked(item)]
    sources: dict[str, Source] = {}
    warnings: list[str] = []
    for item in (armature, *others):
        result = results.stored(scene, item)
        name = clip_name if clip_name and not every_take else clips.unused_name(clips.name_of(item), sources)
        baked = sampling.tracked(context, item, result.motion.names, result.motion.parents)
        if every_take:  # the scene has only the latest take's range and rate
            baked, frames = replace(baked, fps=result.motion.fps), layers.frames_of(scene, item)
        baked = sampling.sample(context, item, baked, name, frames)
        clip = baked.clip(baked.takes[0])
        body = _sized_as(result.body, clip)
        sources[name] = Source(edit(clip, fps=next((source.clip.fps for source in sources.values()), None)), body)
        warnings += baked.stretch_warnings(baked.takes[0])
    return warnings + export_clips(sources, path, options)


def _sized_as(body: Body, clip: Clip) -> Body:
    """The body on the bones of a clip from its armature, which may have been scaled."""
    offsets, tips = clip.offsets[: len(body.offsets)], clip.tips[: len(body.tips)]
    size = np.linalg.norm(offsets[1:]) / np.linalg.norm(body.offsets[1:])
    hand = body.hand and Hand(body.hand.knuckles * size, body.hand.lengths * size)
    return Body(offsets, tips, body.shapes * (size, size, size, 1, 1), body.centres * size, hand)


def _with_retargeted(
    baked: BakedRig, armature: bpy.types.Object, name: str, source: Source, bone_map: Path | None, style: Style
) -> BakedRig:
    retarget.apply(source.clip, source.contacts, armature, name=name, bone_map=bone_map, style=style)
    frames = range(timeline.FIRST_FRAME, timeline.FIRST_FRAME + len(source.clip.root))
    return replace(sampling.sample(bpy.context, armature, baked, name, frames), fps=source.clip.fps)


def _with_actions(context: bpy.types.Context, armature: bpy.types.Object, baked: BakedRig) -> BakedRig:
    """Append a take for each of the armature's clips, played alone; or the one under additive layers, with those."""
    animation, stack, base = armature.animation_data, layers.stack(armature), layers.base_of(armature)
    additive = [layer.action for layer in stack if not layer.replaces and layer != base]
    actions = [action for action in clips.actions_of(armature) if action not in additive]
    if not (actions and animation) or animation.use_tweak_mode:
        remedy = "Retarget a take onto it, and leave the NLA editor's tweak mode"
        raise InputError(armature.name, "it has no actions that can be played", remedy)

    def appended(baked: BakedRig, action: bpy.types.Action, frames: range) -> BakedRig:
        name = clips.unused_name(clips.name_of(action), [take.name for take in baked.takes])
        one = sampling.sample(context, armature, replace(baked, takes=()), name, frames)
        fps = timeline.rate_of(action) or baked.fps  # takes may have been shot at different rates
        one = one if timeline.is_same_rate(fps, baked.fps) else replace(one, fps=fps).resampled(baked.fps)
        return replace(baked, takes=(*baked.takes, *one.takes))

    if base and additive:
        baked = appended(baked, base.action, layers.frames_of(context.scene, armature))
        actions.remove(base.action)
    active, slot = animation.action, versions.slot_of(armature)
    mixing = animation.use_nla, animation.action_blend_type, animation.action_influence
    pose = [bone.matrix_basis.copy() for bone in armature.pose.bones]
    keyed = {curve.data_path.rpartition(".")[0] for curve in versions.curves_of(armature)}
    try:
        animation.use_nla, animation.action_blend_type, animation.action_influence = False, "REPLACE", 1.0
        for action in actions:
            for bone in armature.pose.bones:
                if bone.path_from_id() in keyed:  # such as fingers, which this action may leave alone
                    bone.matrix_basis = Matrix.Diagonal(bone.scale).to_4x4()
            versions.play(armature, action)
            baked = appended(baked, action, contact_keys.clip_frames(context.scene, armature))
            for bone, basis in zip(armature.pose.bones, pose, strict=True):
                bone.matrix_basis = basis  # or a bone that the next action leaves alone would keep this one's pose
    finally:
        versions.play(armature, active, slot)
        animation.use_nla, animation.action_blend_type, animation.action_influence = mixing
        context.scene.frame_set(context.scene.frame_current)
    return baked
