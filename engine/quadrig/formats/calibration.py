"""Calibrations of any format, told apart by content. A new format is a file of its own and a row of `_FORMATS`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from quadrig.capture.camera import Camera
from quadrig.errors import InputError
from quadrig.formats.anipose import is_anipose, read_anipose, read_anipose_lenses
from quadrig.formats.opencv_storage import is_opencv_storage, read_opencv_storage
from quadrig.formats.projection_matrix import is_projection_matrix, read_projection_matrix
from quadrig.formats.qualisys import is_qualisys, read_qualisys


@dataclass(frozen=True)
class _Format:
    name: str
    recognises: Callable[[Path], bool]  # a glance at any file; true of a damaged one, so that `read` can say why
    read: Callable[[Path], tuple[Camera, ...]]
    one_camera: bool = False  # whether a rig takes a file for each camera


_FORMATS = (
    _Format("Anipose or Pose2Sim .toml", is_anipose, read_anipose),
    _Format("Qualisys .qca.txt", is_qualisys, read_qualisys),
    _Format("OpenCV .xml or .yml for each camera", is_opencv_storage, read_opencv_storage, one_camera=True),
    _Format("a 3x4 matrix for each camera", is_projection_matrix, read_projection_matrix, one_camera=True),
)
KNOWN_FORMATS = "; ".join(known.name for known in _FORMATS)


def is_calibration(path: Path) -> bool:
    """Whether the file looks like a calibration in a known format."""
    return any(known.recognises(path) for known in _FORMATS)


def is_one_camera(path: Path) -> bool:
    """Whether the file looks like one of a set that has a file for each camera."""
    return next((known.one_camera for known in _FORMATS if known.recognises(path)), False)


def read_camera_files(paths: Sequence[Path]) -> tuple[Camera, ...]:
    """A camera from each file, named after the file, or after its folder if each has its own."""
    cameras = [read_calibration(path)[0] for path in paths]
    if len({path.parent for path in paths}) == len(paths) > 1:
        cameras = [replace(camera, name=path.parent.name) for camera, path in zip(cameras, paths, strict=True)]
    return _distinct(paths[0].parent, tuple(cameras))


def read_calibration(path: Path) -> tuple[Camera, ...]:
    """The cameras in a calibration file or folder: at least one, each with a name of its own."""
    remedy = f"Export it in one of these formats: {KNOWN_FORMATS}"
    if path.is_dir():
        inside = [file for file in sorted([*path.glob("[!.]*"), *path.glob("[!.]*/[!.]*")]) if file.is_file()]
        if singles := [file for file in inside if is_one_camera(file)]:
            return read_camera_files(singles)
        if len(whole := [file for file in inside if is_calibration(file)]) != 1:
            raise InputError(path, f"it holds {len(whole) or 'no'} calibrations", f"Keep one of: {KNOWN_FORMATS}")
        path = whole[0]
    found = next((known for known in _FORMATS if known.recognises(path)), None)
    if found is None:
        raise InputError(path, "it is not a calibration in a known format", remedy)
    cameras = found.read(path)
    if not cameras:
        raise InputError(path, "no camera was found in it", remedy)
    return _distinct(path, cameras)


def read_lenses(path: Path) -> tuple[Camera, ...]:
    """The cameras of a calibration, for their intrinsics alone: a TOML file need not say where they stand."""
    if path.is_file() and is_anipose(path) and (cameras := read_anipose_lenses(path)):
        return _distinct(path, cameras)
    return read_calibration(path)


def _distinct(path: Path, cameras: tuple[Camera, ...]) -> tuple[Camera, ...]:
    names = [camera.name for camera in cameras]
    for name in names:
        if names.count(name) > 1:
            raise InputError(path, f"two cameras are named {name!r}", "Name each after its own video")
    return cameras
