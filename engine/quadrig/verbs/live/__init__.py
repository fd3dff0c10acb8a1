"""Motion from cameras as they film, or from a take that is replayed as if they did."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from quadrig.core import blas, compiling
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, silent
from quadrig.formats.take.settings_file import given_keywords, read_settings
from quadrig.pipeline.given import given_body
from quadrig.pipeline.threads import opencv_on_one_thread
from quadrig.result import Result
from quadrig.settings import LIVE_METHODS, LIVE_SETTINGS, OPTIONS, Settings, flags_of
from quadrig.streams.opening import open_rig, take_among
from quadrig.streams.recorder import check_folder
from quadrig.verbs.export import check_exports, export_together
from quadrig.verbs.live.session import Session
from quadrig.verbs.load import AnyPath
from quadrig.verbs.track import check_colour, checked_files, with_notes


def live(
    sources: AnyPath | Sequence[AnyPath],
    *outputs: AnyPath,
    save_body: AnyPath | None = None,
    record: AnyPath | None = None,
    vmc: str | None = None,
    listener: Callable[[dict[str, Any]], None] | None = None,
    commands: SimpleQueue[Any] | None = None,
    progress: Progress = silent,
    **settings: object,
) -> Result | None:
    """Track webcams and streams, or replay one take, until it ends, a command says so, or Ctrl-C is pressed.

    The `listener` is called with each event, and `commands` are obeyed as they are put in; docs/live.md lists both.
    The poses are kept, written and given as a result only if there is an output. The keywords are those of `track`.
    """
    named = [os.fspath(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)]
    chosen, notes = _settings(take_among(named), settings)
    paths, body = [Path(output) for output in outputs], Path(save_body) if save_body else None
    check_exports(paths, checked_files(chosen, chosen.method), body)
    check_colour(chosen)
    given_body(chosen)  # a faulty file would otherwise look like a warm-up that has yet to succeed
    if record:
        check_folder(Path(record))
    with blas.limited(), opencv_on_one_thread(), compiling.announced(progress) as progress, ExitStack() as stack:
        send = None
        if vmc:
            from quadrig.streams.vmc import VmcSender  # only this needs the OSC library

            send = stack.enter_context(closing(VmcSender(vmc))).send
        progress("Opening the sources", 0, 0)
        session = Session(open_rig(named, chosen, progress), chosen, progress, listener, commands, notes)
        if result := session.run(bool(paths or body), Path(record) if record else None, send):
            result = with_notes(result, ())
            export_together([(result, paths, body)], progress)
    return result


def _settings(take: Path | None, given: dict[str, object]) -> tuple[Settings, list[str]]:
    """The settings that apply, with a replay's own, and a sentence for each that is ignored."""
    read = read_settings(take, **given) if take else Settings(**given_keywords(given))
    if read.method not in LIVE_METHODS:
        remedy = f"Choose from {', '.join(LIVE_METHODS)}, or record a take and track that"
        raise InputError("method", f"{read.method} cannot run live", remedy)
    unused = [name for name in OPTIONS if name not in LIVE_SETTINGS and getattr(read, name) != getattr(Settings, name)]
    chosen = Settings(**{name: getattr(read, name) for name in OPTIONS if name not in unused})
    notes = [f"{flags_of(name)[0]} was ignored: live tracking does not use it." for name in unused]
    return chosen, [*notes, *chosen.ignored_by(chosen.method)]
