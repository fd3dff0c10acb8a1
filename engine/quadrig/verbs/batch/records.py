"""What a take's outputs were made from, so that a batch skips only what is up to date."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path

from quadrig.formats.atomic import replacing
from quadrig.formats.motion import files_of
from quadrig.formats.take_settings import read_settings
from quadrig.settings import OPTIONS
from quadrig.verbs.batch.order import Order

RECORDS = ".quadrig-batch"
"""The folder, among the outputs, with one record for each take."""
_VERSION = 1
_NEVER_READ = ("truth", "reference")


@dataclass(frozen=True)
class Record:
    """The digests of what was tracked and exported, and the files that came of each, from the batch's folder."""

    tracked: str = ""
    results: tuple[str, ...] = ()
    exported: str = ""
    exports: tuple[str, ...] = ()

    def is_tracked(self, order: Order) -> bool:
        """A result that has been repaired since still counts: it is not overwritten, only exported again."""
        return self.tracked == tracking_digest(order) and _all_there(order, self.results)

    def is_exported(self, order: Order) -> bool:
        return self.exported == export_digest(order, self.results) and _all_there(order, self.exports)

    def files(self, order: Order) -> tuple[Path, ...]:
        return tuple(order.output / name for name in (*self.results, *self.exports))


def read_record(order: Order) -> Record:
    """An empty one, which matches nothing, if it is absent, damaged or of another version."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(_path(order).read_text(encoding="utf-8"))
        if stored["version"] == _VERSION:
            return Record(stored["tracked"], tuple(stored["results"]), stored["exported"], tuple(stored["exports"]))
    return Record()


def write_record(order: Order, record: Record) -> None:
    with replacing(_path(order)) as draft:
        draft.write_text(json.dumps({"version": _VERSION, **asdict(record)}), encoding="utf-8")


def tracking_digest(order: Order) -> str:
    """Changes with the take's files, its settings, the files that they name, and Quadrig's version."""
    settings, named = read_settings(order.take, **order.settings), []
    for name, option in OPTIONS.items():
        if option.kind is Path and (value := getattr(settings, name)):
            named += [file for path in (value if option.several else [value]) for file in files_of(path)]
    return _digest(settings.as_json(), [order.take, *named])


def export_digest(order: Order, results: Iterable[str]) -> str:
    """Changes with the results, the formats, the flags of export, and the character's files."""
    character = [order.choices[name] for name in ("rig", "bone_map") if order.choices.get(name)]
    return _digest([sorted(order.endings), order.choices], [*(order.output / name for name in results), *character])


def _digest(choices: object, paths: list[Path]) -> str:
    try:
        version = metadata.version("quadrig")
    except metadata.PackageNotFoundError:
        version = ""
    content = [version, choices, [sorted(_states(path)) for path in paths]]
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()


def _states(path: Path) -> Iterator[tuple[str, int, int]]:
    """The name, size and time of each file; reading a day's footage to compare it would take minutes."""
    files, seen = [] if path.is_dir() else [path], set()
    for parent, folders, names in os.walk(path, followlinks=True):
        if (real := Path(parent).resolve()) in seen:  # a link that leads round in a circle
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _NEVER_READ)
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    for file in files:
        with suppress(OSError):
            state = file.stat()
            yield file.relative_to(path).as_posix(), state.st_size, state.st_mtime_ns


def _all_there(order: Order, names: Iterable[str]) -> bool:
    return all((order.output / name).is_file() for name in names)


def _path(order: Order) -> Path:
    return order.output / RECORDS / f"{order.name}.json"
