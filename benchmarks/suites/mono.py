"""The mono method on rendered footage: accuracy over five seeds, speed and memory."""

import time
from collections.abc import Iterator

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure

_TAKE = "takes/mono-teapot"
_HEIGHT = 1.68  # metres
_SEEDS = range(5)


def measure(bench: Bench) -> Iterator[Figure]:
    take = bench.data / _TAKE
    start, truth = take / "truth/start.trc", take / "truth/joints.trc"
    cost = bench.track(_TAKE, "--method=mono", f"--start={start}").cost
    rates = []
    for name, settings, limit in (
        ("--start", {"start": start}, 65),
        ("--as-published --start", {"start": start, "as_published": True}, None),
        ("--height", {"height": _HEIGHT}, None),
    ):
        errors = []
        for seed in _SEEDS:
            began = time.perf_counter()
            result = quadrig.track(take, method="mono", seed=seed, **settings)  # type: ignore[arg-type]
            if limit:
                rates.append(len(result.frame_confidence) / (time.perf_counter() - began))
            errors.append(quadrig.evaluate(result, truth, upper=True)["mean_mm"])
        yield Figure(name, "mean_mm", sum(errors) / len(errors))
        yield Figure(name, "mean_mm, worst seed", max(errors), limit)
    yield Figure(_TAKE, "frames_s", sorted(rates)[len(rates) // 2], at_least=200)
    yield Figure(_TAKE, "peak_mb", cost.peak_mb, 1000)
