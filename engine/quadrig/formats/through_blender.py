"""FBX, glTF and characters, which Blender writes: the add-on's own export code, started in a subprocess."""

import functools
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from quadrig import cache
from quadrig.errors import InputError
from quadrig.formats.presets import Options

_ENGINE = Path(__file__).resolve().parents[2]  # the folder that holds the `quadrig` package
_CHECKOUT, _INSTALLED = _ENGINE.parent / "addon", "quadrig_blender"  # the add-on's folder, or else its package
_BAD_INPUT = 2  # the exit code after which the last three lines are an `InputError`'s parts
WARNING = "Quadrig warns: "
"""What the subprocess puts before each line of its standard error that is meant for the user."""


def require_blender(output: Path) -> None:
    """Refuse `output` unless Blender is there to write it, so that a caller can ask before any long work."""
    if find_spec("bpy") is None:
        raise InputError(
            output,
            f"writing {output.suffix} needs Blender's Python module, bpy, which is not installed",
            "Install Quadrig with its `blender` extra (quadrig[blender], on Python 3.11 or 3.13), or write .bvh",
        )


@functools.cache
def add_on_version() -> str:
    """A name that changes with any of the add-on's source; empty if there is no add-on."""
    if _in_checkout():
        return cache.version_of(_CHECKOUT)
    spec = find_spec(_INSTALLED)
    return cache.version_of(Path(spec.origin).parent) if spec and spec.origin else ""


def write_scene(
    takes: Mapping[str, Path], output: Path, options: Options, rig: Path | None = None, bone_map: Path | None = None
) -> list[str]:
    """Write named takes, each a result (.npz) or a .bvh, on the character `rig` or else on the first one's body.

    Gives any warnings.
    """
    require_blender(output)
    job = {"takes": takes, "output": output, "options": asdict(options), "rig": rig, "bone_map": bone_map}
    package, folders = (_CHECKOUT.name, [_CHECKOUT.parent, _ENGINE]) if _in_checkout() else (_INSTALLED, [])
    path = os.pathsep.join(filter(None, [*map(str, folders), os.environ.get("PYTHONPATH")]))
    run = subprocess.run(
        [sys.executable, "-P", "-m", f"{package}.export"],
        input=json.dumps(job, default=str),
        env=os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    lines = run.stderr.splitlines() or [f"exit code {run.returncode}"]
    if run.returncode == _BAD_INPUT and len(lines) >= 3:
        raise InputError(*lines[-3:])
    if run.returncode:
        raise InputError(
            output,
            f"Blender could not write it ({lines[-1]})",
            "Check that `import bpy` works in this Python (on Linux it needs the X11 and GL libraries), or write .bvh",
        )
    return [line.removeprefix(WARNING) for line in lines if line.startswith(WARNING)]


def _in_checkout() -> bool:
    return (_CHECKOUT / "blender_manifest.toml").is_file()
