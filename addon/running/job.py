"""One run of the engine's command line. It writes to files, which can be polled with no thread and never fill up."""

import atexit
import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from quadrig.core import libraries

from . import environment, launcher

_PREFIX = "quadrig-job-"
_STALE = 7 * 86400  # seconds of silence, after which a scratch folder is no running job's
_SOME_FAILED = 1  # the exit code of a batch that finished all the same
_SHUTDOWN_TIMEOUT = launcher.GRACE + 0.5  # seconds

_current: "Job | None" = None


class EngineError(Exception):
    """The engine refused its input or failed; the message is for the user."""


class Job:
    """A running command. Only one runs at a time, since it uses every core, except small ones started `aside`."""

    def __init__(
        self, arguments: Callable[[Path], list[str]], aside: bool = False, secrets: dict[str, str] | None = None
    ) -> None:
        """Start the command that `arguments` gives for the job's scratch folder, which lasts until `close`.

        `secrets` are added to its environment.
        """
        global _current
        _remove_stale_folders()
        self.stage, self.done, self.total = "Starting", 0, 0
        self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._read, self._error = 0, ""
        self._other_lines: list[str] = []
        try:
            with (self.folder / "out").open("wb") as out, (self.folder / "err").open("wb") as err:
                words = [*environment.command(self.folder), *arguments(self.folder), "--progress", "json"]
                variables = environment.variables(self.folder) | (secrets or {})
                self.process = self._start(words, stdout=out, stderr=err, env=variables)
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise
        atexit.register(self.close)
        if not aside:
            _current = self

    @property
    def label(self) -> str:
        """The current stage and progress, for display."""
        stage = self.stage[:1].upper() + self.stage[1:]
        return f"{stage} {self.done}/{self.total}" if self.total else stage

    def poll(self) -> bool:
        """Read new progress messages, and return whether the command has ended."""
        ended = self.process.poll() is not None
        with (self.folder / "err").open("rb") as file:
            file.seek(self._read)
            text = file.read()
        complete_lines = text if ended else text[: text.rfind(b"\n") + 1]
        self._read += len(complete_lines)
        for line in complete_lines.decode(errors="replace").splitlines():
            self._parse_line(line)
        return ended

    def output(self) -> str:
        """Wait for the end, and give what the command printed; raise `EngineError` if it failed."""
        code = self.process.wait()
        self.poll()
        printed = (self.folder / "out").read_text(encoding="utf-8")
        if not code or (code == _SOME_FAILED and printed):
            return printed
        if self._error:
            raise EngineError(self._error)
        print(*self._other_lines, sep="\n")
        log, check = "\n".join(self._other_lines), "Check Installation, in the add-on's preferences,"
        if fault := libraries.load_failure(log):
            raise EngineError(f"{fault} {check} tells more.")
        cause = libraries.last_reason(log) or log.rpartition("\n")[2] or f"exit code {code}"
        remedy = f"{check} finds a faulty library, and the system console has the details"
        raise EngineError(f"Quadrig's engine stopped unexpectedly ({cause}). {remedy}.")

    def close(self) -> None:
        """End the command if it still runs, and remove its files."""
        global _current
        atexit.unregister(self.close)
        if self.process.stdin:
            with suppress(OSError):  # a command may be left that it did not live to read
                self.process.stdin.close()  # at which it removes its drafts and ends
        with suppress(subprocess.TimeoutExpired):  # a job aside writes only to its scratch folder
            self.process.wait(_SHUTDOWN_TIMEOUT if _current is self else 0)
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
        if _current is self:
            _current = None

    def _start(self, words: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            words,
            stdin=subprocess.PIPE,
            start_new_session=True,  # whatever kills Blender's group leaves this one to tidy up
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            **options,
        )

    def _parse_line(self, line: str) -> dict[str, Any] | None:
        """Take in progress, an error or stray text. Any other message is given back."""
        try:
            message = json.loads(line)
        except ValueError:
            message = None
        if not isinstance(message, dict):
            self._other_lines += [line] if line.strip() else []
        elif "error" in message:
            self._error = message["error"]
        elif "stage" in message:
            self.stage, self.done, self.total = message["stage"], message["done"], message["total"]
        else:
            return message
        return None


def current() -> Job | None:
    """The job that is running."""
    return _current


def stop() -> None:
    """Cancel the running job, if there is one."""
    if _current:
        _current.close()


def _remove_stale_folders() -> None:
    """Remove scratch folders left by jobs that were killed, as by a power cut."""
    for log in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/err"):
        with suppress(OSError):
            if time.time() - log.stat().st_mtime > _STALE:
                shutil.rmtree(log.parent)
