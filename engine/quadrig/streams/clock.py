"""The one clock on which every source's pictures are timed."""

import threading
import time


class Clock:
    """Seconds since it was made. A test or benchmark overrides both methods to set its own pace."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()  # on Windows, `monotonic` ticks only every 16 ms

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def wait_until(self, due: float, stopped: threading.Event) -> None:
        """Return at that time, or as soon as `stopped` is set."""
        stopped.wait(max(due - self.now(), 0))
