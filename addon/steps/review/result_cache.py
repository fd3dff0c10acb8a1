"""A cache of the tracked armature's stored result, so that the viewport need not parse it on every redraw."""

from dataclasses import dataclass

import bpy

from quadrig.animation.doubts import segment_tints
from quadrig.body.model import segment_meshes
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.overlay import marks
from quadrig.result import Result
from quadrig.result.doubts import observed_points

from ...scene import results, timeline


@dataclass(frozen=True)
class CachedResult:
    """A result, with the arrays that are drawn from it."""

    result: Result
    points: Array  # (frames, points, 3) its markers, or else its keypoints, on the posed body
    tints: Array  # (frames, joints) 0 to 1
    meshes: list[tuple[Array, Array]]  # each joint's segment


_cache: dict[str, CachedResult | None] = {}  # at most one, by the armature's stamp


def at_playhead(scene: bpy.types.Scene) -> tuple[CachedResult, int] | None:
    """The scene's result and its frame, counted from 0; None with no result, or outside its frames."""
    rig, frame = scene.quadrig.rig, scene.frame_current - timeline.FIRST_FRAME
    if not rig:
        return None
    stamp = rig.data.quadrig.stamp
    if stamp not in _cache:
        forget()
        _cache[stamp] = _read(scene, rig)
    cached = _cache[stamp]
    return (cached, frame) if cached and 0 <= frame < len(cached.tints) else None


def forget() -> None:
    """Empty the cache."""
    _cache.clear()


def _read(scene: bpy.types.Scene, rig: bpy.types.Object) -> CachedResult | None:
    try:
        result = results.stored(scene, rig)
    except InputError:  # drawing has nowhere to report it; exporting and reviewing do
        return None
    points = observed_points(result) if result.sightings and not result.markers else marks.on_body(result)
    return CachedResult(
        result, points, segment_tints(result, result.doubts()), segment_meshes(result.body, result.motion.names)
    )
