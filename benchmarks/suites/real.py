"""Real footage, with no flags, against another tool's estimate of the joints."""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.figure import Figure


def measure(bench: Bench) -> Iterator[Figure]:
    yield from bench.accuracy("real/balance", mean_mm=50, worst_frame_mm=75)
    yield from bench.accuracy("real/two-phones", mean_mm=45, worst_frame_mm=None)
