"""The silhouette method on rendered footage: accuracy, speed, memory, and the drift of the motion cue alone."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.chart import line_chart
from benchmarks.figure import Figure
from benchmarks.hull_takes import figures, new_takes, true_joints
from quadrig.body import kinematics
from quadrig.body.skeleton import INDEX
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.take.folder import read_take
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.cropping import crop_take
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.refinement import fit_body_shape
from quadrig.methods.silhouettes.tracker import SilhouetteTracker
from quadrig.pipeline.clip_fit import LIMB_JOINTS
from quadrig.pipeline.foreground_sources import open_foregrounds
from quadrig.pipeline.given import read_start

_GREY, _GREY_HEIGHT = "takes/grey-8cam", 1.78
_METHOD = "--method=silhouettes"
_TRACKING_STAGES = ("Finding silhouettes", "Tracking", "Refining")
_PLOT = Path(__file__).resolve().parents[2] / "docs" / "images" / "silhouette-drift.svg"


def measure(bench: Bench) -> Iterator[Figure]:
    takes = new_takes(bench.data)
    yield from figures("new takes", [(quadrig.track(take, method="silhouettes"), take) for take in takes], 15)
    yield from as_published(takes)
    run = bench.track(_GREY, _METHOD)
    for name, limit in (("mean_mm", 35), ("limb_mean_deg", 6), ("worst_frame_mm", 70)):
        yield Figure(_GREY, name, run.scores[name], limit)
    yield Figure(_GREY, "peak_mb", run.cost.peak_mb, 2000)
    yield from _timed(bench.data / _GREY)
    grey = read_take(bench.data / _GREY, None)
    with ThreadPoolExecutor() as pool, crop_take(grey, open_foregrounds(grey), pool, silent) as cache:
        yield from drift(cache, bench.data / _GREY)


def as_published(takes: Sequence[Path]) -> Iterator[Figure]:
    """The paper's tracker from the true first pose, which it set manually; then after its own acquisition."""
    track = partial(quadrig.track, method="silhouettes", as_published=True)
    yield from figures("published, true start", [(track(take, start=take / "truth/start.trc"), take) for take in takes])
    runs = []
    for take in takes:
        with suppress(InputError):
            runs.append((track(take), take))
    yield Figure("published, by itself", "takes_refused", len(takes) - len(runs))
    if runs:
        yield from figures("published, by itself", runs)


def _timed(take: Path) -> Iterator[Figure]:
    """The height error, the acquisition time and the tracking speed."""
    seconds: Counter[bool] = Counter()
    since, tracking = time.perf_counter(), False

    def clock(stage: str, done: int, total: int) -> None:
        nonlocal since, tracking
        seconds[tracking] += round(1000 * (time.perf_counter() - since))
        since, tracking = time.perf_counter(), tracking or stage in _TRACKING_STAGES

    result = quadrig.track(take, method="silhouettes", progress=clock)
    clock("", 0, 0)
    yield Figure(_GREY, "height_error_cm", 100 * abs(result.body.height - _GREY_HEIGHT), 3)
    yield Figure(_GREY, "acquisition_s", seconds[False] / 1000, 60)
    yield Figure(_GREY, "tracking_frames_s", 1000 * len(result.frame_confidence) / seconds[True], at_least=8)


def drift(cache: CropCache, take: Path) -> Iterator[Figure]:
    """The paper's finding, from the true first pose: track with motion alone and with both cues, and plot the two."""
    body, start = read_start(take / "truth" / "start.trc")
    body, true = fit_body_shape(body, cache, np.array([0]), start[None], hold=True), true_joints(take)[: len(cache)]

    def errors(spatial: bool) -> Array:
        with ThreadPoolExecutor(2) as pool:
            fitter, frames = SilhouetteFitter(body, cache, extended=False), range(len(true))
            tracker = SilhouetteTracker(fitter, pool, np.random.default_rng(0), frames, start, spatial=spatial)
            poses = np.array([tracker.step(frame).pose for frame in frames])
        found = kinematics.forward(body, poses).positions[:, [INDEX[name] for name in LIMB_JOINTS]]
        return 1000 * np.linalg.norm(found - true, axis=-1).mean(axis=1)

    alone, both, second = errors(False), errors(True), round(cache.fps)
    lines = {"motion alone": alone, "motion and energy images": both}
    _PLOT.write_text(line_chart(np.arange(len(true)) / cache.fps, lines, "seconds", "mean joint error, mm"))
    yield Figure("motion alone", "last_second_mm", alone[-second:].mean(), at_least=2 * round(both[-second:].mean()))
    yield Figure("both cues", "last_second_mm", both[-second:].mean(), 35)
