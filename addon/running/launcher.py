"""The subprocess's script: `launcher.py SCRATCH WORDS...` runs the command line until Blender cancels it or is gone.

Either way it unwinds as after Ctrl-C, so that no draft, scratch folder or process of its own is left.
"""

import _thread
import os
import runpy
import shutil
import signal
import sys
import threading
import time
from typing import NoReturn

GRACE = 1.5
"""Seconds for unwinding. Blender waits meanwhile, so it is short."""

_cancelled = threading.Event()


def _watch_parent(pipe: int, relay: int, scratch: str) -> None:
    """Pass on what Blender writes, and shut down when the pipe closes, on a cancel or a crash."""
    while commands := os.read(pipe, 4096):
        os.write(relay, commands)
    _cancelled.set()
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        os.killpg(os.getpid(), signal.SIGINT)  # the job's own group, with a batch's takes and their exports
    time.sleep(GRACE)
    _clean_up_and_exit(scratch)


def _clean_up_and_exit(scratch: str) -> NoReturn:
    os.closerange(1, 3)  # Windows removes no file that is open
    shutil.rmtree(scratch, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)


def _main(scratch: str) -> None:
    parent_pipe = os.dup(0)
    own_input, relay = os.pipe()
    if "--commands" not in sys.argv:
        os.close(relay)
    os.dup2(own_input, 0)  # on Windows, loading a library hangs while standard input is read
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a Blender started in the background ignores it
    try:
        threading.Thread(target=_watch_parent, args=(parent_pipe, relay, scratch), daemon=True).start()
        runpy.run_module("quadrig", run_name="__main__", alter_sys=True)
    finally:
        if _cancelled.is_set():
            _clean_up_and_exit(scratch)


if __name__ == "__main__":
    _main(sys.argv.pop(1))
