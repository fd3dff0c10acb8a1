"""The bone map file: JSON that names a character's bone for each role."""

import json
from pathlib import Path

from quadrig import limits
from quadrig.errors import InputError
from quadrig.formats.atomic import replacing
from quadrig.formats.text import check_nesting, read_text

_FORMAT, _VERSION = "quadrig-bone-map", 1


def write_bone_map(bones: dict[str, str], path: Path) -> None:
    """Write the bone for each role."""
    text = json.dumps({"format": _FORMAT, "version": _VERSION, "bones": bones}, indent=2, ensure_ascii=False)
    with replacing(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read_bone_map(path: Path) -> dict[str, str]:
    """The bone for each role."""
    remedy = "Give a file written by Save Bone Map"
    text = read_text(path, limits.SETTINGS_BYTES)
    check_nesting(path, text)
    try:
        table = json.loads(text)
    except (RecursionError, ValueError) as error:
        raise InputError(path, f"it cannot be read ({error})", remedy) from error
    bones = table.get("bones") if isinstance(table, dict) and table.get("format") == _FORMAT else None
    if not isinstance(bones, dict) or not all(isinstance(bone, str) for bone in bones.values()):
        raise InputError(path, "it is not a Quadrig bone map", remedy)
    if table.get("version") != _VERSION:
        raise InputError(path, f"its version is {table.get('version')!r}, not {_VERSION}", "Update Quadrig")
    return bones
