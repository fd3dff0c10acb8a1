"""Intrinsics alone: Anipose's TOML with no rotations or translations, so that no program takes it for a rig."""

import json
from collections.abc import Sequence
from pathlib import Path

from quadrig.capture.camera import Camera
from quadrig.formats.anipose import is_anipose, read_anipose_lenses
from quadrig.formats.atomic import replacing
from quadrig.formats.calibration import read_calibration

_HEADING = """# INTRINSICS ONLY. This file does not say where the cameras stand, so nothing can be tracked with it.
# Film a board with all cameras at once, and run: quadrig calibrate FOLDER --intrinsics THIS_FILE

[metadata]
intrinsics_only = true
"""


def read_lenses(path: Path) -> tuple[Camera, ...]:
    """The cameras of such a file, or of any calibration. Their poses are not to be used."""
    return (path.is_file() and is_anipose(path) and read_anipose_lenses(path)) or read_calibration(path)


def write_lenses(cameras: Sequence[Camera], path: Path) -> None:
    """Write the cameras' names, sizes and lenses, to full precision."""
    tables = [_HEADING]
    for index, camera in enumerate(cameras):
        values = {
            "name": camera.name,
            "size": [int(side) for side in camera.size],
            "matrix": camera.matrix.tolist(),
            "distortions": camera.distortion[: 4 if camera.fisheye else 5].tolist(),
            "fisheye": camera.fisheye,
        }
        lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items())
        tables.append(f"[cam_{index}]\n{''.join(lines)}")
    with replacing(path) as temporary:
        temporary.write_text("\n".join(tables), encoding="utf-8", newline="\n")
