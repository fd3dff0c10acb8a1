"""`take.toml`: a key for each field of `Settings`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from quadrig.core.errors import InputError
from quadrig.formats.text.toml import read_toml
from quadrig.formats.text.version import check_version
from quadrig.settings import OPTIONS, Settings

SETTINGS_FILE = "take.toml"
VERSION = 1
_FROM_NOTEPAD = f"{SETTINGS_FILE}.txt"  # Notepad adds the ending, and Windows hides it
_WRITTEN_AS: dict[type, tuple[tuple[type, ...], str]] = {  # the TOML types of each kind of setting, and words for them
    str: ((str,), "text in quotes"),
    Path: ((str,), "a path in quotes"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    bool: ((bool,), "true or false"),
}


def take_of(path: Path) -> Path:
    """The take's folder, given it or its videos/ folder, which users often pick in a file browser."""
    overshot = path.name.lower() == "videos" and _is_described(path.parent) and not _is_described(path)
    return path.parent if overshot and path.is_dir() else path


def _is_described(folder: Path) -> bool:
    return any("calib" in path.name.lower() or path.name.lower() == SETTINGS_FILE for path in folder.glob("*"))


def read_settings(folder: Path, **overrides: Any) -> Settings:
    """The settings in a take's `take.toml`, if it has one; overrides that are not None win."""
    given = given_keywords(overrides)
    if (path := _located(take_of(Path(folder).absolute()))) is None:
        return Settings(**given)
    stored = {key: _converted(path, key, value) for key, value in _table(path).items() if key not in given}
    try:
        return Settings(**stored, **given)
    except InputError as error:
        if error.subject in stored:
            raise InputError(path, f"{error.subject} = {error.cause}", error.remedy) from error
        raise


def given_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Those that are not None. One that names no setting is refused."""
    _check_names("settings", keywords)
    return {key: value for key, value in keywords.items() if value is not None}


def _located(folder: Path) -> Path | None:
    """The settings file in any letter case, as Windows and macOS would find it."""
    for name in (SETTINGS_FILE, _FROM_NOTEPAD):
        pattern = "".join(f"[{letter}{letter.upper()}]" for letter in name)
        if found := max(filter(Path.is_file, folder.glob(pattern)), default=None):
            return found
    return None


def _table(path: Path) -> dict[str, Any]:
    """The values by the names of their settings. A key may be in any letter case, and have a flag's hyphens."""
    written = read_toml(path)
    table = {key.lower().replace("-", "_"): value for key, value in written.items()}
    if len(table) < len(written):
        raise InputError(path, "it has a setting twice, in different spellings", "Keep one of the two")
    check_version(path, table.pop("version", VERSION), VERSION)
    _check_names(path, table)
    return table


def _check_names(subject: str | Path, names: Iterable[str]) -> None:
    for name in names:
        if name not in OPTIONS:
            raise InputError(subject, f"{name!r} is not a setting", f"Choose from {', '.join(OPTIONS)}")


def _converted(path: Path, key: str, value: Any) -> Any:
    """A value of the right TOML type, with paths starting from the take's folder."""
    option = OPTIONS[key]
    types, wanted = _WRITTEN_AS[option.kind]
    items = value if isinstance(value, list) else [value]
    if isinstance(value, list) != option.several or any(type(item) not in types for item in items):
        remedy = f"Give a list in square brackets, each item {wanted}" if option.several else f"Give {wanted}"
        raise InputError(path, f"{key} = {value!r} is of the wrong kind", remedy)
    if option.kind is Path:  # an empty one stays so, to be refused
        items = [item and path.parent / item.replace("\\", "/") for item in items]
    return items if option.several else items[0]
