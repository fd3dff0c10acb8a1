"""From a take's folder, one video, or a file of 3D markers, to a performer's motion."""

import errno
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from quadrig.core import blas, compiling
from quadrig.core.errors import InputError
from quadrig.core.journal import Journal
from quadrig.core.notes import collecting
from quadrig.core.progress import Progress, silent
from quadrig.formats.motion.clips import files_of
from quadrig.formats.motion.marker_layout import locate_layout
from quadrig.formats.take.folder import read_take
from quadrig.formats.take.settings_file import read_settings
from quadrig.methods import footage_method, marker_file_method
from quadrig.pipeline.checkpoint import checkpoint
from quadrig.pipeline.given import given_body
from quadrig.result import Result
from quadrig.result.plausibility import implausibilities
from quadrig.settings import MARKER_FILE, MARKER_FILE_ENDINGS, OPTIONS, Settings, flags_of
from quadrig.verbs.export import check_exports, check_finite, export_together
from quadrig.verbs.load import AnyPath
from quadrig.vision.colour import BRIGHT, Colour

_SINGLE_PERFORMER_SETTINGS = ("body", "height", "performer", "performer_point")
_RESUMED = "Resumed from the checkpoint of a run that did not finish."


def track(
    take: AnyPath, *outputs: AnyPath, save_body: AnyPath | None = None, progress: Progress = silent, **settings: object
) -> Result:
    """Track a take's folder or one video, or solve a `.c3d` or `.trc`, and write any outputs, as `export` does.

    The keywords are the fields of `quadrig.settings.Settings`. One that is left out, or is None, comes from the take's
    `take.toml`, or else has its default. Those that the method does not use are named in the result's notes.
    With several `performers` this gives the first; `track_all` gives them all.
    """
    return track_all(take, *outputs, save_body=save_body, progress=progress, **settings)[0]


def track_all(
    take: AnyPath, *outputs: AnyPath, save_body: AnyPath | None = None, progress: Progress = silent, **settings: object
) -> tuple[Result, ...]:
    """As `track`, giving each performer's result. With several, `OUT.bvh` becomes `OUT-1.bvh` and so on."""
    path = Path(take)
    chosen = read_settings(path, **settings)
    is_file = path.suffix.lower() in MARKER_FILE_ENDINGS and not path.is_dir()
    method = MARKER_FILE if is_file else chosen.method
    targets, files = _output_paths(outputs, save_body, _performer_count(chosen, method)), checked_files(chosen, method)
    for paths, body in targets:
        check_exports(paths, [path, *files], body)
    check_colour(chosen)
    notes = (*chosen.ignored_by(method), *_body_notes(chosen))
    if is_file and settings.get("method") == Settings.method:  # being the default, it is not among the ignored
        notes += ("--method was ignored: solving a marker file does not use it.",)
    progress("Reading the take", 0, 0)
    journal = Journal()
    with _explaining_a_full_disk(), blas.limited(), compiling.announced(progress) as progress, ExitStack() as stack:
        read_notes = stack.enter_context(collecting())
        if is_file:
            found = marker_file_method().track(path, chosen, progress)
        else:
            with _importing_meanwhile(method):
                footage = read_take(path, chosen.cameras, chosen)
                journal = stack.enter_context(checkpoint(footage, chosen, files))
            from quadrig.verbs.footage_steps import track_footage

            found = track_footage(footage, chosen, _marking_resumed(progress, journal))
        results = [with_notes(each, (*notes, *read_notes)) for each in found]
        export_together([(each, *target) for each, target in zip(results, targets, strict=True)], progress)
    # The files do not get this note, so that they are the same as those of a run that was never stopped.
    return tuple(replace(each, notes=(*each.notes, *[_RESUMED] * bool(journal.replayed))) for each in results)


def with_notes(result: Result, notes: tuple[str, ...]) -> Result:
    """The result with `notes` before its own, and a warning for whatever in it cannot be right."""
    check_finite(result.motion, "the take")
    return replace(result, notes=(*notes, *result.notes, *(each.note for each in implausibilities(result))))


def _performer_count(settings: Settings, method: str) -> int:
    """How many performers are to be tracked."""
    count = settings.performers if method in OPTIONS["performers"].methods else 1
    if count > 1 and (clash := [name for name in _SINGLE_PERFORMER_SETTINGS if getattr(settings, name)]):
        cause = f"{flags_of(clash[0])[0]} is of one person, and {count} are to be tracked"
        raise InputError("performers", cause, "Leave it out, or track one performer at a time")
    return count


def _output_paths(outputs: Sequence[AnyPath], body: AnyPath | None, count: int) -> list[tuple[list[Path], Path | None]]:
    """Where each performer's outputs go, and their body."""
    return [
        ([numbered(output, index, count) for output in outputs], numbered(body, index, count) if body else None)
        for index in range(count)
    ]


def numbered(output: AnyPath, index: int, count: int) -> Path:
    """Where the output of performer `index`, from 0, goes when there are `count` of them."""
    path = Path(output)
    return path if count == 1 else path.with_stem(f"{path.stem}-{index + 1}")


def _marking_resumed(progress: Progress, journal: Journal) -> Progress:
    return lambda stage, done, total: progress(f"{stage} (resumed)" if journal.replayed else stage, done, total)


@contextmanager
def _explaining_a_full_disk() -> Iterator[None]:
    """Explain a full disk met by temporary files. Outputs raise their own errors, and the cache is optional."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        cause = f"there is no room for working files ({error.strerror})"
        raise InputError(error.filename or tempfile.gettempdir(), cause, "Free some space, and run it again") from error


@contextmanager
def _importing_meanwhile(method: str) -> Iterator[None]:
    """Import what tracking needs on another thread, while the block waits for files and decoders."""

    def load() -> None:
        import_module("quadrig.verbs.footage_steps")
        footage_method(method)

    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(load)
        yield
        loading.result()


def check_colour(settings: Settings) -> None:
    """Refuse a misspelt colour before any footage is read, even if the method would not use it."""
    if not settings.marker_points and settings.marker_colour.strip().lower() != BRIGHT:
        Colour.named(settings.marker_colour, "marker_colour", (BRIGHT,))


def _body_notes(settings: Settings) -> list[str]:
    """Say which body is kept. Reading it here refuses a bad file before the work."""
    if not (settings.body and (body := given_body(settings))):
        return []
    return [f"The body in {settings.body.name} ({body.height:.2f} m) was kept as it is."]


def checked_files(settings: Settings, method: str) -> list[Path]:
    """The files that the method will read because a setting names them; a missing one is refused before the work."""
    files = []
    for name, given in settings.paths():
        if method not in (option := OPTIONS[name]).methods:
            continue
        file = locate_layout(given) if name == "marker_layout" else given  # which may be a built-in name
        if not (file.is_dir() if option.folder else file.exists()):
            cause = f"there is no such {'folder' if option.folder else 'file'}"
            raise InputError(file, cause, f"Check the path given for {flags_of(name)[0]}")
        files += files_of(file)
    return files
