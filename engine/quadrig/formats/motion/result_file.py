"""The result file: a NumPy `.npz` of plain arrays, one of which is a JSON header."""

import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.body.clip import Clip
from quadrig.body.hand import Hand
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS
from quadrig.capture.camera import Camera
from quadrig.capture.camera_path import CameraPath
from quadrig.capture.uncertainty import Uncertainty
from quadrig.core import limits
from quadrig.core.arrays import Array
from quadrig.core.atomic import replacing
from quadrig.core.errors import InputError
from quadrig.formats.text.version import check_version
from quadrig.result import Markers, Observations, Omission, Pin, Result

_FORMAT, _VERSION = "quadrig-result", 2
# An array that claims more than it holds raises MemoryError.
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, MemoryError, RuntimeError, TypeError, ValueError)
_UNIX = 3  # zip's number for the system that wrote a member; fixed, like its date, so that the bytes are too

# Each stored array, by the attribute that holds it, with its shape.
_Shapes = dict[str, tuple[int | str, ...]]
_BODY: _Shapes = {"offsets": ("bones", 3), "tips": ("bones", 3), "shapes": ("bones", 5), "centres": ("bones", 3)}
_HAND: _Shapes = {"knuckles": (5, 3), "lengths": (5, 3)}
_MOTION: _Shapes = {
    "parents": ("joints",),
    "offsets": ("joints", 3),
    "tips": ("joints", 3),
    "root": ("frames", 3),
    "rotations": ("frames", "joints", 4),
}
_CAMERA: _Shapes = {"matrix": (3, 3), "distortion": (5,), "rotation": (3, 3), "translation": (3,)}
_PATH: _Shapes = {"times": ("poses",), "rotations": ("poses", 3, 3), "positions": ("poses", 3), "found": ("poses",)}
_REVIEW: _Shapes = {
    "frame_confidence": ("frames",),
    "joint_confidence": ("frames", "joints"),
    "camera_errors": ("frames", "cameras"),
    "contacts": ("frames", 2, 2),
}
_ERRORS: _Shapes = {"joint_errors": ("frames", "joints")}
_ATTACHMENTS: _Shapes = {"joints": ("markers",), "offsets": ("markers", 3)}
_MARKERS: _Shapes = {
    "measured": ("frames", "markers", 3),
    "detections": ("frames", "cameras", "most", 2),
    "labels": ("frames", "cameras", "most"),
    "missed": ("frames", "cameras", "markers"),
}
_OBSERVATIONS: _Shapes = {
    "rays": ("instants", "cameras", "markers", 2),
    "precision": ("instants", "cameras", "markers"),
}


def write_result(result: Result, path: Path) -> None:
    """Write a result. The same result in the same folder gives the same bytes."""
    header = _header(result, Path(path).parent.resolve())
    arrays = {"header": np.array(json.dumps(header, sort_keys=True, default=lambda number: number.item()))}
    parts = [("body_", result.body, _BODY), ("motion_", result.motion, _MOTION), ("", result, _REVIEW)]
    parts += [(f"camera{index}_", camera, _CAMERA) for index, camera in enumerate(result.cameras)]
    parts += [(f"path{index}_", camera.path, _PATH) for index, camera in enumerate(result.cameras) if camera.path]
    parts += [("", result, _ERRORS)] * (result.joint_errors is not None)
    if result.body.hand:
        parts += [("hand_", result.body.hand, _HAND)]
    if result.markers:
        parts += [("marker_", result.markers.attachments, _ATTACHMENTS), ("marker_", result.markers, _MARKERS)]
    if observed := result.sightings:
        parts += [("sighting_", observed.attachments, _ATTACHMENTS), ("sighting_", observed, _OBSERVATIONS)]
    for prefix, holder, shapes in parts:
        arrays |= {prefix + name: np.ascontiguousarray(getattr(holder, name)) for name in shapes}
    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, array in arrays.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.create_system, member.compress_type = _UNIX, zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                np.save(file, array, allow_pickle=False)


def read_result(path: Path) -> Result:
    """The result in a file. Its footage paths are absolute, but the footage may be gone."""
    foreign = InputError(path, "it is not a Quadrig result", "Choose an .npz that Quadrig wrote when tracking")
    try:
        with Path(path).open("rb") as file:
            if file.read(2) != b"PK":
                raise foreign
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                limits.BINARY_BYTES.check(path, sum(member.file_size for member in arrays.zip.infolist()))
                text = str(arrays["header"]) if "header" in arrays else ""
                if f'"{_FORMAT}"' not in text:
                    raise foreign
                header = json.loads(text)
                check_version(path, header["version"], _VERSION)
                limits.CAMERAS.check(path, len(header["cameras"]))
                return _assembled(header, arrays, Path(path))
    except OSError as error:
        cause = f"it cannot be read ({error.strerror or error})"
        raise InputError(path, cause, "Check its name and permissions") from error
    except _DAMAGED as error:
        raise InputError(path, f"it is damaged ({error})", "Copy it again, or track the take again") from error


def _header(result: Result, folder: Path) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "joints": result.motion.names,
        "fps": float(result.motion.fps),
        "cameras": [
            {
                "name": camera.name,
                "size": list(map(int, camera.size)),
                "fisheye": bool(camera.fisheye),
                "start": float(start),
                "footage": _footage_paths(video, folder),
            }
            for camera, video, start in zip(result.cameras, result.footage, result.starts, strict=True)
        ],
        "settings": result.settings,
        "notes": result.notes,
        "markers": result.markers.names if result.markers else None,
        "sightings_fps": float(result.sightings.fps) if result.sightings else None,
        "uncertainty": result.uncertainty and asdict(result.uncertainty),
        "pins": [asdict(pin) for pin in result.pins],
        "omissions": [asdict(omission) for omission in result.omissions],
    }


