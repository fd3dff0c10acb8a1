"""All views of a take in step, decoded ahead on threads of their own."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import TypeAlias

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.footage import Frame
from quadrig.capture.take import View

Instant: TypeAlias = tuple[Frame | None, ...]
"""Each view's frame at one time."""

_AHEAD_BYTES, _AHEAD = 300e6, (3, 24)  # of pictures decoded ahead, and the fewest and most instants


def play(views: Sequence[View], times: Array) -> Generator[Instant, None, None]:
    """The instants at the rising `times`."""
    size = sum(1.5 * view.camera.size[0] * view.camera.size[1] for view in views) + 1
    with ExitStack() as stack:
        streams = [stack.enter_context(closing(view.frames_at(times))) for view in views]
        decoders = [stack.enter_context(ThreadPoolExecutor(1)) for _ in views]
        pending = deque(
            [decoder.submit(next, stream, None) for decoder, stream in zip(decoders, streams, strict=True)]
            for _ in range(int(np.clip(_AHEAD_BYTES / size, *_AHEAD)))
        )
        for _ in times:
            pending.append(
                [decoder.submit(next, stream, None) for decoder, stream in zip(decoders, streams, strict=True)]
            )
            yield tuple(future.result() for future in pending.popleft())
