"""The subprocess's script: the engine's command line, ended as soon as Blender is gone, even after a crash."""

import os
import runpy
import threading


def _end_with(pipe: int) -> None:
    """Blender holds the other end and never writes, so this returns only when Blender has gone."""
    os.read(pipe, 1)
    os._exit(1)


if __name__ == "__main__":
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, loading a library hangs while standard input is read
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()
    runpy.run_module("quadrig", run_name="__main__", alter_sys=True)
