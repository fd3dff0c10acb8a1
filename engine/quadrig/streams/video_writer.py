"""One camera's frames, encoded on a thread of their own into a video that stays playable if it is cut off."""

import queue
import threading
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from quadrig.capture import display
from quadrig.capture.footage import Frame

# A fragmented MP4 needs no index at its end, so a crash costs only the fragment in hand: half a second.
_MP4 = {"movflags": "+empty_moov+default_base_moof", "frag_duration": "500000", "flush_packets": "1"}
_X264 = {"preset": "ultrafast", "tune": "zerolatency", "crf": "18", "g": "30", "threads": "1"}
_TIME_BASE = Fraction(1, 90_000)
_SAME_TIME = 0.008  # seconds; a first frame this near to time zero is moved there
_WAITING_BYTES = 100e6


class VideoWriter:
    """Time zero is shared by a take's videos, and a video's is its first frame: so the first is also shown then."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.error: OSError | av.FFmpegError | None = None
        self.dropped = 0  # frames, because encoding fell behind
        self._waiting: queue.SimpleQueue[tuple[Frame, float] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def add(self, frame: Frame, time: float) -> None:
        """Queue a frame that was taken so many seconds after time zero."""
        if self._waiting.qsize() * 1.5 * frame.picture.width * frame.picture.height > _WAITING_BYTES:
            self.dropped += 1
        elif not self.error:
            self._waiting.put((frame, time))

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join()

    def _run(self) -> None:
        container, stream, last = None, None, -1
        try:
            while entry := self._waiting.get():
                picture, time = _upright(entry[0]), entry[1]
                stamps = [round(time / _TIME_BASE)]
                if container is None or stream is None:
                    container = av.open(str(self.path), "w", format="mp4", options=_MP4)
                    stream, stamps = _add_stream(container, picture), [0, *stamps] if time > _SAME_TIME else [0]
                for stamp in stamps:
                    if stamp > last:
                        picture.pts = last = stamp
                        container.mux(stream.encode(picture))
            if container and stream:
                container.mux(stream.encode(None))
                container.close()
        except (OSError, av.FFmpegError) as error:
            self.error = error
            if container:
                with suppress(OSError, av.FFmpegError):
                    container.close()


def _add_stream(container: av.container.OutputContainer, first: av.VideoFrame) -> av.VideoStream:
    stream = container.add_stream("libx264", options=_X264)
    codec = stream.codec_context
    codec.width, codec.height, codec.pix_fmt = first.width, first.height, first.format.name
    codec.colorspace, codec.color_range = first.colorspace, first.color_range
    codec.time_base = stream.time_base = _TIME_BASE
    return stream


def _upright(frame: Frame) -> av.VideoFrame:
    """A copy, since other threads read the frame. H.264 needs even sides, so an odd one loses its last pixel."""
    width, height = (side // 2 * 2 for side in display.upright_size(frame.picture, frame.turns))
    picture = av.VideoFrame(width, height, "yuv420p")
    picture.colorspace, picture.time_base = frame.picture.colorspace, _TIME_BASE
    picture.color_range = av.video.reformatter.ColorRange.JPEG if frame.full_range else frame.picture.color_range
    for source, target in zip(frame.planes, display.planes(picture), strict=True):
        target[:] = np.rot90(source, frame.turns)[: target.shape[0], : target.shape[1]]
    return picture
