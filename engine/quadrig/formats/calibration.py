"""Calibrations of any format, told apart by content. A new format is a file of its own and a row of `_FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from quadrig.capture.camera import Camera
from quadrig.errors import InputError
from quadrig.formats.anipose import is_anipose, read_anipose
from quadrig.formats.qualisys import is_qualisys, read_qualisys


@dataclass(frozen=True)
class _Format:
    name: str
    recognises: Callable[[Path], bool]  # a glance at any file; true of a damaged one, so that `read` can say why
    read: Callable[[Path], tuple[Camera, ...]]


_FORMATS = (
    _Format("Anipose or Pose2Sim .toml", is_anipose, read_anipose),
    _Format("Qualisys .qca.txt", is_qualisys, read_qualisys),
)
KNOWN_FORMATS = "; ".join(known.name for known in _FORMATS)


def is_calibration(path: Path) -> bool:
    """Whether the file looks like a calibration in a known format."""
    return any(known.recognises(path) for known in _FORMATS)


def read_calibration(path: Path) -> tuple[Camera, ...]:
    """The cameras in a calibration file: at least one, each with a name of its own."""
    remedy = f"Export it in one of these formats: {KNOWN_FORMATS}"
    found = next((known for known in _FORMATS if known.recognises(path)), None)
    if found is None:
        raise InputError(path, "it is not a calibration in a known format", remedy)
    cameras = found.read(path)
    if not cameras:
        raise InputError(path, "no camera was found in it", remedy)
    names = [camera.name for camera in cameras]
    for name in names:
        if names.count(name) > 1:
            raise InputError(path, f"two cameras are named {name!r}", "Name each after its own video")
    return cameras
