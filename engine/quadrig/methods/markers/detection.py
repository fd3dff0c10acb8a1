"""Unlabelled marker detections in every view of a take, without the marker-coloured blobs of the background."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from threading import Event

import numpy as np

from quadrig.body.attachments import Layout
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core import journal
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.methods.markers.background_blobs import background_blobs
from quadrig.methods.markers.marker_finder import MarkerBlobs, MarkerFinder, colour_at
from quadrig.methods.markers.marker_model import Detections
from quadrig.settings import Settings
from quadrig.vision.clicks import clicked_frame
from quadrig.vision.colour import BRIGHT, NAMES, Colour

MAX_DETECTIONS = 96  # detections kept in a view's frame: room for a full-body set and as many false ones
_MIN_FOR_BODY = 4  # detections needed in each of two views at once, before a body is searched for
_STAGE = "Finding markers"
_REPORT_EVERY = 0.2  # seconds
_MIN_MOVING = 3  # moving markers in one frame of one view: fewer are not a performer
_MIN_SHARE = 0.05  # the share of the frames that must show that many


def detect_markers(take: Take, settings: Settings, progress: Progress) -> Array:
    """(frames, cameras, detections, 2) upright, distorted pixels at `take.times`, padded with NaN.

    Views that hold detections instead of video are passed through.
    """
    times = take.times
    filmed = [index for index, view in enumerate(take.views) if view.video is not None]
    found = {index: view.detections_at(times) for index, view in enumerate(take.views) if view.video is None}
    if filmed:
        by_view = _search(take, filmed, colour_of(take, settings), progress)
        require_moving(by_view, take, settings)
        background = background_blobs([take.cameras[index] for index in filmed], by_view, len(times))
        for index, seen, drop in zip(filmed, by_view, background, strict=True):
            found[index] = _by_frame(seen.centres[~drop], seen.frames[~drop], len(times))
    detections = np.full((len(times), len(found), max(points.shape[1] for points in found.values()), 2), np.nan)
    for index, points in found.items():
        detections[:, index, : points.shape[1]] = points
    return detections


def require_markers(take: Take, detections: Detections, layout: Layout) -> None:
    """Refuse a take whose detections are always too few to pose a body."""
    if (most := np.sort(detections.counts)[:, -2].max()) < _MIN_FOR_BODY:
        cause = f"too few markers: two cameras never see more than {most} at once, of the layout's {len(layout.names)}"
        raise InputError(take.folder, cause, "Check the markers' colour, or click on a few to have it learnt")


def require_moving(by_view: list[MarkerBlobs], take: Take, settings: Settings) -> None:
    """Refuse a take unless vivid blobs often move in two views at once. Any room has faint or still ones."""
    count = len(take.times)
    moving = np.array([np.bincount(seen.frames[seen.vivid & ~seen.still], minlength=count) for seen in by_view])
    if np.mean((moving >= _MIN_MOVING).sum(axis=0) >= min(2, len(by_view))) < _MIN_SHARE:
        raise _none_found(take, settings)


def _none_found(take: Take, settings: Settings) -> InputError:
    if settings.marker_points:
        remedy = "Click on the middle of a few sharp, well-lit markers, or name their colour instead"
        return InputError(take.folder, "no markers of the clicked colour were seen moving in its videos", remedy)
    remedy = (
        f"Set the marker colour to the one worn ({', '.join(NAMES)}, #rrggbb, or {BRIGHT} for dots on a dark image), "
        "or click on a few markers to learn it; if the performer wears none, use the markerless method"
    )
    return InputError(take.folder, f"no {settings.marker_colour} markers were seen moving in its videos", remedy)


def colour_of(take: Take, settings: Settings) -> Colour | None:
    """The colour to start from, or None for bright dots. Clicks override a name."""
    if settings.marker_points:
        return Colour.around(np.median([_clicked(take, text).mean(axis=0) for text in settings.marker_points], axis=0))
    if str(settings.marker_colour).strip().lower() == BRIGHT:
        return None
    return Colour.named(settings.marker_colour, "marker_colour", (BRIGHT,))


def _clicked(take: Take, text: str) -> Array:
    """(pixels, 2) chroma of the marker under a click."""
    chroma = colour_at(*clicked_frame(take, text, "marker_points"))
    if not len(chroma):
        remedy = f"Click on the middle of a marker; for white dots, give no points and set the colour to {BRIGHT}"
        raise InputError("marker_points", f"the picture is grey at {text!r}", remedy)
    return chroma


def _search(take: Take, filmed: list[int], colour: Colour | None, progress: Progress) -> list[MarkerBlobs]:
    """Decode and search each view on a thread of its own, reporting from the caller's."""
    times, done, stop = take.times, dict.fromkeys(filmed, 0), Event()

    def frames_of(index: int) -> Iterator[Frame | None]:
        with closing(take.views[index].frames_at(times)) as frames:
            for frame in frames:
                if stop.is_set():
                    return
                yield frame
                done[index] += 1

    def search(index: int) -> MarkerBlobs:
        key = ("markers", index, times, take.views[index].start)
        if replayed := log.recall(key):
            take.views[index].video.faults.update(replayed.pop().tolist())  # type: ignore[union-attr]
            return MarkerBlobs(*replayed)
        found = MarkerFinder(colour).search(frames_of(index), len(times))
        if not stop.is_set():  # a cancelled search covers only part of the video
            faults = np.array([*take.views[index].video.faults])  # type: ignore[union-attr]
            log.write(key, [*vars(found).values(), faults])
        return found

    log = journal.current()
    progress(_STAGE, 0, len(times))
    with ThreadPoolExecutor(len(filmed)) as pool:
        try:
            jobs = [pool.submit(search, index) for index in filmed]
            while wait(jobs, _REPORT_EVERY).not_done:
                progress(_STAGE, min(sum(done.values()) // len(filmed), len(times) - 1), len(times))
        finally:
            stop.set()  # so that cancelling does not wait for the videos' ends
    progress(_STAGE, len(times), len(times))
    return [job.result() for job in jobs]


def _by_frame(values: Array, frames: Array, count: int) -> Array:
    """(count, detections, n) padded with NaN, from (blobs, n) values in order of their `frames`."""
    slots = np.arange(len(frames)) - np.searchsorted(frames, frames)
    fits = slots < MAX_DETECTIONS
    padded = np.full((count, slots[fits].max(initial=0) + 1, values.shape[1]), np.nan)
    padded[frames[fits], slots[fits]] = values[fits]
    return padded
