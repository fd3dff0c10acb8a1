"""Cameras on a simulated clock, so that a live session gives the same poses on any computer, however busy."""

import heapq
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.streams.clock import Clock
from quadrig.streams.rig import Rig
from quadrig.streams.source import Picture, Source


class SimulatedClock(Clock):
    """Time passes only in waiting, or by `spend`. Pictures are delivered as it reaches their arrivals."""

    def __init__(self) -> None:
        self._time = 0.0
        self._coming: Iterator[tuple[Source, Picture]] = iter(())
        self._next: tuple[Source, Picture] | None = None

    @property
    def is_over(self) -> bool:
        """Whether every picture has been delivered."""
        return self._next is None

    def schedule(self, pictures: Iterator[tuple[Source, Picture]]) -> None:
        """Deliver these, which are in order of arrival."""
        self._coming, self._next = pictures, next(pictures, None)

    def now(self) -> float:
        return self._time

    def wait_until(self, due: float, stopped: threading.Event) -> None:
        if not stopped.is_set():
            self.spend(max(min(due, self._next[1].arrival if self._next else due) - self._time, 0))

    def spend(self, seconds: float) -> None:
        """Let time pass, as work would."""
        self._time += seconds
        while self._next and self._next[1].arrival <= self._time + 1e-9:
            self._next[0].deliver(self._next[1])
            self._next = next(self._coming, None)


class SimulatedRig(Rig):
    """Gives each named camera's pictures at their arrivals. With a `take`, it counts as that take's replay."""

    clock: SimulatedClock

    def __init__(self, names: Sequence[str], pictures: Sequence[Iterable[Picture]], take: Take | None = None) -> None:
        super().__init__([], SimulatedClock(), take)
        self.sources = tuple(Source(name, self.clock) for name in names)
        streams = map(_from, self.sources, pictures)
        self.clock.schedule(heapq.merge(*streams, key=lambda each: each[1].arrival))

    @classmethod
    def replaying(cls, take: Take) -> "SimulatedRig":
        """A synchronised take."""
        names = [camera.name for camera in take.cameras]
        return cls(names, [on_time(view.frames_at(take.times), -view.start) for view in take.views], take)

    @property
    def ended(self) -> bool:
        return self.clock.is_over


class AtOnce(Executor):
    """Does each job as it is submitted, which takes no simulated time."""

    def submit(self, job: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(job(*arguments, **keywords))
        except Exception as error:
            future.set_exception(error)
        return future


def on_time(frames: Iterable[Frame | None], delay: float = 0.0) -> Iterator[Picture]:
    """Frames that are stamped, and arrive, `delay` seconds after their own times."""
    return (Picture(replace(frame, time=frame.time + delay), frame.time + delay) for frame in frames if frame)


def _from(source: Source, pictures: Iterable[Picture]) -> Iterator[tuple[Source, Picture]]:
    return ((source, picture) for picture in pictures)
