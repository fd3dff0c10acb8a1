"""Each take has a process of its own: a crash costs only that take, and its memory is given back."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from quadrig.core import libraries
from quadrig.core.progress import Progress, silent
from quadrig.verbs.batch.order import Order, Outcome

_ATTEMPTS = 2  # a process that was killed, say for want of memory, may well succeed the next time
_POLL = 0.1  # seconds
_GRACE = 0.7  # seconds for a cancelled take to remove its drafts; the add-on waits twice as long
_ENGINE = Path(__file__).parents[3]  # the folder that holds this package, which need not be installed


def run_locally(orders: Sequence[Order], jobs: int, progress: Progress) -> Generator[Outcome, None, None]:
    """Yield each outcome as its take finishes. Closing this ends the processes."""
    stop, pool = threading.Event(), ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(run_apart, order, stop.is_set, progress if jobs == 1 else silent) for order in orders}
        while futures:
            done, futures = wait(futures, _POLL, FIRST_COMPLETED)  # on Windows, Ctrl-C ends no wait
            yield from (future.result() for future in done)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def run_apart(order: Order, cancelled: Callable[[], bool], progress: Progress = silent) -> Outcome:
    """Do one take in a new process, and again if that crashes."""
    start, cause = time.monotonic(), "cancelled"
    for _ in range(_ATTEMPTS):
        if cancelled():
            break
        try:
            outcome, cause = _attempt(order, cancelled, progress)
        except OSError as error:
            outcome, cause = None, str(error)
        if outcome:
            return replace(outcome, seconds=time.monotonic() - start)
    message = f"{order.take}: its process stopped unexpectedly ({cause}). Track it alone to see why."
    return Outcome(order.name, "failed", error=message, seconds=time.monotonic() - start)


def _attempt(order: Order, cancelled: Callable[[], bool], progress: Progress) -> tuple[Outcome | None, str]:
    """The outcome, or else why the process ended. It writes to a file, which never fills up as a pipe does."""
    outcome, log = None, list[str]()
    with (
        tempfile.TemporaryDirectory(prefix="quadrig-", ignore_cleanup_errors=True) as scratch,
        Path(scratch, "log").open("ab") as writing,
        Path(scratch, "log").open("rb") as reading,
        _started(writing) as child,  # leaving the block closes its input, at which it ends itself
    ):
        _send_order(order, child.stdin)
        for line in _lines(child, reading, cancelled):
            match _parsed(line):
                case {"progress": [stage, done, total]}:
                    progress(f"{order.name}: {stage}", done, total)
                case {"outcome": reported}:
                    files, notes = tuple(map(Path, reported["files"])), tuple(reported["notes"])
                    outcome = replace(Outcome(**reported), files=files, notes=notes)
                case _:
                    log.append(line.decode(errors="replace"))
        if sys.platform == "win32" and cancelled():
            _end_soon(child)
    if not outcome and (fault := libraries.load_failure("\n".join(log))):
        return Outcome(order.name, "failed", error=str(fault)), ""
    if child.returncode < 0:
        return outcome, f"killed by signal {-child.returncode}"
    return outcome, log[-1] if log else f"exit code {child.returncode}"


def _started(log: IO[bytes]) -> subprocess.Popen[bytes]:
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(_ENGINE)]))  # last, as for this process
    return subprocess.Popen(
        [sys.executable, "-P", "-X", "faulthandler", *["-s"] * sys.flags.no_user_site, "-m", f"{__package__}.one_take"],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": path},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _end_soon(child: subprocess.Popen[bytes]) -> None:
    """Windows removes no file that a process has open, and one that is loading a library cannot end itself."""
    assert child.stdin
    child.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        child.wait(_GRACE)
    child.kill()


def _lines(child: subprocess.Popen[bytes], log: IO[bytes], cancelled: Callable[[], bool]) -> Iterator[bytes]:
    """Each line that is not blank, as the child writes it, until it ends or is cancelled."""
    ended, unfinished = False, b""
    while not ended and not cancelled():
        time.sleep(_POLL)
        ended = child.poll() is not None
        *lines, unfinished = (unfinished + log.read()).split(b"\n")
        yield from filter(None, map(bytes.strip, lines))


def _send_order(order: Order, pipe: IO[bytes] | None) -> None:
    assert pipe
    with suppress(BrokenPipeError):  # it has crashed already, and its log says why
        pipe.write(pickle.dumps(order))


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
