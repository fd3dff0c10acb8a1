"""One frame's masks and hull, as a NumPy `.npz` of plain arrays."""

from pathlib import Path
from typing import Any

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.errors import InputError
from quadrig.evidence import Evidence
from quadrig.formats.atomic import replacing

_FORMAT, _VERSION = "quadrig-hull", 1
_CAMERA = ("matrix", "distortion", "rotation", "translation")


def write_evidence(evidence: Evidence, path: Path) -> None:
    """Write the masks, their cameras and the hull."""
    arrays: dict[str, Any] = {"format": _FORMAT, "version": _VERSION, "notes": np.array(evidence.notes, str)}
    arrays |= {name: getattr(evidence, name) for name in ("frame", "points", "size", "labels")}
    arrays["cameras"] = [camera.name for camera in evidence.cameras]
    arrays["fisheye"] = [camera.fisheye for camera in evidence.cameras]
    for index, (camera, mask) in enumerate(zip(evidence.cameras, evidence.masks, strict=True)):
        arrays |= {f"camera{index}_mask": mask} | {f"camera{index}_{name}": getattr(camera, name) for name in _CAMERA}
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read_evidence(path: Path) -> Evidence:
    """What `write_evidence` wrote."""
    with np.load(path, allow_pickle=False) as arrays:
        if (str(arrays.get("format")), str(arrays.get("version"))) != (_FORMAT, str(_VERSION)):
            raise InputError(path, "it is not a hull that this Quadrig reads", "Make it again with `quadrig hull`")
        names = arrays["cameras"].tolist()
        fisheye = arrays["fisheye"].tolist()
        masks = tuple(arrays[f"camera{index}_mask"] for index in range(len(names)))
        cameras = tuple(
            Camera(
                name,
                mask.shape[::-1],
                **{key: arrays[f"camera{index}_{key}"] for key in _CAMERA},
                fisheye=fisheye[index],
            )
            for index, (name, mask) in enumerate(zip(names, masks, strict=True))
        )
        hull = arrays["points"], float(arrays["size"]), arrays["labels"]
        return Evidence(int(arrays["frame"]), cameras, masks, *hull, tuple(arrays["notes"].tolist()))
