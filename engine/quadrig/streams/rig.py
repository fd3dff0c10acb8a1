"""Several sources on one clock, and the threads that feed them."""

import threading
from collections.abc import Callable, Sequence
from typing import Self, TypeAlias

from quadrig.capture.take import Take
from quadrig.streams.clock import Clock
from quadrig.streams.source import Source

_PATIENCE = 1.0  # seconds to wait for a thread, which FFmpeg may hold until a silent camera times out

Feed: TypeAlias = Callable[[Sequence[Source], threading.Event], None]
"""Delivers pictures to its sources until it runs out or the event is set."""


class Rig:
    """Nothing is read until `start`, or `with`, so that listeners can be added first."""

    def __init__(self, feeds: Sequence[tuple[Feed, Sequence[Source]]], clock: Clock, take: Take | None = None) -> None:
        self.sources = tuple(source for _, sources in feeds for source in sources)
        self.clock = clock
        self.take = take  # the one that is replayed, with a view for each source
        self._stopped = threading.Event()
        self._threads = [threading.Thread(target=self._run, args=each, daemon=True) for each in feeds]

    @property
    def ended(self) -> bool:
        """Whether no more pictures will come. Raises what made a source fail."""
        for source in self.sources:
            if source.failure:
                raise source.failure
        return all(source.ended for source in self.sources)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._stopped.set()
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(_PATIENCE / len(self._threads))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, feed: Feed, sources: Sequence[Source]) -> None:
        try:
            feed(sources, self._stopped)
        except Exception as error:  # raised again by `ended`, on the thread that can report it
            sources[0].failure = error
        finally:
            for source in sources:
                source.ended = True
