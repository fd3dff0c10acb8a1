"""The mono method on rendered footage at 320x240, scored on the shoulders, elbows and wrists.

The six takes of `upper_body_takes` and the turning one are given the height and a calibration, and nothing of the
truth. "Aligned" is after one turn and shift of the whole take, as the default method's single views are scored.

As published, it is measured as Li and Kulić do: from the true first pose and bones, on their eight joints, with the
mean of ten runs. `mono-teapot` has their clip, and the filter's unstated constants were chosen on it.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.upper_body_takes import ARMS, MONO, TURNING, doubt_figures, mean_mm, paired
from quadrig.body import kinematics
from quadrig.body.skeleton import INDEX
from quadrig.core.arrays import Array
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.methods.mono.observations import Observer
from quadrig.methods.mono.published_tracker import PublishedTracker
from quadrig.methods.mono.start import initialise
from quadrig.result import Result
from quadrig.settings import Settings

TEAPOT = "takes/mono-teapot"
_HEIGHT = 1.68  # metres
_EIGHT = (*ARMS, "Hips", "Head")
_RUNS = 10
_WRONG = 0.3  # metres, as for the default method's single views


class PublishedTrial:
    """The paper's experiment on one take, whose frames are measured once."""

    def __init__(self, folder: Path) -> None:
        take, truth = read_take(folder), read_trc(folder / "truth/joints.trc")
        self._settings = Settings(method="mono", as_published=True, start=folder / "truth/start.trc")
        observer, samples = Observer.learn(take, self._settings)
        self._scene, self._fps = initialise(take, self._settings, samples, observer.size), take.fps
        self._observations = list(filter(None, observer.observe(take)))
        self.true = truth.positions[:, [truth.names.index(name) for name in _EIGHT]]

    def runs(self, particles: int | None = None, edge_weight: float | None = None) -> Array:
        """(runs, frames, 8, 3) the joints that it finds."""
        runs = []
        for seed in range(_RUNS):
            settings = replace(self._settings, seed=seed, particles=particles, edge_weight=edge_weight)
            tracker = PublishedTracker(self._scene, settings, self._fps)
            poses = np.array([tracker.step(each).pose for each in self._observations])
            runs.append(kinematics.forward(self._scene.start.model.shape.body, poses).positions)
        return np.array(runs)[:, :, [INDEX[name] for name in _EIGHT]]


def measure(bench: Bench) -> Iterator[Figure]:
    yield from _unseen(bench)
    yield from _turning(TURNING.take(bench.data))
    yield from _as_published(bench)
    rates = []
    for seed in range(3):
        began = time.process_time()
        result = quadrig.track(bench.data / TEAPOT, method="mono", height=_HEIGHT, seed=seed)
        rates.append(len(result.frame_confidence) / (time.process_time() - began))
    yield Figure(TEAPOT, "frames_s", float(np.median(rates)), at_least=200)
    yield Figure(TEAPOT, "peak_mb", bench.track(TEAPOT, "--method=mono").cost.peak_mb, 1000)


def _aligned_mm(result: Result, take: Path) -> float:
    return quadrig.evaluate(result, take / "truth/joints.trc", upper=True, align="heading")["mean_mm"]


def _unseen(bench: Bench) -> Iterator[Figure]:
    runs, rows = [], []
    for case in MONO:
        take = case.take(bench.data)
        result = quadrig.track(take, method="mono", height=case.height)
        runs.append((result, take))
        rows.append((mean_mm(*paired(result, take)), _aligned_mm(result, take)))
        yield Figure(case.name, "mean_mm", rows[-1][0])
        yield Figure(case.name, "mean_mm, aligned", rows[-1][1])
    for name, mean in zip(("mean_mm", "mean_mm, aligned"), np.mean(rows, axis=0), strict=True):
        yield Figure("six takes", name, mean, 55)
    yield from doubt_figures("six takes", runs, _WRONG)


def _turning(take: Path) -> Iterator[Figure]:
    result = quadrig.track(take, method="mono", height=TURNING.height)
    lines = (joints[:, 0] - joints[:, 3] for joints in paired(result, take))
    found, true = (np.degrees(np.arctan2(line[:, 1], line[:, 0])) for line in lines)
    yield Figure("turning", "mean_mm, aligned", _aligned_mm(result, take))
    yield Figure("turning", "heading error, deg", np.abs(found - true).mean())
    yield Figure("turning", "if it never turned", np.abs(true).mean())


def _as_published(bench: Bench) -> Iterator[Figure]:
    trial = PublishedTrial(bench.data / TEAPOT)
    found, true = trial.runs(), trial.true
    yield Figure("teapot, as published", "mean_mm", mean_mm(found, true), 70)
    yield Figure("teapot, as published", "arms alone", mean_mm(found[:, :, :6], true[:, :6]))
    yield Figure("teapot, as published", "without depth", mean_mm(found[..., ::2], true[..., ::2]))
    yield Figure("teapot, frozen", "mean_mm", mean_mm(true[:1], true))
    trials = [PublishedTrial(case.take(bench.data)) for case in MONO]
    yield Figure("six takes, as published", "mean_mm", float(np.mean([mean_mm(t.runs(), t.true) for t in trials])))
    yield Figure("six takes, frozen", "mean_mm", float(np.mean([mean_mm(t.true[:1], t.true) for t in trials])))
