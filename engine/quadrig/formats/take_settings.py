"""`take.toml`: a key for each field of `Settings`, checked against that field's type."""

from dataclasses import fields
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from quadrig.errors import InputError
from quadrig.formats.toml import read_toml
from quadrig.settings import Settings

SETTINGS_FILE = "take.toml"
_VERSION = 1
_WORDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
}


def read_settings(folder: Path, **overrides: Any) -> Settings:
    """The settings in a take's `take.toml`, if it has one; overrides that are not None win."""
    path = _located(Path(folder))
    written = read_toml(path) if path.is_file() else {}
    table = {key.lower(): value for key, value in written.items()}
    if len(table) < len(written):
        raise InputError(path, "it has a setting twice, in different letter cases", "Keep one of the two")
    version = table.pop("version", _VERSION)
    if version != _VERSION:
        raise InputError(path, f"its version is {version!r}, not {_VERSION}", "Update Quadrig, or correct the version")
    hints = get_type_hints(Settings)
    kinds = {field.name: hints[field.name] for field in fields(Settings)}
    given = {key: value for key, value in overrides.items() if value is not None}
    for subject, keys in ((str(path), table), ("settings", given)):
        for key in keys:
            if key not in kinds:
                raise InputError(subject, f"{key!r} is not a setting", f"Choose from {', '.join(kinds)}")
    stored = {}
    for key, value in table.items():
        if key not in given:
            stored[key] = _converted(value, kinds[key], path.parent)
            if stored[key] is None:
                raise InputError(path, f"{key} = {value!r} is of the wrong kind", f"Give {_described(kinds[key])}")
    try:
        return Settings(**stored, **given)
    except InputError as error:
        if error.subject in stored:
            raise InputError(path, f"{error.subject} = {error.cause}", error.remedy) from error
        raise


def _located(folder: Path) -> Path:
    """The settings file in any letter case, as Windows and macOS would find it."""
    pattern = "".join(f"[{letter}{letter.upper()}]" for letter in SETTINGS_FILE)
    return max(folder.glob(pattern), default=folder / SETTINGS_FILE)


def _converted(value: Any, kind: Any, folder: Path) -> Any:
    """A TOML value as the type `kind`, or None if it is not one. Paths start from the take's folder."""
    if get_origin(kind) in (Union, UnionType):
        options = (_converted(value, option, folder) for option in get_args(kind))
        return next((option for option in options if option is not None), None)
    if get_origin(kind) is tuple:
        if not isinstance(value, list):
            return None
        parts = get_args(kind)
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        items = tuple(_converted(item, part, folder) for item, part in zip(value, parts, strict=False))
        return items if len(parts) == len(value) and None not in items else None
    if kind is Path:
        return folder / value if isinstance(value, str) else None
    if kind is float and type(value) is int:
        return float(value)
    return value if type(value) is (get_origin(kind) or kind) else None


def _described(kind: Any) -> str:
    if get_origin(kind) in (Union, UnionType):
        return " or ".join(_described(option) for option in get_args(kind) if option is not NoneType)
    if get_origin(kind) is tuple:
        return f"a list in square brackets, each item {_described(get_args(kind)[0])}"
    return _WORDS.get(kind, "a table")
