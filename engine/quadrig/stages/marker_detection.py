"""Unlabelled marker detections in every view of a take, less the marker-coloured spots of the room."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from threading import Event

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.capture.triangulation import directions
from quadrig.errors import InputError
from quadrig.progress import Progress
from quadrig.settings import Settings
from quadrig.vision.colour import BRIGHT, NAMES, Colour, parse_click
from quadrig.vision.markers import Sightings, colour_at, find_markers

MOST = 96  # detections kept in a view's frame: room for a full-body set and as many strays

_STAGE = "Finding markers"
_REPORT_EVERY = 0.2  # seconds
_REACH = 1.7  # metres from the middle of the moving markers to a still one: from a raised hand to a foot
_MEETING = 0.03  # metres between two cameras' rays to one marker, allowing for a rough calibration
_FEWEST = 3  # markers in one frame of one view: fewer are not a performer
_SEEN_FOR = 0.1  # the share of the frames that must show that many


def detect_markers(take: Take, settings: Settings, progress: Progress) -> Array:
    """(frames, cameras, most, 2) upright, distorted pixels at `take.times`, padded with NaN.

    Views that hold detections instead of video are passed through.
    """
    times = take.times
    filmed = [index for index, view in enumerate(take.views) if view.video is not None]
    found = {index: view.detections_at(times) for index, view in enumerate(take.views) if view.video is None}
    if filmed:
        sightings = _search(take, filmed, _colour(take, settings), progress)
        in_room = _in_room([take.cameras[index] for index in filmed], sightings, len(times))
        for index, seen, drop in zip(filmed, sightings, in_room, strict=True):
            found[index] = _by_frame(seen.centres[~drop], seen.frames[~drop], len(times))
    detections = np.full((len(times), len(found), max(points.shape[1] for points in found.values()), 2), np.nan)
    for index, points in found.items():
        detections[:, index, : points.shape[1]] = points
    showing = (np.isfinite(detections[..., 0]).sum(axis=2) >= _FEWEST).sum(axis=1) >= min(2, len(found))
    if filmed and showing.mean() < _SEEN_FOR:
        raise _none_found(take, settings)
    return detections


def _none_found(take: Take, settings: Settings) -> InputError:
    if settings.marker_points:
        remedy = "Click on the middle of a few sharp, well-lit markers, or name their colour instead"
        return InputError(take.folder, "no markers of the clicked colour were found in its videos", remedy)
    remedy = (
        f"Set the marker colour to the one worn ({', '.join(NAMES)}, #rrggbb, or {BRIGHT} for dots on a dark image), "
        "or click on a few markers to learn it; if the performer wears none, use the markerless method"
    )
    return InputError(take.folder, f"no {settings.marker_colour} markers were found in its videos", remedy)


def _colour(take: Take, settings: Settings) -> Colour | None:
    """The colour to start from, or None for bright dots. Clicks outrank a name."""
    if settings.marker_points:
        return Colour.around(np.median([_clicked(take, text).mean(axis=0) for text in settings.marker_points], axis=0))
    if str(settings.marker_colour).strip().lower() == BRIGHT:
        return None
    return Colour.named(settings.marker_colour, "marker_colour", (BRIGHT,))


def _clicked(take: Take, text: str) -> Array:
    """(pixels, 2) chroma of the marker under a click."""
    click, times = parse_click(text, "marker_points"), take.times
    subject = f"marker point {text}"
    views = {view.camera.name: view for view in take.views if view.video is not None}
    if click.camera not in views:
        raise InputError(subject, f"no camera in use is called {click.camera!r}", f"Choose from {', '.join(views)}")
    width, height = views[click.camera].camera.size
    if not (-0.5 <= click.pixel[0] < width and -0.5 <= click.pixel[1] < height):
        raise InputError(subject, "it is outside the picture", f"Give a pixel within {width} x {height}")
    if click.frame > len(times):
        raise InputError(subject, f"the take has no frame {click.frame}", f"Give one from 1 to {len(times)}")
    with closing(views[click.camera].frames_at(times[click.frame - 1 : click.frame])) as frames:
        frame = next(frames)
    if frame is None:
        raise InputError(subject, f"{click.camera} has no picture at that frame", "Click on another frame")
    chroma = colour_at(frame, click.pixel)
    if not len(chroma):
        remedy = f"Click on the middle of a marker; for white dots, give no points and set the colour to {BRIGHT}"
        raise InputError(subject, "the picture is grey there", remedy)
    return chroma


def _search(take: Take, filmed: list[int], colour: Colour | None, progress: Progress) -> list[Sightings]:
    """Decode and search each view on a thread of its own, reporting from the caller's."""
    times, done, stop = take.times, dict.fromkeys(filmed, 0), Event()

    def frames_of(index: int) -> Iterator[Frame | None]:
        with closing(take.views[index].frames_at(times)) as frames:
            for frame in frames:
                if stop.is_set():
                    return
                yield frame
                done[index] += 1

    progress(_STAGE, 0, len(times))
    with ThreadPoolExecutor(len(filmed)) as pool:
        try:
            jobs = [pool.submit(find_markers, frames_of(index), len(times), colour) for index in filmed]
            while wait(jobs, _REPORT_EVERY).not_done:
                progress(_STAGE, min(sum(done.values()) // len(filmed), len(times) - 1), len(times))
        finally:
            stop.set()  # so that cancelling does not wait for the videos' ends
    progress(_STAGE, len(times), len(times))
    return [job.result() for job in jobs]


def _by_frame(values: Array, frames: Array, count: int) -> Array:
    """(count, most, n) padded with NaN, from (spots, n) values in order of their `frames`."""
    slots = np.arange(len(frames)) - np.searchsorted(frames, frames)
    fits = slots < MOST
    padded = np.full((count, slots[fits].max(initial=0) + 1, values.shape[1]), np.nan)
    padded[frames[fits], slots[fits]] = values[fits]
    return padded


def _in_room(cameras: Sequence[Camera], sightings: Sequence[Sightings], count: int) -> list[Array]:
    """Which of each view's spots are the room's: still, and not placed near the performer by any other view.

    A marker on a planted foot is still too, but it is within reach of the moving ones for most of the take.
    """
    rays = [
        directions(camera, camera.to_rays(seen.centres)) if len(seen.frames) else np.empty((0, 3))
        for camera, seen in zip(cameras, sightings, strict=True)
    ]
    middles = _middles(cameras, sightings, rays, count)
    if middles is None:
        return [np.zeros_like(seen.still) for seen in sightings]
    padded = [_by_frame(ray, seen.frames, count) for ray, seen in zip(rays, sightings, strict=True)]
    in_room = [seen.still.copy() for seen in sightings]
    for camera, seen, ray, drop in zip(cameras, sightings, rays, in_room, strict=True):
        near = np.linalg.norm(np.cross(ray, middles[seen.frames] - camera.position), axis=1) < _REACH
        for other, theirs in zip(cameras, padded, strict=True):
            if other is not camera:
                doubtful = np.flatnonzero(drop & near)
                for spots in np.array_split(doubtful, len(doubtful) // 2048 + 1):  # in parts, to bound the memory
                    frames = seen.frames[spots]
                    drop[spots] = ~_meet(camera.position, ray[spots], other.position, theirs[frames], middles[frames])
    return in_room


def _middles(
    cameras: Sequence[Camera], sightings: Sequence[Sightings], rays: Sequence[Array], count: int
) -> Array | None:
    """(count, 3) metres: roughly the middle of the moving markers, or None if too little moves to tell."""
    normal, target, views = np.zeros((count, 3, 3)), np.zeros((count, 3)), np.zeros(count)
    for camera, seen, ray in zip(cameras, sightings, rays, strict=True):
        moving = _by_frame(ray[~seen.still], seen.frames[~seen.still], count)
        frames = np.flatnonzero(np.isfinite(moving[:, 0, 0]))
        if len(frames):
            middle = np.nanmedian(moving[frames], axis=1)
            middle /= np.linalg.norm(middle, axis=1, keepdims=True)
            across = np.eye(3) - middle[:, :, None] * middle[:, None]
            normal[frames] += across
            target[frames] += across @ camera.position
            views[frames] += 1
    known = np.flatnonzero(views >= 2)
    if len(known) < max(1, _SEEN_FOR * count):
        return None
    points = (np.linalg.pinv(normal[known]) @ target[known, :, None])[..., 0]
    return np.column_stack([np.interp(np.arange(count), known, axis) for axis in points.T])


def _meet(origin: Array, rays: Array, other: Array, theirs: Array, middles: Array) -> Array:
    """Whether each of (spots, 3) rays meets one of its (spots, most, 3) from `other` within reach of its middle."""
    baseline = other - origin
    cosine = (theirs @ rays[:, :, None])[..., 0]
    ours_along, theirs_along = (rays @ baseline)[:, None], theirs @ baseline
    depth = (ours_along - cosine * theirs_along) / np.maximum(1 - cosine**2, 1e-9)
    points = origin + depth[..., None] * rays[:, None]
    gaps = np.linalg.norm(np.cross(points - other, theirs), axis=-1)
    return np.any((gaps < _MEETING) & (np.linalg.norm(points - middles[:, None], axis=-1) < _REACH), axis=1)
