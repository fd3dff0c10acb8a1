"""Speed at draft quality, from keypoints, at start-up, and with many cameras."""

import sys
import time
from collections.abc import Iterator
from statistics import fmean

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.process import run_measured
from benchmarks.suites.studio import TAKES
from quadrig.formats.take_folder import read_take

_LONG, _MANY = "takes/long", "takes/dance-16cam"


def measure(bench: Bench) -> Iterator[Figure]:
    drafts = [bench.track(f"takes/{take}", "--quality=draft").scores["mean_mm"] for take in TAKES]
    yield Figure("the five, draft", "mean_mm", fmean(drafts), 35)
    cost = bench.track(_LONG, "--quality=draft").cost
    yield Figure(f"{_LONG}, draft", "frames_per_s", len(read_take(bench.data / _LONG).times) / cost.wall_s, at_least=30)
    yield Figure(f"{_LONG}, draft", "peak_mb", cost.peak_mb)

    quadrig.track(bench.data / "real/balance-openpose")
    began = time.perf_counter()
    quadrig.track(bench.data / "real/balance-openpose")
    yield Figure("real/balance-openpose", "s after start-up", time.perf_counter() - began, 0.8)
    yield Figure("quadrig --help", "wall_s", run_measured(sys.executable, "-m", "quadrig", "--help")[0].wall_s, 0.3)
    loading = "import quadrig.verbs.track, quadrig.methods.markerless"
    yield Figure("loading the tracker", "wall_s", run_measured(sys.executable, "-c", loading)[0].wall_s, 1.5)

    few, many = bench.track(_MANY, "--cameras=cam1,cam5,cam9,cam13").cost, bench.track(_MANY).cost
    yield Figure(_MANY, "16 cameras / 4", many.wall_s / few.wall_s, 4.5)
