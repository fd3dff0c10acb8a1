"""One run of the engine's command line. It writes to files, which can be polled with no thread and never fill up."""

import atexit
import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import environment

_current: "Job | None" = None


class EngineError(Exception):
    """The engine refused its input or failed; the message is for the user."""


class Job:
    """A running command. There is at most one, since it uses every core, but for small ones that run `aside`."""

    def __init__(self, title: str, arguments: Callable[[Path], list[str]], aside: bool = False) -> None:
        """Start the command that `arguments` gives for the job's scratch folder, which lasts until `close`."""
        global _current
        self.title, self.stage, self.done, self.total = title, "Starting", 0, 0
        self.folder = Path(tempfile.mkdtemp(prefix="quadrig-"))
        self._read, self._error = 0, ""
        self._other_lines: list[str] = []
        try:
            with (self.folder / "out").open("wb") as out, (self.folder / "err").open("wb") as err:
                self.process = subprocess.Popen(
                    [*environment.command(), *arguments(self.folder), "--progress", "json"],
                    stdin=subprocess.PIPE,
                    stdout=out,
                    stderr=err,
                    env=environment.variables(),
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise
        atexit.register(self.close)
        if not aside:
            _current = self

    @property
    def label(self) -> str:
        """Where it has got to, in words."""
        stage = self.stage[:1].upper() + self.stage[1:]
        return f"{stage} {self.done}/{self.total}" if self.total else stage

    def poll(self) -> bool:
        """Take in new progress, and say whether the command has ended."""
        ended = self.process.poll() is not None
        with (self.folder / "err").open("rb") as file:
            file.seek(self._read)
            text = file.read()
        whole = text if ended else text[: text.rfind(b"\n") + 1]
        self._read += len(whole)
        for line in whole.decode(errors="replace").splitlines():
            self._take_in(line)
        return ended

    def output(self) -> str:
        """Wait for the end, and give what the command printed; raise `EngineError` if it failed."""
        code = self.process.wait()
        self.poll()
        if code and self._error:
            raise EngineError(self._error)
        if code:
            print(*self._other_lines, sep="\n")
            cause = self._other_lines[-1] if self._other_lines else f"exit code {code}"
            raise EngineError(f"Quadrig's engine stopped unexpectedly ({cause}). The system console has the details.")
        return (self.folder / "out").read_text(encoding="utf-8")

    def close(self) -> None:
        """End the command if it still runs, and remove its files."""
        global _current
        atexit.unregister(self.close)
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            self.process.stdin.close()
        shutil.rmtree(self.folder, ignore_errors=True)
        if _current is self:
            _current = None

    def _take_in(self, line: str) -> None:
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


def current() -> Job | None:
    """The job that is running."""
    return _current


def stop() -> None:
    """Cancel it, if there is one."""
    if _current:
        _current.close()
