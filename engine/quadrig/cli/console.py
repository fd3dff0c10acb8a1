"""What a command tells its user: progress and errors on standard error, and a closing report."""

import errno
import io
import json
import os
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

_JSON_INTERVAL = 0.1  # seconds; a progress bar gains nothing from more lines
_READER_GONE = (errno.EPIPE, errno.EINVAL)  # Windows gives the second
_BAR = "{desc:<32}{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"


class Console:
    """Shows the report and errors as text, and no progress. `progress` may be called from any thread."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._stage: str | None = None
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a path may hold letters that the terminal lacks

    def progress(self, stage: str, done: int, total: int) -> None:
        with self._lock:
            self._show(stage, int(done), int(total), begun=stage != self._stage)
            self._stage = stage

    def report(self, lines: Sequence[str]) -> None:
        """Say what was done."""
        self.output("\n".join(lines))

    def event(self, fields: dict[str, Any], sentence: str = "") -> None:
        """Say what has just happened in a live session: as `fields` to a program, and as any `sentence` to a person."""
        if sentence:
            self.close()
            print(sentence, file=sys.stderr, flush=True)

    def output(self, text: str) -> None:
        """Put what the command was asked for on standard output."""
        self.close()
        try:
            print(text, flush=True)
        except OSError as error:
            if error.errno not in _READER_GONE:
                raise
            # The reader, such as `head`, has had enough; Python must not try again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def error(self, message: str) -> None:
        """Say why the work stopped."""
        self.close()
        print(message, file=sys.stderr)

    def close(self) -> None:
        """Take any progress off the screen."""

    def _show(self, stage: str, done: int, total: int, begun: bool) -> None:
        pass


class BarConsole(Console):
    """Draws a bar for each stage on a terminal; a log gets only the stages' names."""

    _bar: Any = None

    def close(self) -> None:
        with self._lock:
            if self._bar is not None:
                self._bar.close()
            self._bar = self._stage = None

    def _show(self, stage: str, done: int, total: int, begun: bool) -> None:
        if not sys.stderr.isatty():
            if begun:
                print(f"{stage}...", file=sys.stderr, flush=True)
            return
        if begun or total != self._bar.total:
            from tqdm import tqdm

            self.close()
            layout = _BAR if total else "{desc}..."
            self._bar = tqdm(desc=stage, total=total, initial=done, bar_format=layout, leave=False, dynamic_ncols=True)
        self._bar.update(done - self._bar.n)


class JsonConsole(Console):
    """Writes one JSON object a line to standard error, for the add-on and other programs."""

    _last = 0.0

    def report(self, lines: Sequence[str]) -> None:
        self._send(report=list(lines))

    def event(self, fields: dict[str, Any], sentence: str = "") -> None:
        self._send(**fields)

    def error(self, message: str) -> None:
        self._send(error=message)

    def _show(self, stage: str, done: int, total: int, begun: bool) -> None:
        if begun or done == total or time.monotonic() - self._last >= _JSON_INTERVAL:
            self._last = time.monotonic()
            self._send(stage=stage, done=done, total=total)

    def _send(self, **fields: object) -> None:
        with self._lock:
            sys.stderr.write(json.dumps(fields) + "\n")
            sys.stderr.flush()


def use_utf8_in_pipes() -> None:
    """Windows would write to a pipe or a file in a code page that lacks most letters. A user's own setting is kept."""
    if sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING"):
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def open_console(style: str) -> Console:
    """The console for a value of `--progress`."""
    return {"bar": BarConsole, "json": JsonConsole, "none": Console}[style]()
