"""A calibration that Quadrig made from the performer: saving it for other takes, and rescaling it to a new height."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import log

from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.calibration.performer.similarity import Similarity
from quadrig.capture.camera import Camera
from quadrig.capture.provenance import Provenance
from quadrig.capture.take import Take, View
from quadrig.capture.uncertainty import Uncertainty
from quadrig.core.atomic import is_marked_read_only
from quadrig.core.errors import InputError
from quadrig.formats.cameras.anipose import read_anipose
from quadrig.formats.cameras.own_calibration import read_provenance, write_own_calibration
from quadrig.pipeline.given import stated_height
from quadrig.settings import Settings

FILE = "calibration.toml"
_SAME_HEIGHT = 0.002  # metres
_TELLING = 0.04  # the share by which two heights must differ, for footage to show which of them a performer has


def provenance_of(takes: Sequence[Take], settings: Sequence[Settings], uncertainty: Uncertainty) -> Provenance:
    """The record of a calibration that was made from these takes, each with its settings."""
    heights = [stated_height(each) or AVERAGE_HEIGHT for each in settings]
    sources = {
        _fingerprint(view): height
        for take, chosen, height in zip(takes, settings, heights, strict=True)
        for view in take.views
        if not _selects(chosen)
    }
    return Provenance(uncertainty, heights[0], sources)


def is_source(take: Take, provenance: Provenance | None = None) -> bool:
    """Whether a calibration, by default the take's own, was made from this footage."""
    provenance = provenance or take.provenance
    return provenance is not None and _fingerprint(take.views[0]) in provenance.sources


def save(take: Take, cameras: Sequence[Camera], provenance: Provenance, settings: Settings) -> str:
    """Save a take's new calibration in its folder, unless it should not be trusted, and give a note on the outcome."""
    path, unsaved, height = take.folder / FILE, "The calibration was not saved: {}.", stated_height(settings)
    elsewhere = f"; `quadrig calibrate --height {height or 0:.2f} -o FILE` writes it elsewhere"
    if moving := [camera.name for camera in cameras if camera.path]:
        return unsaved.format(f"{' and '.join(moving)} moved")
    if not height and settings.performers > 1:  # a height is then refused
        return unsaved.format("its scale is a guess; `quadrig calibrate --height` makes one from a take of one person")
    if not height:
        return unsaved.format("its scale is a guess until you give the performer's height with --height")
    if take.unused:
        return unsaved.format(f"it lacks {', '.join(take.unused)}")
    if provenance.uncertainty.weak:
        return unsaved.format(f"it is weak; `quadrig calibrate --height {height:.2f}` writes it all the same")
    if os.path.lexists(path):
        return unsaved.format(f"there is a {FILE} already{elsewhere}")
    if is_marked_read_only(take.folder):
        return unsaved.format(f"the take's folder is read-only{elsewhere}")
    try:
        write_own_calibration(cameras, provenance, path)
    except InputError:
        return unsaved.format(f"the take's folder cannot be written{elsewhere}")
    return f"The calibration was saved as {path}. Copy it to other takes from these cameras; delete it if one moves."


def rescaled(take: Take, settings: Settings, apparent_height: Callable[[], float] | None) -> Take:
    """The take at the scale of the stated height, if that corrects the height that its calibration was made with.

    In other footage the height may be someone else's. It is a correction only if the performer's `apparent_height`
    is the old one.
    """
    if (heights := _changed_height(take, settings)) is None:
        return take
    old, new = heights
    if _selects(settings) or not (is_source(take) or _measures_as(old, new, apparent_height)):
        note = f"The calibration keeps the scale of the performer of {old:.2f} m from whom it was made."
        return replace(take, notes=(*take.notes, note))
    note = f"The calibration was made for a height of {old:.2f} m, and was rescaled to {new:.2f} m."
    return take.with_cameras(Similarity(scale=new / old).cameras(take.cameras), note)


def save_rescaled(take: Take, settings: Settings) -> list[str]:
    """Rescale the calibration's file too, if it is in the folder of the take that it was made from, and give a note.

    The `take` is as it was read. Call this once it has been tracked, so that a run that fails changes nothing.
    """
    provenance, heights = take.provenance, _changed_height(take, settings)
    if provenance is None or heights is None or _selects(settings) or not is_source(take):
        return []
    path, scale = provenance.path, heights[1] / heights[0]
    if path and path.parent == take.folder and not path.is_symlink():
        sources = {key: height * scale for key, height in provenance.sources.items()}
        with suppress(InputError):
            # Another run, or the user, may have replaced the file during tracking.
            if read_provenance(path) == provenance and not any(map(is_marked_read_only, (take.folder, path))):
                updated = replace(provenance, height=provenance.height * scale, sources=sources)
                write_own_calibration(Similarity(scale=scale).cameras(read_anipose(path)), updated, path)
                return [f"{path.name} was rescaled too."]
    return ["The calibration's file was left at its old scale."]


def _changed_height(take: Take, settings: Settings) -> tuple[float, float] | None:
    """The height that the calibration was made with and the stated one, if they differ."""
    if take.provenance is None or not (new := stated_height(settings)):
        return None
    old = take.provenance.sources.get(_fingerprint(take.views[0]), take.provenance.height)
    return (old, new) if abs(new - old) >= _SAME_HEIGHT else None


def _measures_as(old: float, new: float, apparent_height: Callable[[], float] | None) -> bool:
    """Whether the footage shows a performer of the `old` height rather than the `new`."""
    if apparent_height is None or abs(log(new / old)) <= _TELLING:
        return False
    measured = apparent_height()
    return abs(log(measured / old)) < min(abs(log(measured / new)), _TELLING)


def _selects(settings: Settings) -> bool:
    """Whether the height may be of another person than the one who would be tracked by default."""
    return bool(settings.performer or settings.performer_point)


def _fingerprint(view: View) -> str:
    """Tells one video from another, and survives copying and renaming."""
    path = view.video.pictures[0] if view.video and view.video.pictures else view.recording.path
    size = path.stat().st_size if path.exists() else 0  # a live camera has no file
    return f"{len(view.recording.times)}-frames-{size}-bytes"
