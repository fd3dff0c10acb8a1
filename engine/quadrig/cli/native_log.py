"""Keeps what compiled libraries log off standard error, where it would break bars and JSON. LiteRT has no switch."""

import faulthandler
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

_STDERR = 2  # the file descriptor


@contextmanager
def held_back() -> Iterator[None]:
    """Let only Python write to standard error. The rest is shown if the block fails, as it may say why."""
    original = sys.__stderr__
    if original is None or original is not sys.stderr:  # a caller has taken it over
        yield
        return
    original.flush()
    with (
        tempfile.TemporaryFile() as log,
        os.fdopen(os.dup(_STDERR), "w", buffering=1, encoding=original.encoding, errors="backslashreplace") as shown,
        redirect_stderr(shown),
    ):
        os.dup2(log.fileno(), _STDERR)
        faulthandler.enable(shown)  # a native crash would otherwise say nothing
        try:
            yield
        except Exception:
            log.seek(0)
            shown.write(log.read().decode(errors="replace"))
            raise
        finally:
            faulthandler.disable()
            os.dup2(shown.fileno(), _STDERR)
