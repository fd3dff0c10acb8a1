"""Each live method on a simulated clock, which a busy machine does not disturb: its error, and its CPU time a pose.

No frame is dropped, except where each pose is made to take 50 ms. CPU time includes decoding, and not the warm-up.
"""

import time
from collections.abc import Iterator
from statistics import fmean
from typing import Any

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.simulated_rig import SimulatedRig
from benchmarks.suites.studio import TAKES
from quadrig.core import blas
from quadrig.core.progress import silent
from quadrig.formats.take.folder import read_take
from quadrig.pipeline.threads import opencv_on_one_thread
from quadrig.settings import Settings
from quadrig.verbs.export import export
from quadrig.verbs.live.session import Session

_OTHERS = (
    ("real/balance", Settings()),
    ("home/wander", Settings(cameras=("cam1",))),
    ("takes/markers-salsa", Settings(method="markers")),
    ("takes/mono-teapot", Settings(method="mono")),
    ("takes/stereo-teapot", Settings(method="stereo")),
)


def measure(bench: Bench) -> Iterator[Figure]:
    for subject, seconds in (("the five studio takes", 0.0), ("at 50 ms a pose", 0.05)):
        errors, costs = zip(*(_simulated(bench, f"takes/{take}", Settings(), seconds) for take in TAKES), strict=True)
        yield Figure(subject, "mean_mm", fmean(errors), 30)
        yield from [Figure(subject, "CPU ms a pose", fmean(costs))] * (not seconds)
    for take, settings in _OTHERS:
        error, cost = _simulated(bench, take, settings, 0.0)
        yield Figure(take, "mean_mm", error)
        yield Figure(take, "CPU ms a pose", cost)


def _simulated(bench: Bench, take: str, settings: Settings, seconds: float) -> tuple[float, float]:
    """The error in millimetres and the CPU milliseconds of a pose, when each takes so many simulated `seconds`."""
    rig, spent = SimulatedRig.replaying(read_take(bench.data / take, settings.cameras)), []

    def listen(event: dict[str, Any]) -> None:
        if "pose" in event:
            spent.append(time.process_time())
            rig.clock.spend(seconds)

    with blas.limited(), opencv_on_one_thread():
        result = Session(rig, settings, silent, listen).run(keep=True)
    assert result
    export(result, bvh := bench.scratch / "simulated.bvh")
    scores = bench.score(bvh, take, *["--upper"] * (settings.method in ("mono", "stereo")))
    return scores["mean_mm"], 1000 * (spent[-1] - spent[0]) / (len(spent) - 1)
