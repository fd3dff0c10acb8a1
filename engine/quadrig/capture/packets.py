"""Reading a video's packets as far as they go, and telling which are missing."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import av
import numpy as np

from quadrig.arrays import Array

_HOLE = 5  # frames missing in a row; a busy phone drops fewer


def readable(container: Any, stream: Any) -> Iterator[Any]:
    """The stream's packets, up to any damage that the file cannot be read past."""
    with suppress(av.FFmpegError):
        yield from container.demux(stream)


def across_holes(times: Array, stated: list[float], tick: float) -> tuple[float, set[float]] | None:
    """The stated rate and the ends of each hole, if the frames keep to that rate but for stretches that are gone."""
    for rate in stated:
        numbers = np.rint(times * rate)
        steps = np.diff(numbers)
        holes = np.flatnonzero(steps > _HOLE)
        if len(holes) and np.median(steps) == 1 and np.abs(times - numbers / rate).max() <= max(tick, 0.1 / rate):
            return rate, {*(times[holes] + 1 / rate).tolist(), *(times[holes + 1] - 1 / rate).tolist()}
    return None


def promised_end(stream: Any) -> float:
    """Seconds on the file's clock at which its header has the stream end; 0 if it does not say."""
    with suppress(KeyError, ValueError):
        if stream.container.format.name.startswith("matroska"):
            hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
            return hours * 3600 + minutes * 60 + seconds
    if stream.duration and stream.frames:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
    return 0.0
