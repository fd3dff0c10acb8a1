"""Trimming, resampling and looping a clip or a whole result."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from quadrig.animation import looping
from quadrig.body.clip import Clip, resample
from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.result import Result

_Motion = TypeVar("_Motion", Clip, Result)
_NEARLY_WHOLE = 0.002  # relative; 29.97 is 0.001 from 30
_COMMON_RATES = (24, 25, 30, 50, 60, 120)
_MAX_FPS = 1000.0  # frames a second; more is a typing mistake, and would exhaust the memory


def edit(
    source: _Motion, *, trim: tuple[int, int] | None = None, fps: float | None = None, loop: bool = False
) -> _Motion:
    """Keep frames `trim` (first and last, from 0), close their best cycle into a loop, and change the rate to `fps`.

    A loop's last frame repeats its first, offset by the cycle's travel. At a new rate it is stretched by up to half
    a frame, so that it still ends on a frame.
    """
    clip = source if isinstance(source, Clip) else source.motion
    first, last = trim or (0, len(clip.root) - 1)
    if not 0 <= first <= last < len(clip.root):
        cause = f"frames {first + 1} to {last + 1} are not a range of the motion"
        raise InputError("trim", cause, f"Choose frames from 1 to {len(clip.root)}")
    if fps is not None and not 0 < fps <= _MAX_FPS:
        raise InputError("fps", f"{fps:g} is not a usable frame rate", f"Give one above 0 and up to {_MAX_FPS:g}")
    limits.FRAMES.check("fps", (last - first) / clip.fps * (fps or clip.fps))
    if loop:
        positions = _cut(clip, first, last).world()[0][:, looping.cycle_joints(clip.names)]
        start, end = looping.find_cycle(positions, clip.fps)
        first, last = first + start, first + end
    edited = _cut(clip, first, last)
    if loop:
        edited = looping.close_cycle(edited, None if isinstance(source, Clip) else source.contacts[first : last + 1])
    source_frames = sample_positions(last - first + 1, clip.fps, fps or clip.fps, loop)
    if fps and fps != clip.fps:
        resample_fps = clip.fps / source_frames[1] if loop else fps
        edited = replace(resample(edited, resample_fps, len(source_frames)), fps=fps)
    if isinstance(source, Clip):
        return edited  # type: ignore[return-value]
    return retime_result(source, edited, first + source_frames)


def sample_positions(frames: int, rate: float, fps: float, loop: bool = False) -> Array:
    """The fractional source frame, from 0, of each frame at `fps`, for a source of `frames` frames at `rate`."""
    steps = (frames - 1) * fps / rate
    if loop:
        return np.linspace(0, frames - 1, max(round(steps), 2) + 1)
    return np.arange(math.floor(steps + 1e-4) + 1) * rate / fps


def whole_rate(fps: float) -> int:
    """The whole frame rate that stands in for `fps`: the one that it nearly is, or else the next common one."""
    if abs(fps / max(round(fps), 1) - 1) < _NEARLY_WHOLE:
        return round(fps)
    return next((rate for rate in _COMMON_RATES if rate > fps), math.ceil(fps))


def retime_result(result: Result, motion: Clip, source_frames: Array) -> Result:
    """The result with a retimed `motion`, and its other per-frame data resampled to match at `source_frames`."""
    nearest = np.rint(source_frames).astype(int)
    start, end = (float(place) / result.motion.fps for place in source_frames[[0, -1]])

    def new_frame(frame: int) -> int:
        return int(np.abs(source_frames - frame).argmin())

    sightings = result.sightings
    if sightings:
        wanted = start * sightings.fps + np.arange(math.ceil((end - start) * sightings.fps - 1e-4) + 1)
        kept = np.minimum(np.floor(wanted + 0.5).astype(int), len(sightings.rays) - 1)
        sightings = replace(sightings, rays=sightings.rays[kept], precision=sightings.precision[kept])
    pins = {(new_frame(pin.frame), pin.bone): pin for pin in result.pins if nearest[0] <= pin.frame <= nearest[-1]}
    return replace(
        result,
        motion=motion,
        cameras=tuple(replace(camera, path=camera.path and camera.path.delayed(-start)) for camera in result.cameras),
        starts=tuple(offset + start for offset in result.starts),
        frame_confidence=result.frame_confidence[nearest],
        joint_confidence=result.joint_confidence[nearest],
        joint_errors=None if result.joint_errors is None else result.joint_errors[nearest],
        camera_errors=result.camera_errors[nearest],
        contacts=result.contacts[nearest],
        markers=result.markers.during(nearest) if result.markers else None,
        sightings=sightings,
        pins=tuple(replace(pin, frame=frame) for (frame, _), pin in pins.items()),
        omissions=tuple(
            replace(omission, first=new_frame(omission.first), last=new_frame(omission.last))
            for omission in result.omissions
            if omission.last >= nearest[0] and omission.first <= nearest[-1]
        ),
    )


def _cut(clip: Clip, first: int, last: int) -> Clip:
    return replace(clip, root=clip.root[first : last + 1], rotations=clip.rotations[first : last + 1])
