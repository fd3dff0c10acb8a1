"""Show one frame's foreground masks and visual hull."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from quadrig.calibration.sync import synchronise
from quadrig.capture.evidence import NO_CHAIN, Evidence
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, reporting, silent
from quadrig.formats.take.evidence_file import write_evidence
from quadrig.formats.take.folder import read_take
from quadrig.formats.take.settings_file import read_settings
from quadrig.hull.acquisition.chains import segment
from quadrig.hull.empty_hull import explain_empty_hull
from quadrig.hull.voxels import carve
from quadrig.overlay.evidence_sheet import draw_sheet
from quadrig.pipeline.foreground_sources import learnt_plate_notes, open_foregrounds
from quadrig.verbs.outputs import check_output, staging

_DATA, _PICTURES = ".npz", (".png", ".jpg", ".jpeg")
_FOREGROUND = 128  # a mask's level from which a pixel is the performer
_NOT_SEGMENTED = (
    "The hull is grey, as it does not split into a trunk, a head and four limbs. "
    "Try a frame with the limbs clear of the body, check the masks, or add cameras."
)


def hull(
    folder: Path, frame: int, outputs: Sequence[Path], cameras: tuple[str, ...] | None, progress: Progress = silent
) -> Evidence:
    """Write the masks and the hull of a frame, counted from 1. An empty hull is no error: the masks show why."""
    settings = read_settings(folder, cameras=cameras)
    take = synchronise(read_take(folder, settings.cameras, lenient=True), settings, progress)
    for path in outputs:
        check_output(path, (*_PICTURES, _DATA), [view.recording.path for view in take.views])
    if not 1 <= frame <= len(take.times):
        raise InputError(folder, f"it has no frame {frame}", f"Choose one from 1 to {len(take.times)}")
    frames, masks = _silhouettes(take, frame, progress)
    progress("Carving the hull", 0, 0)
    evidence = _carved(take, frame, masks)
    with staging(outputs) as drafts:
        for path, draft in drafts.items():
            if path.suffix.lower() == _DATA:
                write_evidence(evidence, draft)
            else:  # not `imwrite`, which cannot open every path on Windows
                draft.write_bytes(cv2.imencode(path.suffix, draw_sheet(evidence, frames)[..., ::-1])[1].tobytes())
    return evidence


def _silhouettes(take: Take, frame: int, progress: Progress) -> tuple[list[Frame | None], list[Array | None]]:
    """Each view's picture and mask; None where it was not recording."""
    progress("Reading the backgrounds", 0, 0)
    frames, masks = [], []
    sources = zip(take.views, open_foregrounds(take), strict=True)
    for view, foreground in reporting(sources, progress, "Finding the foreground", len(take.views)):
        with closing(view.frames_at(take.times[frame - 1 : frame])) as pictures:
            frames.append(picture := next(pictures))
        masks.append(None if picture is None else foreground.mask(picture) >= _FOREGROUND)
    return frames, masks


def _carved(take: Take, frame: int, masks: list[Array | None]) -> Evidence:
    views = list(zip(take.views, masks, strict=True))
    notes = [f"Camera {view.camera.name} has no picture at this frame." for view, mask in views if mask is None]
    notes += learnt_plate_notes(take)
    recording = replace(take, views=tuple(view for view, mask in views if mask is not None))
    present = [mask for mask in masks if mask is not None]
    carved = carve(recording.cameras, present)
    labels = np.full(len(carved.points), NO_CHAIN)
    if not len(labels):
        error = explain_empty_hull(recording, present)
        notes.append(f"{error.cause[0].upper()}{error.cause[1:]}. {error.remedy}.")
    elif chains := segment(carved):
        labels = chains.labels
    else:
        notes.append(_NOT_SEGMENTED)
    shown = tuple(np.zeros(view.camera.size[::-1], bool) if mask is None else mask for view, mask in views)
    return Evidence(frame, take.cameras, shown, carved.points, carved.size, labels, tuple(notes))
