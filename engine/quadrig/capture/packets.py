"""Scan a video's packets, up to any damage, without decoding them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av

from quadrig.capture import display
from quadrig.core import limits
from quadrig.core.errors import InputError

_INDEXED = (".mp4", ".mov", ".m4v")  # their index says all that FFmpeg would otherwise decode some frames to learn
_AVI_PART_SIZE = 1 << 30  # bytes; a longer AVI has an index per part, and if truncated its last part has none
_CAPTURE_RATE = "com.android.capture.fps"
# Cameras write tags in their own code pages. PyAV 19 reads past those, and has no such option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_REMEDY = "Copy it from the camera again, or convert it to H.264 in an .mp4"


@dataclass(frozen=True)
class Listing:
    """What a scan of a video's packets finds."""

    first: av.VideoFrame  # roughly decoded
    count: int  # frames
    stamps: list[int]  # in ticks and in stored order, of the frames that have one
    trusted: bool  # whether every frame has one, and the decoder shows it at that time
    tick: float  # seconds
    stated_rates: list[float]
    shortfall: float  # seconds by which the header's duration exceeds the last packet's end
    longest_run: int  # frames from one key frame to the next
    stretch: float  # the factor on the stored width that makes pixels square
    capture_rate: float  # frames a second at which a tag says that it was filmed; 0 with no tag


def open_container(path: Path) -> av.container.InputContainer:
    ending, options = path.suffix.lower(), {}
    if ending in _INDEXED:
        options["skip_frame"] = "all"
    elif ending == ".avi" and path.stat().st_size < _AVI_PART_SIZE:
        options["fflags"] = "+sortdts"  # which reads by the index, so that frames hidden by damage are still counted
    return av.open(str(path), options=options, **_ANY_TAGS)


def is_counted(container: av.container.InputContainer) -> bool:
    """Whether frames are timed by their count. An AVI stores no times of display, and FFmpeg's guesses are unsorted."""
    return container.format.name == "avi"


def readable(container: Any, stream: Any) -> Iterator[Any]:
    """The stream's packets, up to any damage that the file cannot be read past."""
    with suppress(av.FFmpegError):
        yield from container.demux(stream)


def scan(path: Path) -> Listing:
    """List a video's frames, decoding only the first."""
    try:
        with open_container(path) as container:
            if not container.streams.video:
                raise InputError(path, "it holds no video", _REMEDY)
            return _scan(path, container, container.streams.video[0])
    except (av.FFmpegError, OSError) as error:
        raise InputError(path, f"it cannot be read as video ({error.strerror or error})", _REMEDY) from error


def _scan(path: Path, container: Any, stream: Any) -> Listing:
    limits.IMAGE_SIDE.check(path, max(stream.codec_context.width, stream.codec_context.height))
    limits.FRAMES.check(path, stream.frames)
    stream.codec_context.thread_count = 1
    stream.codec_context.options = {"skip_loop_filter": "all"}  # the first picture's pixels are never read
    first, stamps, count, end, run, longest_run = None, [], 0, 0, 0, 0
    for packet in readable(container, stream):
        if first is None:
            with suppress(av.InvalidDataError):
                first = next(iter(packet.decode()), None)
        if packet.pts is not None:
            end = max(end, packet.pts + (packet.duration or 0))
        if packet.size and not packet.is_discard:
            count, run = count + 1, 1 if packet.is_keyframe else run + 1
            longest_run = max(longest_run, run)
            limits.FRAMES.check(path, count)
            stamps += [] if packet.pts is None else [packet.pts]
    if not isinstance(first, av.VideoFrame):
        raise InputError(path, "none of its frames can be decoded", _REMEDY)
    limits.IMAGE_SIDE.check(path, max(first.width, first.height))
    trusted = not is_counted(container) and len(stamps) == count and first.pts is not None
    if trusted:  # a file cut between key frames opens with some that cannot be decoded
        stamps = [stamp for stamp in stamps if stamp >= first.pts] or stamps
        count = len(stamps)
    tick = float(stream.time_base or 0)
    rates = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
    shortfall = _stated_end(stream) - end * tick if end else 0.0
    stretch = display.stretch_of(stream.sample_aspect_ratio)
    return Listing(first, count, stamps, trusted, tick, rates, shortfall, longest_run, stretch, _capture_rate(stream))


def _capture_rate(stream: Any) -> float:
    tags = {key.lower(): value for key, value in (stream.container.metadata | stream.metadata).items()}
    with suppress(KeyError, ValueError):
        return float(tags[_CAPTURE_RATE])
    return 0.0


def _stated_end(stream: Any) -> float:
    """Seconds on the file's clock at which its header has the stream end; 0 if it does not say."""
    with suppress(KeyError, ValueError):
        if stream.container.format.name.startswith("matroska"):
            hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
            return hours * 3600 + minutes * 60 + seconds
    if stream.duration and stream.frames:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
    return 0.0
