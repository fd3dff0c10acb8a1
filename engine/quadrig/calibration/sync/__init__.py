"""Synchronise a take's views: by given offsets, by sound, or by the performer's motion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from quadrig.capture.sound import read_sound
from quadrig.capture.take import Take, View
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.settings import Settings

if TYPE_CHECKING:  # slow to import, and seldom wanted
    from quadrig.detectors.view_track import ViewTrack

_SAME_LENGTH = 2.5  # frames; cameras on one trigger still stop a frame or two apart
_UNCERTAINTY = {"sound": 0.015, "motion": 0.035}  # seconds: sound's travel across a room, and the detector's error
_BY_HAND = "give --offset CAMERA=SECONDS"


def synchronise(
    take: Take, settings: Settings, progress: Progress, tracks: Callable[[], Sequence["ViewTrack"]] | None = None
) -> Take:
    """The take with each view's `start` set, so that time zero is the first instant that all cameras record.

    `tracks` is called at most once, and only if motion is needed. Without it, motion is not used.
    """
    names = [view.camera.name for view in take.views]
    given = _given_offsets(take, settings)
    if len(names) < 2:
        return take
    # Each view's time of one shared moment. The first camera is what the others are measured against.
    clocks, sources = {0: 0.0} | given, dict.fromkeys(given, "hand")
    equal = equally_long(take)
    ambiguous: list[str] = []
    assumed = settings.sync == "none" or (settings.sync == "auto" and equal and take.calibrated)
    if settings.sync in ("auto", "sound") and len(clocks) < len(names):
        sources |= _link(clocks, len(names), _by_sound(take, progress), "sound")
    if settings.sync in ("auto", "motion") and len(clocks) < len(names) and tracks and not assumed:
        sources |= _link(clocks, len(names), _by_motion(take, tracks(), ambiguous), "motion")
    if _negligible(clocks, sources, equal, take.calibrated):
        clocks |= {index: clocks[0] for index, source in sources.items() if source != "hand"}
    unmatched = [name for index, name in enumerate(names) if index not in clocks]
    starts = np.array([clocks.get(index, clocks[0]) for index in range(len(names))])
    starts -= starts.min()
    notes = _found_notes(names, starts, sources)
    if ambiguous:
        notes.append(f"The motion repeats, so {', '.join(ambiguous)} may be a whole cycle out. If so, {_BY_HAND}.")
    if unmatched and not assumed:
        notes.append(_unmatched_note(take, unmatched, settings.sync, bool(tracks)))
    return replace(take, views=_with_starts(take, starts), notes=(*take.notes, *notes))


def _negligible(clocks: dict[int, float], sources: dict[int, str], equal: bool, calibrated: bool) -> bool:
    """Whether the footage looks trimmed to a common start, and each lag found is within its method's uncertainty."""
    found = {index: source for index, source in sources.items() if source != "hand"}
    trimmed = equal or (calibrated and "sound" not in found.values())
    return trimmed and all(abs(clocks[index] - clocks[0]) <= _UNCERTAINTY[source] for index, source in found.items())


def _with_starts(take: Take, starts: Array) -> tuple[View, ...]:
    views = tuple(replace(view, start=float(start)) for view, start in zip(take.views, starts, strict=True))
    for view in views:
        if view.start > view.recording.times[-1]:
            cause = f"it ends before the last camera starts, {view.start:.3f} s into it"
            raise InputError(view.recording.path, cause, "Check the offsets, which are in seconds, or leave it out")
    return views


def _given_offsets(take: Take, settings: Settings) -> dict[int, float]:
    names, given = [view.camera.name for view in take.views], {}
    for offset in settings.offsets:
        name, _, seconds = (part.strip() for part in offset.rpartition("="))
        if name in names:
            given[names.index(name)] = float(seconds.replace(",", "."))
        elif name not in take.unused:
            raise InputError("offsets", f"the take has no camera named {name!r}", f"Choose from {', '.join(names)}")
    return given


def equally_long(take: Take) -> bool:
    """Whether the recordings last as long as each other, as they do if they were triggered or trimmed together."""
    recordings = [view.recording for view in take.views]
    lengths = [recording.times[-1] + 1 / recording.fps for recording in recordings]
    lengths = np.add(lengths, [view.video.cut_off if view.video else 0 for view in take.views]).tolist()  # as filmed
    return bool(np.ptp(lengths) <= _SAME_LENGTH / min(recording.fps for recording in recordings))


def _link(clocks: dict[int, float], count: int, lag: Callable[[int, int], float | None], source: str) -> dict[int, str]:
    """Add to `clocks` each view that matches one already there, directly or not. Returns how each was found."""
    sources, anchors = {}, list(clocks)
    for anchor in anchors:  # the list grows during the loop
        for index in range(count):
            if index not in clocks and (seconds := lag(anchor, index)) is not None:
                clocks[index], sources[index] = clocks[anchor] + seconds, source
                anchors.append(index)
    return sources


def _by_sound(take: Take, progress: Progress) -> Callable[[int, int], float | None]:
    @cache
    def sound(view: int) -> Array | None:
        return read_sound(video) if (video := take.views[view].video) else None

    def lag(first: int, second: int) -> float | None:
        if (ours := sound(first)) is None or (theirs := sound(second)) is None:
            return None
        from quadrig.calibration.sync.sound_lag import sound_lag  # scipy.signal loads slowly; silent takes skip it

        progress("Matching sound", second, len(take.views))
        return sound_lag(ours, theirs)

    return lag


def _by_motion(take: Take, tracks: Sequence["ViewTrack"], ambiguous: list[str]) -> Callable[[int, int], float | None]:
    """A function that gives the lag between two views. Cameras whose match is ambiguous are added to `ambiguous`."""
    from quadrig.calibration.sync.motion_lag import Movement, motion_lag
    from quadrig.detectors.keypoints import MAIN

    movements = []
    for view, track in zip(take.views, tracks, strict=True):
        times = view.recording.times[: len(track.pixels)]
        arrays = (array[: len(times), MAIN] for array in (track.pixels, track.precision, track.shapes))
        movements.append(Movement(times, *arrays))

    def lag(first: int, second: int) -> float | None:
        cameras = (take.cameras[first], take.cameras[second]) if take.calibrated else ()
        match = motion_lag(movements[first], movements[second], cameras, not take.calibrated and equally_long(take))
        if match and not match.sure:
            ambiguous.append(take.cameras[second].name)
        return match.seconds if match else None

    return lag


def _found_notes(names: list[str], starts: Array, sources: dict[int, str]) -> list[str]:
    if not sources:
        return []
    how = " and ".join(f"by {source}" for source in dict.fromkeys(sources.values()))
    if not starts.any():
        return [f"Judged {how}, the cameras are in step already."]
    listed = ", ".join(f"{start:.3f} s into {name}" for name, start in zip(names, starts, strict=True))
    return [f"Synchronised {how}: the take starts {listed}."]


def _unmatched_note(take: Take, unmatched: list[str], sync: str, has_tracks: bool) -> str:
    listed, first = ", ".join(unmatched), take.views[0].camera.name
    if sync == "auto" and not has_tracks and take.has_video:
        return f"No sound ties {listed} to {first}. Tracking will match the performer's motion instead; or {_BY_HAND}."
    tried = "sound or motion" if sync == "auto" else sync
    return f"No match of {tried} was found for {listed}, taken to start with {first}. If that is wrong, {_BY_HAND}."
