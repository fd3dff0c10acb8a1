"""When a picture was taken, from the camera's own timestamp and the time of its arrival."""

import math

_DRIFT = 1e-3  # seconds a second; ten times what two quartz clocks differ by
_JUMP = 0.5  # seconds; a timestamp that goes back by more has been reset, and not just reordered


class ClockOffset:
    """The least delay so far, relaxed slowly for drift: jitter only ever adds to a delay, so the least is the truest.

    The delay that all of a camera's pictures share cannot be seen from here.
    """

    def __init__(self) -> None:
        self._offset, self._stamp, self._arrival = math.inf, -math.inf, 0.0

    def capture_time(self, stamp: float, arrival: float) -> float:
        """`stamp`, in seconds on the camera's clock, on the clock of `arrival`. It is never later than that."""
        relaxed = math.inf if stamp < self._stamp - _JUMP else self._offset + _DRIFT * (arrival - self._arrival)
        self._offset, self._stamp, self._arrival = min(relaxed, arrival - stamp), stamp, arrival
        return stamp + self._offset
