"""Receive a camera's packets on one thread and decode them on another, connecting again whenever it drops out."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import av

from quadrig.capture import display
from quadrig.capture.footage import Frame
from quadrig.streams.source import Picture, Source
from quadrig.streams.timestamps import ClockOffset

SILENCE = 3.0  # seconds without a packet, after which a connection is given up
QUICK_START = {"analyzeduration": "100000", "fpsprobesize": "0"}  # or FFmpeg studies a stream for up to 5 s
_RETRY, _RETRY_REFUSED = 0.5, 15.0  # seconds; cameras lock out a client that repeats a wrong password quickly
_POLL = 0.002  # seconds between reads of a device that has nothing yet
_WAITED = 0.005  # seconds; a read that takes longer has waited for the camera
_BACKLOG = 0.5  # seconds that a packet may wait for the decoder
_LAG, _LAG_PATIENCE = 1.0, 3.0  # seconds behind, for so many seconds: connecting again empties the camera's buffer
_UNDECODED = 5.0  # seconds of packets that give no picture; a key frame usually comes in 1 or 2
_TICK = 1e-3  # seconds by which each picture is at least later than the last
_SAME_SHAPE = 0.01  # the share by which two aspect ratios may differ
_NO_TIMESTAMPS = 0x80  # FFmpeg's flag for such a format
_UNDECODABLE = "None of its video can be decoded. Set it to H.264 or MJPEG, with a key frame each second."
_TOO_BUSY = "This computer cannot decode it fast enough. Lower its resolution, or close other programs."


class Connectable(Protocol):
    def open(self) -> av.container.InputContainer: ...

    def explain(self, error: Exception) -> str:
        """Sentences with the cause and a remedy."""


class _BehindError(Exception):
    """The stream comes more slowly than it is filmed."""


@dataclass(frozen=True)
class Receiver:
    """The `Feed` of one camera."""

    camera: Connectable
    mirrored: bool = False
    latency: float = 0.0  # seconds by which its pictures are known to come late

    def __call__(self, sources: Sequence[Source], stopped: threading.Event) -> None:
        (source,) = sources
        while not stopped.is_set():
            pause = _RETRY
            try:
                with self.camera.open() as container:
                    self._receive(container, source, stopped)
            except _BehindError:
                source.problem = "Its pictures come ever later. Lower its resolution, or bring it nearer the router."
            except (av.FFmpegError, OSError, EOFError, UnicodeError) as error:
                source.problem = self.camera.explain(error)
                pause = _RETRY_REFUSED if isinstance(error, av.HTTPUnauthorizedError) else pause
            stopped.wait(pause)

    def _receive(self, container: av.container.InputContainer, source: Source, stopped: threading.Event) -> None:
        """Reading does not wait for decoding, so arrival times stay true when the computer is busy."""
        if not container.streams.video or container.streams.video[0].codec_context is None:
            raise EOFError
        stream = container.streams.video[0]
        # For MJPEG, FFmpeg makes timestamps up.
        stamped = not (container.format.flags & _NO_TIMESTAMPS or "pipe" in container.format.name)
        decoder, pending = _Decoder(stream, stamped, source, self), deque[Future[None]]()
        with ThreadPoolExecutor(1) as pool:
            for packet, is_fresh in _packets(container, stream):
                if stopped.is_set():
                    return
                pending.append(pool.submit(decoder.decode, packet, source.clock.now(), is_fresh))
                while pending and pending[0].done():
                    pending.popleft().result()
        raise EOFError


def _packets(container: av.container.InputContainer, stream: av.VideoStream) -> Iterator[tuple[av.Packet, bool]]:
    """Each packet, and whether it is fresh. The first few queued up while connecting, so their arrival is false."""
    began = heard = time.perf_counter()
    is_fresh = False
    while time.perf_counter() - heard < SILENCE:
        try:
            for packet in container.demux(stream):
                is_fresh |= time.perf_counter() - heard > _WAITED or heard - began > _BACKLOG
                if packet.size:
                    yield packet, is_fresh
                heard = time.perf_counter()
            return
        except BlockingIOError:  # a webcam's answer between pictures
            time.sleep(_POLL)


class _Decoder:
    """Turns one connection's packets into the source's pictures. When it falls behind, it skips to a key frame."""

    def __init__(self, stream: av.VideoStream, stamped: bool, source: Source, receiver: Receiver) -> None:
        self._codec, self._source, self._receiver = stream.codec_context, source, receiver
        self._codec.thread_type = "SLICE"  # a thread for each frame would hold frames back
        self._tick = float(stream.time_base or 0) * stamped
        self._stretch = display.stretch_of(stream.sample_aspect_ratio)
        self._offset, self._skipping, self._last_timely = ClockOffset(), False, source.clock.now()
        self._last_decoded = self._last_timely

    def decode(self, packet: av.Packet, arrival: float, is_fresh: bool) -> None:
        late = self._source.clock.now() - arrival > _BACKLOG
        self._skipping = late or (self._skipping and not packet.is_keyframe)
        if not self._skipping:
            with suppress(av.FFmpegError):  # a damaged packet costs only its own pictures
                for picture in self._codec.decode(packet):
                    self._last_decoded = arrival
                    if is_fresh:
                        self._deliver(picture, arrival)
        if arrival - self._last_decoded > _UNDECODED:
            self._source.problem = _TOO_BUSY if self._skipping else _UNDECODABLE

    def _deliver(self, picture: av.VideoFrame, arrival: float) -> None:
        stamped = self._tick and picture.pts is not None
        taken = self._offset.capture_time(self._tick * (picture.pts or 0), arrival) if stamped else arrival
        if arrival - taken < _LAG:
            self._last_timely = arrival
        elif arrival - self._last_timely > _LAG_PATIENCE:
            raise _BehindError
        source, (turns, mirrored) = self._source, display.orientation(picture)
        picture = display.planar(display.corrected(picture, turns, self._stretch, mirrored != self._receiver.mirrored))
        frame = Frame(taken - self._receiver.latency, picture, turns, source.name)
        if fitted := self._following(source.newest.frame, frame) if source.newest else frame:
            source.deliver(Picture(fitted, arrival))

    def _following(self, last: Frame, frame: Frame) -> Frame | None:
        """The frame later than the `last`, and of its size, which the calibration and the recording rely on."""
        picture, size = frame.picture, (last.picture.width, last.picture.height)
        if frame.turns != last.turns or abs(picture.width * size[1] / (picture.height * size[0]) - 1) > _SAME_SHAPE:
            self._source.problem = "Its picture has been turned or reshaped. Put it back as it was, or start again."
            return None
        picture = picture.reformat(*size, threads=1)
        return Frame(max(frame.time, last.time + _TICK), picture, frame.turns, frame.source)
