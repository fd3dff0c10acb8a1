"""While numba compiles the kernels, the user is told, and a cache with no room for them is no error."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from quadrig.progress import Progress

STAGE = "Compiling (first run only)"


class _Announcer(event.Listener):
    """numba tells its listeners only of kernels that it did not find in its cache."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._stage = progress, ""
        self._told_in: set[str] = set()

    def report(self, stage: str, done: int, total: int) -> None:
        self._stage = stage
        self._progress(stage, done, total)

    def on_start(self, compilation: Any) -> None:
        kernel = compilation.data["dispatcher"]
        if kernel.py_func.__module__.startswith("quadrig."):
            _forgive_saving(kernel)
            if self._stage not in self._told_in:
                self._told_in.add(self._stage)
                self._progress(STAGE, 0, 0)

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def announced(progress: Progress) -> Iterator[Progress]:
    """Gives the `progress` to use in the block: it also reports compiling, once for each stage that waits on it."""
    announcer = _Announcer(progress)
    with event.install_listener("numba:compile", announcer):
        yield announcer.report


def _forgive_saving(kernel: Any) -> None:
    """numba lets the error of a full disk through, although the kernel is ready. It has no setting for this."""
    store = getattr(kernel, "_cache", None)
    if store is None:
        return

    def save(*arguments: object) -> None:
        with suppress(OSError):
            type(store).save_overload(store, *arguments)

    store.save_overload = save
