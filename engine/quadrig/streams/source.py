"""One camera's pictures as they arrive."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from quadrig.capture.footage import Frame
from quadrig.streams.clock import Clock

STALL = 1.0  # seconds without a picture; Wi-Fi often holds a stream up for half of that

State: TypeAlias = Literal["waiting", "live", "stalled", "ended"]


@dataclass(frozen=True)
class Picture:
    """A frame whose `time` is when it was taken, as nearly as can be known, on the sources' clock."""

    frame: Frame
    arrival: float  # seconds on the same clock at which it reached Quadrig


class Source:
    """Keeps only its newest picture. Listeners get every picture, on the source's thread, and must not block."""

    def __init__(self, name: str, clock: Clock) -> None:
        self.name, self.clock = name, clock
        self.newest: Picture | None = None
        self.problem = ""  # why no pictures come, with a remedy, if that is known; it never holds a password
        self.failure: Exception | None = None  # what ended it, if it did not run to its end
        self.ended = False
        self._listeners: tuple[Callable[[Picture], None], ...] = ()

    @property
    def state(self) -> State:
        if self.ended:
            return "ended"
        if self.newest is None:
            return "waiting"
        return "stalled" if self.problem or self.clock.now() - self.newest.arrival > STALL else "live"

    def listen(self, listener: Callable[[Picture], None]) -> None:
        self._listeners = (*self._listeners, listener)

    def forget(self, listener: Callable[[Picture], None]) -> None:
        self._listeners = tuple(each for each in self._listeners if each != listener)

    def deliver(self, picture: Picture) -> None:
        """Make it the newest, and tell the listeners."""
        self.newest, self.problem = picture, ""
        for listener in self._listeners:
            listener(picture)
