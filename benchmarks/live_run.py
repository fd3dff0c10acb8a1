"""Runs `quadrig live` in real time, and reads its events as the add-on does."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def poses_of(*arguments: str | Path) -> Iterator[tuple[dict[str, Any], int]]:
    """Each pose event as it comes, with the process's number. If the command fails, so does the benchmark."""
    command = [sys.executable, "-m", "quadrig", "live", *map(str, arguments), "--progress", "json"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        assert child.stderr
        last = ""
        for last in child.stderr:
            if last.startswith('{"pose"'):
                yield json.loads(last)["pose"], child.pid
    if child.returncode:
        sys.exit(f"{' '.join(command)} failed with {child.returncode}:\n{last}")


def resident_mb(pid: int) -> float:
    """A running process's memory."""
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) * 1024 / 1e6
