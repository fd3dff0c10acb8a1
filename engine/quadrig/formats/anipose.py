"""The calibration TOML of Anipose, which Pose2Sim and FreeMoCap also write: a table for each camera."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from quadrig.body import rotations
from quadrig.capture.camera import Camera
from quadrig.errors import InputError
from quadrig.formats.atomic import replacing
from quadrig.formats.camera_checks import checked_camera
from quadrig.formats.text import peek_text
from quadrig.formats.toml import read_toml

_KEYS = ("matrix", "distortions", "rotation", "translation")
_SIGN = re.compile(r"^\s*[\"']?(matrix|distortions)[\"']?\s*=\s*\[", re.MULTILINE)


def is_anipose(path: Path) -> bool:
    """Whether the file is meant as one, even if it is damaged."""
    return bool(_SIGN.search(peek_text(path)))


def read_anipose(path: Path) -> tuple[Camera, ...]:
    """The cameras, in the file's order and in its unit of length, which it does not state."""
    cameras = []
    for key, table in read_toml(path).items():
        if not isinstance(table, dict) or not (table.keys() & {"size", *_KEYS}):
            continue
        name = str(table.get("name", key)).strip() or key
        if table.get("fisheye"):
            remedy = "Calibrate again with the ordinary lens model"
            raise InputError(path, f"camera {name!r} uses the fisheye lens model, which is not supported", remedy)
        matrix, distortion, rotation, translation = map(table.get, _KEYS)
        camera = checked_camera(
            path, name, size=table.get("size"), matrix=matrix, distortion=distortion, rotation=rotation,
            translation=translation,
        )  # fmt: skip
        cameras.append(camera)
    return tuple(cameras)


def write_anipose(cameras: Sequence[Camera], path: Path) -> None:
    """Write cameras, in metres, to full precision."""
    tables = []
    digits = len(str(len(cameras) - 1))  # Anipose orders cameras by sorting these keys as text
    for index, camera in enumerate(cameras):
        vector = rotations.to_vector(rotations.from_matrix(camera.rotation))
        arrays = (camera.matrix, camera.distortion, vector, camera.translation)
        values = {"name": camera.name, "size": [int(side) for side in camera.size]}
        values |= {key: array.astype(float).tolist() for key, array in zip(_KEYS, arrays, strict=True)}
        lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items()]
        tables.append(f"[cam_{index:0{digits}}]\n{''.join(lines)}fisheye = false\n")
    with replacing(path) as temporary:
        temporary.write_text("\n".join(tables), encoding="utf-8", newline="\n")
