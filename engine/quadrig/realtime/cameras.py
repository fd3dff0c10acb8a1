"""The cameras of a live session, as a take whose footage is still to come."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.capture import display
from quadrig.capture.camera import UNSIZED, Camera
from quadrig.capture.fitting import fit_camera
from quadrig.capture.footage import Frame
from quadrig.capture.levelling import level
from quadrig.capture.take import Take, View
from quadrig.core.errors import InputError
from quadrig.formats.cameras.own_calibration import read_provenance
from quadrig.formats.take.layout import calibration_of
from quadrig.formats.take.pairing import pair_by_name
from quadrig.realtime.clip import HeldVideo
from quadrig.settings import Settings

_RATE = 30.0  # poses a second that are aimed at; faster cameras are thinned out to about this
_USUAL_RATES, _RATE_ERROR = (15, 20, 25, 30, 50, 60), 0.12  # a rate within that share of one is taken for it
_SUBJECT = Path("live")  # stands for the take's folder in messages, if there is none


def size_of(frame: Frame) -> tuple[int, int]:
    """A frame's upright width and height."""
    return display.upright_size(frame.picture, frame.turns)


def rate_of(times: Sequence[float]) -> float:
    """A camera's frames a second, from some frames' times, which may come in bursts and have gaps."""
    span, stamps = len(times) // 2, np.array(times)
    rate = span / max(float(np.median(stamps[span:] - stamps[:-span])), 1e-3)
    usual = min(_USUAL_RATES, key=lambda each: abs(np.log(each / rate)))
    return float(usual if abs(np.log(usual / rate)) < _RATE_ERROR else max(round(rate), 1))


def of_replay(take: Take) -> Take:
    """The cameras of a take that is replayed. The replay itself applies their starts and flips."""
    fps = _tracking_rate(take.fps)
    views = (View(camera, HeldVideo.filming(camera.name, camera.size, fps)) for camera in take.cameras)
    return replace(take, views=tuple(views))


def as_calibrated(names: Sequence[str], settings: Settings) -> Take:
    """The cameras of the sources with these names, from `--calibration`, or else guesses. They have no videos yet.

    The calibration's folder is the take's, so that its background plates are found.
    """
    if not (settings.calibration and (found := calibration_of(_SUBJECT, settings.calibration))):
        return Take(_SUBJECT, tuple(View(Camera.guessed(name, UNSIZED), None) for name in names), calibrated=False)
    path, filed, notes = found
    provenance = read_provenance(path)
    rig, changes = (filed, ()) if provenance else level(filed)
    known, files = {camera.name: camera for camera in rig}, [Path(f"{name}.live") for name in names]
    paired = {file: name for name, file in pair_by_name(list(known), files, list(known)).items()}
    if unknown := [file.stem for file in files if file not in paired]:
        remedy = f"Name each source after its camera, as in {rig[0].name}=SOURCE; it has {', '.join(known)}"
        raise InputError(path, f"it has no camera named {', '.join(map(repr, unknown))}", remedy)
    renamed = {name: file.stem for file, name in paired.items()}
    return Take(
        settings.calibration.absolute() if settings.calibration.is_dir() else path.parent,
        tuple(View(replace(known[paired[file]], name=file.stem), None) for file in files),
        (*notes, *changes),
        unused=tuple(name for name in known if name not in paired.values()),
        as_filed=tuple(replace(each, name=renamed.get(each.name, each.name)) for each in filed) if changes else (),
        levelling_notes=range(len(notes), len(notes) + len(changes)),
        provenance=provenance,
    )


def as_filming(take: Take, frames: Sequence[Frame | None], fps: float) -> Take:
    """The take fitted to a frame from each camera. One that has given none is taken to be as it was calibrated."""
    views, notes, fps = [], list(take.notes), _tracking_rate(fps)
    for index, (camera, frame) in enumerate(zip(take.cameras, frames, strict=True)):
        video = HeldVideo.filming(
            camera.name, size_of(frame) if frame else camera.size, fps, frame.turns if frame else 0
        )
        if take.calibrated:
            camera, assumed = fit_camera(camera, video)
            notes += assumed
        else:
            camera = Camera.guessed(camera.name, video.size, index / len(frames))
        views.append(View(camera, video))
    return replace(take, views=tuple(views), notes=tuple(notes))


def _tracking_rate(fps: float) -> float:
    return fps / max(round(fps / _RATE), 1)
