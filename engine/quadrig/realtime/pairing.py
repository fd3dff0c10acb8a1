"""Group pictures into instants. Only the newest instant is given, so a slow tracker drops frames and never lags."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.streams.source import Picture

_GAPS = 5  # between a camera's frames, from which its own interval is judged
_SLOW = 1.5  # times the fastest camera's interval
# In frame intervals:
_PATIENCE = 0.75  # past when a camera's next picture is due, for which the others wait for it
_NEAREST_STEP = 0.75  # from one instant to the next, so that faster cameras are thinned out
_FARTHEST_FRAME = 0.75  # from an instant to a frame that shows it
_HURRY = 0.25  # from an instant's last picture to the start of its tracking
# In seconds:
_BACKLOG, _MOST_LATE = 0.1, 0.6  # by which a camera's pictures may come later than another's: for a moment, and always
_STEADY = 1.0  # for which they must have come late, for it to count as always


@dataclass(frozen=True)
class Instant:
    """One moment in every view that shows it."""

    time: float  # seconds
    frames: tuple[Frame | None, ...]
    lags: Array  # (cameras,) seconds by which each frame is later than `time`, as cameras do not expose together
    arrival: float = 0.0  # when the first of its frames arrived, on the sources' clock
    hurried: bool = False  # whether it has had to wait, so that a quick estimate may save the next one

    def steps_after(self, time: float, fps: float) -> int:
        """The frame intervals since an earlier instant: 1 unless some were dropped."""
        return max(round((self.time - time) * fps), 1)


class Pairing:
    """Makes up to about `fps` instants a second. A camera's frames are stamped its `delays` seconds after the event."""

    def __init__(self, fps: float, delays: Sequence[float]) -> None:
        self._interval, self._delays = 1 / fps, delays
        self._waiting: list[deque[Picture]] = [deque() for _ in delays]
        self._latest: list[Picture | None] = [None] * len(delays)
        self._lateness, self._on_time = np.full(len(delays), np.inf), np.full(len(delays), -np.inf)
        self._gaps = [deque([self._interval], maxlen=_GAPS) for _ in delays]  # seconds between a camera's frames
        self._first_arrival = self._last_time = -np.inf

    def add(self, view: int, picture: Picture) -> None:
        """Queue a camera's picture, and forget those of its pictures that are too old to be tracked."""
        if not any(self._latest):
            self._first_arrival = picture.arrival
        if before := self._latest[view]:
            self._gaps[view].append(picture.frame.time - before.frame.time)
        waiting, self._latest[view] = self._waiting[view], picture
        waiting.append(picture)
        self._lateness[view] = picture.arrival - picture.frame.time
        if self._lateness[view] - self._lateness.min() <= _BACKLOG:
            self._on_time[view] = picture.arrival
        oldest = picture.frame.time - _MOST_LATE - _BACKLOG - (max(self._delays) - self._delays[view])
        while waiting[0].frame.time < oldest:
            waiting.popleft()

    def newest(self, now: float) -> Instant | None:
        """The newest moment that every flowing camera has reached, if it is a new one. Older pictures are dropped."""
        moment = self._reached(now) if any(self._waiting) else None
        if moment is None or moment - self._last_time < _NEAREST_STEP * self._interval:
            return None
        chosen = [self._take_nearest(view, moment) for view in range(len(self._waiting))]
        times = np.array([self._time(view, picture) if picture else np.nan for view, picture in enumerate(chosen)])
        time = float(np.clip(np.nanmean(times), moment - self._interval / 2, moment + self._interval / 5))  # in order
        self._last_time, arrivals = moment, [picture.arrival for picture in chosen if picture]
        frames = tuple(picture.frame if picture else None for picture in chosen)
        hurried = now - max(arrivals) > _HURRY * self._interval
        return Instant(time, frames, np.nan_to_num(times - time), min(arrivals), hurried)

    def too_late(self) -> list[int]:
        """The cameras whose pictures keep coming too late to be waited for."""
        return [view for view in range(len(self._latest)) if self._is_steady(view) and self._trails(view)]

    def _is_steady(self, view: int) -> bool:
        latest = self._latest[view]
        return bool(latest and latest.arrival - self._on_time[view] > _STEADY)

    def _trails(self, view: int) -> bool:
        return bool(self._lateness[view] - self._lateness.min() > (_MOST_LATE if self._is_steady(view) else _BACKLOG))

    def _time(self, view: int, picture: Picture) -> float:
        return picture.frame.time - self._delays[view]

    def _reached(self, now: float) -> float | None:
        """The fastest cameras set the moment. A slower one is waited for only if its next frame will show it."""
        views = range(len(self._waiting))
        gaps = [max(median_low(each), self._interval) for each in self._gaps]
        flowing = [view for view in views if self._is_flowing(view, now, gaps[view])]
        flowing = flowing or [view for view in views if self._waiting[view]]
        fast = [view for view in flowing if gaps[view] < _SLOW * min(gaps[each] for each in flowing)]
        if not all(self._waiting[view] for view in fast):
            return None
        moment = min(self._time(view, self._waiting[view][-1]) for view in fast)
        slow = ((view, self._latest[view]) for view in flowing if view not in fast)
        next_times = [self._time(view, latest) + gaps[view] for view, latest in slow if latest]
        return None if min(next_times, default=np.inf) < moment + self._interval / 2 else moment

    def _is_flowing(self, view: int, now: float, gap: float) -> bool:
        """Whether a camera is worth waiting for: neither silent, nor working off a backlog."""
        due = latest.arrival + gap if (latest := self._latest[view]) else self._first_arrival
        return now < due + _PATIENCE * self._interval and not (latest and self._trails(view))

    def _take_nearest(self, view: int, moment: float) -> Picture | None:
        """The camera's picture of that moment, if it has one. It leaves the queue, with all before it."""
        waiting = self._waiting[view]
        nearest = min(waiting, key=lambda picture: abs(self._time(view, picture) - moment), default=None)
        if nearest and abs(self._time(view, nearest) - moment) > _FARTHEST_FRAME * self._interval:
            nearest = None
        while waiting and self._time(view, waiting[0]) <= (self._time(view, nearest) if nearest else moment):
            waiting.popleft()
        return nearest
