"""The stages before tracking, each of which learns from a short clip, and is tried again on a later one if it fails."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from quadrig.capture.footage import Frame
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.realtime.clip import ClipCollector
from quadrig.realtime.method import Setup

RETRY = 0.3
"""Seconds from one search for the performer to the next, which leaves the cores to the cameras meanwhile."""


@dataclass(frozen=True)
class Stage:
    """One step towards a `Setup`."""

    state: Literal["calibrating", "searching"]
    request: str  # what the performer should do
    take: Take  # the cameras as they are known so far, with `HeldVideo`s
    seconds: float  # of the clip
    learn: Callable[[Take], "Stage | Setup"]  # from the clip; an `InputError` asks for another
    rate: float | None = None  # the clip's frames a second, if it need not have them all


class WarmUp:
    """Runs the stages on live frames. Learning is done by the `worker`, so that the cameras' pictures keep showing."""

    def __init__(self, stage: Stage, worker: Executor) -> None:
        self.stage, self._worker = stage, worker
        self.failure: InputError | None = None  # why this stage's last attempt failed
        self._collector = ClipCollector(stage.take, stage.seconds, stage.rate)
        self._learning: Future[Stage | Setup] | None = None
        self._rests_until = -float("inf")

    @property
    def message(self) -> str:
        """What is happening, for the performer."""
        if self.failure:
            return f"{self.stage.request} The last try failed: {self.failure}"
        return "Working on what was filmed." if self._learning and self.stage.seconds else self.stage.request

    def add(self, view: int, frame: Frame) -> None:
        """Offer a camera's next frame."""
        if not self._learning and frame.time >= self._rests_until:
            self._collector.add(view, frame)
            if self._collector.is_full:
                self._learning = self._worker.submit(self.stage.learn, self._collector.clip())

    def poll(self, now: float) -> Setup | None:
        """The setup, once the last stage has given it."""
        if not (self._learning and self._learning.done()):
            return None
        learning, self._learning = self._learning, None
        try:
            learnt = learning.result()
        except InputError as error:
            self.failure, self._rests_until = error.with_traceback(None), now + RETRY  # the traceback holds the clip
        else:
            if isinstance(learnt, Setup):
                return learnt
            self.stage, self.failure = learnt, None
        self._collector = ClipCollector(self.stage.take, self.stage.seconds, self.stage.rate)
        return None


def rehearse(stage: Stage, take: Take) -> Setup:
    """Run the stages on the first seconds of a take that they succeed on. A replay would be over before they were."""
    begin, failure = 0.0, None
    while True:
        collector = ClipCollector(stage.take, stage.seconds, stage.rate)
        with closing(play(take.views, take.times[take.times >= begin])) as instants:
            for frames in instants:
                for index, (view, frame) in enumerate(zip(take.views, frames, strict=True)):
                    if frame:
                        collector.add(index, Frame(frame.time - view.start, frame.picture, frame.turns))
                if collector.is_full:
                    break
        try:
            learnt = stage.learn(collector.clip())
        except InputError as error:
            begin, failure = begin + max(stage.seconds, RETRY), failure or error
            if begin + stage.seconds / 2 > take.times[-1]:
                raise failure from None
        else:
            if isinstance(learnt, Setup):
                return learnt
            stage, failure = learnt, None
