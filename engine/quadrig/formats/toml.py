"""TOML files, for the formats that are built on them."""

import tomllib
from pathlib import Path
from typing import Any

from quadrig.errors import InputError
from quadrig.formats.text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    """The file's top-level table."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"it is not valid TOML: {error}", "Correct it there, or export it again") from error
