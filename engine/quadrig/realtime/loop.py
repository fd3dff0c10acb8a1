"""The live loop: wait for the cameras, warm up, then track the newest instant for as long as pictures come."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.realtime.cameras import rate_of, size_of
from quadrig.realtime.clip import as_shown
from quadrig.realtime.history import LONGEST_GAP
from quadrig.realtime.inbox import Inbox
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.monitor import Monitor
from quadrig.realtime.pairing import Pairing
from quadrig.realtime.warm_up import Stage, WarmUp
from quadrig.streams.rig import Rig
from quadrig.streams.source import Picture

Streamed: TypeAlias = tuple[float, LivePose]
"""A pose, after its time in seconds."""
_POLL = 0.01  # seconds that a turn waits for a picture
_TO_TIME = 15  # frames from which a camera's rate is measured
_LATECOMER = 5.0  # seconds that calibrated cameras wait for one that has given nothing
_LOST_AFTER = 0.5  # seconds without a pose, after which the state says so
_SEARCHING = "Looking for the performer."
_BEHIND = (
    "The computer fell so far behind that some dropped frames count as lost. Close other programs, use fewer cameras, "
    "or record a take and track that."
)


class Loop:
    """`warm_up` and then `run` are generators that yield often, so that the caller can obey commands or stop.

    All waiting and timing goes through the rig's clock.
    """

    def __init__(self, rig: Rig, monitor: Monitor) -> None:
        self.failure: InputError | None = None  # why the warm-up has not succeeded
        self.time = 0.0  # of the last instant: seconds from a replay's start, or else from the first pose
        self._rig, self._monitor, self._inbox = rig, monitor, Inbox(rig)
        self._resized: set[int] = set()
        self._late: set[int] = set()

    def run(self, setup: Setup) -> Iterator[Streamed | None]:
        """Track until the sources end."""
        take, tracker, monitor, clock = setup.take, setup.new_tracker(), self._monitor, self._rig.clock
        pairing = Pairing(take.fps, [view.start for view in take.views])
        origin, last_found = None, -np.inf
        for pictures, ended in self._turns(take):
            for view, picture in pictures:
                pairing.add(view, picture)
            self._name_late(pairing.too_late())
            found, instant = None, pairing.newest(np.inf if ended else clock.now())
            began = clock.now()
            if instant:
                shown = zip(instant.frames, take.views, strict=True)
                found = tracker.step(replace(instant, frames=tuple(f and as_shown(f, view.video) for f, view in shown)))
                origin = self._origin(instant.time if found else None) if origin is None else origin
                self.time = 0.0 if origin is None else instant.time - origin
            if instant and found:
                last_found = clock.now()
                monitor.pose(self.time, found, instant.arrival)
                if clock.now() - began > LONGEST_GAP and _BEHIND not in monitor.notes:
                    monitor.note(_BEHIND)
            tracking = clock.now() - last_found < _LOST_AFTER
            monitor.state, monitor.message = ("tracking", "") if tracking else ("searching", _SEARCHING)
            yield (self.time, found) if found else None

    def warm_up(
        self, calibrated: bool, first_stage: Callable[[list[Frame | None], float], Stage], worker: Executor
    ) -> Iterator[Setup | None]:
        """Yields the setup last. `first_stage` is given a frame from each camera, and their rate."""
        times = [deque[float](maxlen=_TO_TIME) for _ in self._rig.sources]
        patience = self._rig.clock.now() + _LATECOMER if calibrated else np.inf
        for pictures, _ in self._turns(None):
            for view, picture in pictures:
                times[view].append(picture.frame.time)
            absent = [source.name for source, own in zip(self._rig.sources, times, strict=True) if len(own) < _TO_TIME]
            if not absent or (self._rig.clock.now() > patience and len(times) - len(absent) >= 2):
                break
            self._monitor.message = f"Waiting for pictures from {', '.join(absent)}."
            self.failure = InputError(", ".join(absent), "too few pictures came", "Check that the camera is filming")
            yield None
        else:
            return
        rate = max(rate_of(own) for own in times if len(own) == _TO_TIME)
        frames = [source.newest.frame if source.newest else None for source in self._rig.sources]
        yield from self._run_stages(WarmUp(first_stage(frames, rate), worker))

    def _run_stages(self, warm_up: WarmUp) -> Iterator[Setup | None]:
        for pictures, _ in self._turns(warm_up.stage.take):
            for view, picture in sorted(pictures, key=lambda each: each[1].frame.time):
                warm_up.add(view, picture.frame)
            setup = warm_up.poll(self._rig.clock.now())
            self._monitor.state, self._monitor.message = warm_up.stage.state, warm_up.message
            self.failure = warm_up.failure
            yield setup
            if setup:
                return

    def _turns(self, take: Take | None) -> Iterator[tuple[list[tuple[int, Picture]], bool]]:
        """The new pictures that fit the take's cameras, with each one's camera, and whether they are the last."""
        ended = False
        while not ended:
            ended, pictures = self._rig.ended, self._inbox.receive(_POLL)
            yield [each for each in pictures if take is None or self._fits(take, *each)], ended
            self._monitor.update()

    def _fits(self, take: Take, view: int, picture: Picture) -> bool:
        """A phone that is turned, or reconnects with other settings, no longer has its calibration."""
        size, wanted = size_of(picture.frame), take.views[view].camera.size
        if size == wanted:
            self._resized.discard(view)
        elif view not in self._resized:
            self._resized.add(view)
            name, change = self._rig.sources[view].name, "now gives {}x{} and not {}x{}".format(*size, *wanted)
            self._monitor.note(f"Camera {name} {change}, so it is left out until it is set back.")
        return size == wanted

    def _name_late(self, views: list[int]) -> None:
        for view in set(views) - self._late:
            name, remedy = self._rig.sources[view].name, "Lower its resolution, or connect it by cable"
            self._monitor.note(f"Camera {name} is too far behind the others to be used. {remedy}.")
        self._late.update(views)

    def _origin(self, first_pose: float | None) -> float | None:
        """Time zero on the clock. In a replay it is the first frame of the camera that started last."""
        if (take := self._rig.take) is None:
            return first_pose
        firsts = self._inbox.first_times
        return firsts[min(firsts, key=lambda view: take.views[view].start)]
