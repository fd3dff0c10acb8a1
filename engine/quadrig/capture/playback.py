"""All views of a take in step, decoded ahead on threads of their own."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import TypeAlias

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.footage import Frame
from quadrig.capture.take import View

Instant: TypeAlias = tuple[Frame | None, ...]
"""Each view's frame at one time."""

_AHEAD_BYTES, _AHEAD = 300e6, (3, 24)  # of pictures decoded ahead, and the fewest and most instants


def play(views: Sequence[View], times: Array, rough: bool = False) -> Generator[Instant, None, None]:
    """The instants at the rising `times`. Decoding starts at once, so close it. For `rough`, see `Video.frames`."""
    instants = _started(views, times, rough)
    next(instants)
    return instants


def _started(views: Sequence[View], times: Array, rough: bool) -> Generator[Instant, None, None]:
    """An empty instant once the decoders are at work, and then the real ones."""
    size = sum(1.5 * view.camera.size[0] * view.camera.size[1] for view in views) + 1
    with ExitStack() as stack:
        streams = [stack.enter_context(closing(view.frames_at(times, rough))) for view in views]
        decoders = [ThreadPoolExecutor(1) for _ in views]
        for decoder in decoders:
            stack.callback(decoder.shutdown, cancel_futures=True)

        def order() -> list[Future[Frame | None]]:
            return [decoder.submit(next, stream, None) for decoder, stream in zip(decoders, streams, strict=True)]

        pending = deque(order() for _ in range(int(np.clip(_AHEAD_BYTES / size, *_AHEAD))))
        yield ()
        for _ in times:
            pending.append(order())
            yield tuple(future.result() for future in pending.popleft())
