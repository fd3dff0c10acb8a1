"""`quadrig live` as a job: commands go to it by one pipe, and its events come back by another."""

import json
import subprocess
import threading
from collections import deque
from contextlib import suppress
from typing import IO, Any

from .job import Job

_LATEST_ONLY = ("pose", "status")
_LAST_LINES = 5.0  # seconds to wait for what an ended command has written


class LiveJob(Job):
    """Its pictures would fill a file without end. The thread that reads them touches nothing of Blender's."""

    def send(self, **command: str) -> None:
        assert self.process.stdin is not None
        with suppress(OSError, ValueError):  # it has ended, as `poll` will tell
            self.process.stdin.write(f"{json.dumps(command)}\n".encode())
            self.process.stdin.flush()

    def poll(self) -> bool:
        """Move what has come into `events`, and return whether the command has ended."""
        if ended := self.process.poll() is not None:
            self._reader.join(_LAST_LINES)
        latest = [self._latest.pop(kind, None) for kind in _LATEST_ONLY]  # first, so that no pose precedes its skeleton
        for line in [*(self._lines.popleft() for _ in range(len(self._lines))), *filter(None, latest)]:
            self.events += filter(None, [self._parse_line(line)])
        return ended

    def _start(self, words: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        self.events: list[dict[str, Any]] = []
        self._lines: deque[str] = deque()
        self._latest: dict[str, str] = {}
        process = super()._start(words, **options | {"stderr": subprocess.PIPE})
        self._reader = threading.Thread(target=self._read_lines, args=(process.stderr,), daemon=True)
        self._reader.start()
        return process

    def _read_lines(self, pipe: IO[bytes]) -> None:
        """Poses that Blender was too busy to show are dropped, so that they do not pile up."""
        with pipe:
            for line in (each.decode(errors="replace").rstrip() for each in pipe):
                if kind := next((kind for kind in _LATEST_ONLY if line.startswith(f'{{"{kind}"')), None):
                    self._latest[kind] = line
                else:
                    self._lines.append(line)
