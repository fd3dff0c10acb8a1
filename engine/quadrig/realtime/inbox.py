"""Carry pictures from the sources' threads to the loop's."""

import threading
from collections import deque
from functools import partial

from quadrig.streams.rig import Rig
from quadrig.streams.source import Picture

_MOST = 16  # pictures of one camera; the oldest are dropped while the loop is busy for longer


class Inbox:
    """Make it before the rig starts."""

    def __init__(self, rig: Rig) -> None:
        self.first_times: dict[int, float] = {}  # of each camera's first frame, on the sources' clock
        self._clock, self._arrived = rig.clock, threading.Event()
        self._queues: list[deque[Picture]] = [deque(maxlen=_MOST) for _ in rig.sources]
        for view, source in enumerate(rig.sources):
            source.listen(partial(self._put, view))

    def receive(self, timeout: float) -> list[tuple[int, Picture]]:
        """Each picture since the last call, with its camera's index. It waits up to `timeout` seconds for the first."""
        self._clock.wait_until(self._clock.now() + timeout, self._arrived)
        self._arrived.clear()
        return [(view, queue.popleft()) for view, queue in enumerate(self._queues) for _ in range(len(queue))]

    def _put(self, view: int, picture: Picture) -> None:
        self.first_times.setdefault(view, picture.frame.time)
        self._queues[view].append(picture)
        self._arrived.set()