def _assembled(header: dict[str, Any], arrays: Mapping[str, Array], path: Path) -> Result:
    folder = path.parent.resolve()
    views, names, fps = header["cameras"], tuple(header["joints"]), float(header["fps"])
    sizes = {"bones": len(JOINTS), "joints": len(names), "frames": len(arrays["motion_root"]), "cameras": len(views)}
    limits.FRAMES.check(path, sizes["frames"])

    def part(prefix: str, shapes: _Shapes) -> dict[str, Any]:
        return _part(arrays, prefix, shapes, sizes)

    motion = Clip(names=names, fps=fps, **part("motion_", _MOTION))
    if not fps > 0 or (motion.parents >= np.arange(len(names))).any():
        raise ValueError("its frame rate or its hierarchy is impossible")
    return Result(
        body=Body(**part("body_", _BODY), hand=Hand(**part("hand_", _HAND)) if "hand_lengths" in arrays else None),
        motion=motion,
        cameras=tuple(_camera(view, index, arrays) for index, view in enumerate(views)),
        footage=tuple(_located(view["footage"], folder) for view in views),
        starts=tuple(float(view["start"]) for view in views),
        settings=dict(header["settings"]),
        notes=tuple(header["notes"]),
        markers=None if header.get("markers") is None else _markers(header["markers"], arrays, sizes),
        sightings=_observations(header["sightings_fps"], arrays, sizes) if header.get("sightings_fps") else None,
        pins=tuple(
            Pin(int(pin["frame"]), pin["bone"], tuple(pin["position"]), tuple(pin["rotation"]))
            for pin in header.get("pins", ())
        ),
        omissions=tuple(Omission(**omission) for omission in header.get("omissions", ())),
        uncertainty=Uncertainty.parsed(header["uncertainty"]) if header.get("uncertainty") else None,
        **part("", _REVIEW | (_ERRORS if "joint_errors" in arrays else {})),
    )


def _camera(view: dict[str, Any], index: int, arrays: Mapping[str, Array]) -> Camera:
    path = None
    if f"path{index}_times" in arrays:
        parts = _part(arrays, f"path{index}_", _PATH, {"poses": len(arrays[f"path{index}_times"])})
        path = CameraPath(**parts | {"found": parts["found"] > 0})
        if not (len(path.times) and all(np.isfinite(each).all() for each in parts.values())):
            raise ValueError(f"the path of camera {view['name']} is impossible")
    lens_and_pose = _part(arrays, f"camera{index}_", _CAMERA, {})
    return Camera(view["name"], tuple(view["size"]), **lens_and_pose, fisheye=bool(view.get("fisheye")), path=path)


def _markers(names: list[str], arrays: Mapping[str, Array], sizes: dict[str, int]) -> Markers:
    sizes = sizes | {"markers": len(names), "most": arrays["marker_labels"].shape[-1]}
    markers = Markers(tuple(names), _attachments(arrays, "marker_", sizes), **_part(arrays, "marker_", _MARKERS, sizes))
    if (markers.labels >= len(names)).any():
        raise ValueError("its detections name markers that it lacks")
    return markers


def _observations(fps: float, arrays: Mapping[str, Array], sizes: dict[str, int]) -> Observations:
    sizes = sizes | {"markers": len(arrays["sighting_joints"]), "instants": len(arrays["sighting_rays"])}
    attachments = _attachments(arrays, "sighting_", sizes)
    return Observations(float(fps), attachments, **_part(arrays, "sighting_", _OBSERVATIONS, sizes))


def _attachments(arrays: Mapping[str, Array], prefix: str, sizes: dict[str, int]) -> Attachments:
    attachments = Attachments(**_part(arrays, prefix, _ATTACHMENTS, sizes))
    if not np.isin(attachments.joints, range(sizes["joints"])).all():
        raise ValueError(f"{prefix}joints names joints that it lacks")
    return attachments


def _part(arrays: Mapping[str, Array], prefix: str, shapes: _Shapes, sizes: dict[str, int]) -> dict[str, Any]:
    """The arrays of one attribute, checked against their `shapes`, whose named axes have these `sizes`."""
    found = {name: arrays[prefix + name] for name in shapes}
    for name, shape in shapes.items():
        expected = tuple(sizes[side] if isinstance(side, str) else side for side in shape)
        if found[name].shape != expected or found[name].dtype.kind not in "biuf":
            raise ValueError(f"{prefix}{name} is not {expected} numbers")
    return found


def _footage_paths(video: Path | None, folder: Path) -> list[str]:
    """Where to look for a video: from the result's folder, in case both move, then where it is now."""
    if video is None:
        return []
    video = video.parent.resolve() / video.name
    if video.anchor != folder.anchor:  # another Windows drive
        return [video.as_posix()]
    return [Path(os.path.relpath(video, folder)).as_posix(), video.as_posix()]


def _located(candidates: list[str], folder: Path) -> Path | None:
    """The first of `_footage_paths` that holds the video, or the folder of pictures; else the last."""
    paths = [Path(os.path.normpath(folder / place)) for place in candidates]
    return next(filter(os.path.exists, paths), paths[-1] if paths else None)
