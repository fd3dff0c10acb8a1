"""One live session: the loop, with the commands that it obeys and the places that its poses go."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias, TypeVar

from quadrig.body.clip import Clip
from quadrig.calibration.sync import equally_long
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.methods import footage_method
from quadrig.realtime import cameras
from quadrig.realtime.history import History
from quadrig.realtime.loop import Loop
from quadrig.realtime.method import Setup
from quadrig.realtime.monitor import Listener, Monitor
from quadrig.realtime.warm_up import rehearse
from quadrig.result import Result
from quadrig.result.fingers import hand_confidence, has_fingers
from quadrig.settings import NO_CAMERAS, Settings
from quadrig.streams.rig import Rig
from quadrig.verbs.live.recording import Recordings
from quadrig.verbs.live.stages import Stages

_Send: TypeAlias = Callable[[Clip, float], None]  # takes a pose and its time
_Item = TypeVar("_Item")
_AS_STREAMED = "These are the poses as they were streamed. Tracking a recording gives a better result."


class _Stopped(Exception):
    """Ends a warm-up that is under way."""


class Session:
    """Runs once, on a rig that has not been started."""

    def __init__(
        self, rig: Rig, settings: Settings, progress: Progress,
        listener: Listener | None = None, commands: SimpleQueue[Any] | None = None, notes: Sequence[str] = (),
    ) -> None:  # fmt: skip
        self._rig, self._settings, self._progress, self._commands = rig, settings, progress, commands
        self._monitor, self._stopped = Monitor(rig, listener), threading.Event()
        self._loop, self._history = Loop(rig, self._monitor), History()
        names = [source.name for source in rig.sources]
        self._take = cameras.of_replay(rig.take) if rig.take else cameras.as_calibrated(names, settings)
        self._recordings = Recordings(rig, self._take, self._for_clips(), self._monitor)
        for note in notes:
            self._monitor.note(note)

    def run(
        self, keep: bool, record: Path | None = None, send: _Send | None = None, worker: Executor | None = None
    ) -> Result | None:
        """Track until the sources end, a command says so or Ctrl-C is pressed. With `keep`, give the poses.

        The warm-up of live cameras is worked out by the `worker`, or else on a thread of its own.
        """
        with ExitStack() as resources:
            stages = Stages(self._for_clips(), self._report, resources)
            setup = rehearse(stages.first(self._take), self._rig.take) if self._rig.take else None
            if record:
                self._recordings.start(record)
            with suppress(KeyboardInterrupt), self._rig, closing(self._recordings):
                if setup := setup or self._warm_up(stages, worker):
                    self._track(setup, keep, send)
        self._monitor.summarise()
        return self._result() if keep else None

    def _for_clips(self) -> Settings:
        """The settings without what the sources have applied already."""
        given, take = self._settings, self._rig.take
        in_step = given.offsets or given.sync == "sound" or (take and any(view.start for view in take.views))
        mirrored, sync = given.mirrored and NO_CAMERAS, "none" if in_step else given.sync
        if take and sync == "auto" and footage_method(given.method).USES_DETECTOR and not equally_long(take):
            sync = "motion"  # as `track` would, which a clip cannot show: its videos are all as long
        return replace(given, offsets=(), mirrored=mirrored, sync=sync, moving_cameras=False, camera_path=None)

    def _report(self, stage: str, done: int, total: int) -> None:
        if self._stopped.is_set():
            raise _Stopped
        self._progress(stage, done, total)

    def _warm_up(self, stages: Stages, worker: Executor | None) -> Setup | None:
        with ThreadPoolExecutor(1) as thread:
            turns = self._loop.warm_up(
                self._take.calibrated,
                lambda *seen: stages.first(cameras.as_filming(self._take, *seen)),
                worker or thread,
            )
            setup = None
            try:
                setup = next(filter(None, self._obeying(turns)), None)
            finally:
                if not setup:
                    self._stopped.set()
        return setup

    def _track(self, setup: Setup, keep: bool, send: _Send | None) -> None:
        self._take = self._recordings.take = setup.take
        for note in dict.fromkeys(setup.take.notes):
            self._monitor.note(note)
        self._progress("Live", 0, 0)
        for time, found in filter(None, self._obeying(self._loop.run(setup))):
            if send:
                send(found.clip(), time)
            if keep:
                self._history.add(time, found)

    def _obeying(self, turns: Iterator[_Item]) -> Iterator[_Item]:
        """The loop's turns, with any commands obeyed after each, until one says to stop."""
        for turn in turns:
            yield turn
            self._recordings.check()
            with suppress(Empty):
                while self._commands and not self._stopped.is_set():
                    self._obey(self._commands.get_nowait())
            if self._stopped.is_set():
                return

    def _obey(self, command: object) -> None:
        match command:
            case {"command": "record", "folder": str() | Path() as folder} if folder:
                try:
                    self._recordings.start(Path(folder))
                except InputError as error:
                    self._monitor.tell(not_recorded=str(error))
            case {"command": "stop_recording"}:
                self._recordings.close()
            case {"command": "stop"}:
                self._stopped.set()
            case _:
                remedy = 'Send a JSON object whose "command" is "stop", "stop_recording", or "record" with a "folder"'
                self._monitor.note(f"A command was not understood. {remedy}.", keep=False)

    def _result(self) -> Result:
        if not self._history:
            remedy = "Start again, and wait until it says that it is tracking"
            raise self._loop.failure or InputError("live", "it ended before any pose, so there is none to save", remedy)
        take, replayed = self._take, self._rig.take
        result = self._history.result(take, self._loop.time, self._settings)
        if replayed:
            flipped = ",".join(sorted(take.flipped)) or None
            result = replace(
                result,
                footage=tuple(view.recording.path for view in replayed.views),
                starts=tuple(view.start + more for view, more in zip(replayed.views, result.starts, strict=True)),
                settings=result.settings | {"mirrored": flipped},
            )
        return replace(result, notes=(*self._monitor.notes, *_hand_notes(result), _AS_STREAMED))


def _hand_notes(result: Result) -> list[str]:
    if not has_fingers(result):
        return []
    left, right = (hand_confidence(result) > 0).mean(axis=0)
    shares = f"The left hand's fingers were measured in {left:.0%} of the frames, and the right's in {right:.0%}."
    return [f"{shares} They need a clear, close view, and are skipped while the computer is behind."]
