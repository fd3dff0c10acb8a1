"""A take played at its own pace, as if its cameras were filming now."""

import threading
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.capture.thumbnails import NoThumbnails
from quadrig.core.errors import InputError
from quadrig.streams.clock import Clock
from quadrig.streams.rig import Rig
from quadrig.streams.source import Picture, Source


def replay(take: Take, clock: Clock) -> Rig:
    """One thread delivers all the views' frames in order of time, so a clock that is not real sets the whole pace."""
    if not take.has_video:
        raise InputError(take.folder, "it has no videos to replay", "Choose a take with a video for each camera")
    sources = [Source(camera.name, clock) for camera in take.cameras]
    return Rig([(partial(_feed, take, clock), sources)], clock, take)


def _feed(take: Take, clock: Clock, sources: Sequence[Source], stopped: threading.Event) -> None:
    began = None
    views = [replace(view, thumbnails=NoThumbnails()) for view in take.views]  # or memory would grow as it plays
    with closing(play(views, take.times)) as instants:
        for instant in instants:
            began = clock.now() if began is None else began
            frames = zip(instant, take.views, sources, strict=True)
            timed = [(replace(each, time=began + each.time - view.start), to) for each, view, to in frames if each]
            for frame, source in sorted(timed, key=lambda pair: pair[0].time):
                clock.wait_until(frame.time, stopped)
                if stopped.is_set():
                    return
                if source.newest is None or frame.time > source.newest.frame.time:  # a slower camera repeats frames
                    source.deliver(Picture(frame, clock.now()))
