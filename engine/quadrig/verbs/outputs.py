"""Output files: checked before the long work, and written all together or not at all."""

import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from quadrig.errors import InputError

_REMEDY = "Choose a folder that you can write to and that has room"


def check_output(path: Path, endings: Collection[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that has none of the `endings`, cannot be written, or would replace one of the `inputs`."""
    if path.suffix.lower() not in endings:
        raise InputError(path, "its ending names no format that can be written", f"Use one of {' '.join(endings)}")
    with _blaming(path):
        if path.is_dir():
            raise InputError(path, "it is a folder", "Name a file")
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(path, "it is also an input, which would be lost", "Choose another name for the output")
        tempfile.TemporaryFile(dir=_nearest_existing(path)).close()


@contextmanager
def staging(paths: Iterable[Path]) -> Iterator[dict[Path, Path]]:
    """A draft for each path, of the same name and on the same disk. They move into place if the block succeeds."""
    with ExitStack() as stack:
        drafts = {}
        for path in dict.fromkeys(paths):
            with _blaming(path):
                folder = tempfile.mkdtemp(prefix=".quadrig-", dir=_nearest_existing(path))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            drafts[path] = Path(folder, path.name)
        try:
            with _blaming(", ".join(map(str, drafts))):
                yield drafts
        except InputError as error:
            for path, draft in drafts.items():
                if error.subject == str(draft):
                    raise InputError(path, error.cause, error.remedy) from error
            raise
        for path in drafts:
            with _blaming(path):
                path.parent.mkdir(parents=True, exist_ok=True)
        for path, draft in drafts.items():
            with _blaming(path):
                draft.replace(path)


def _nearest_existing(path: Path) -> Path:
    return next((parent for parent in path.absolute().parents if parent.exists()), path.parent)


@contextmanager
def _blaming(output: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(output, f"it cannot be written ({error.strerror or error})", _REMEDY) from error
