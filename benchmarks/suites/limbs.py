"""The limbs method on rendered footage: accuracy and doubts on new takes, the paper's comparison, speed and memory."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.hull_takes import errors_mm, figures, new_takes, true_joints
from quadrig.formats.take.folder import read_take

_WALK, _BOX = "takes/walk", "takes/box"
_PRIORS = {"own walk": ("library/02_02",), "others' walks": ("07_01", "08_07", "16_15")}  # the take is of 02_01
_CAMERAS = ("cam1", "cam2", "cam3")
_SEEDS = range(3)


def measure(bench: Bench) -> Iterator[Figure]:
    takes = new_takes(bench.data)
    yield from figures("new takes", [(quadrig.track(take, method="limbs"), take) for take in takes], 20)
    yield from comparison(bench)
    run = bench.track(_BOX, "--method=limbs", f"--start={bench.data / _BOX / 'truth' / 'start.trc'}")
    yield Figure(_BOX, "mean_mm, true start", run.scores["mean_mm"], 80)
    yield Figure(_BOX, "frames_s", len(read_take(bench.data / _BOX).times) / run.cost.wall_s, at_least=15)
    yield Figure(_BOX, "peak_mb", run.cost.peak_mb, 1000)


def comparison(bench: Bench) -> Iterator[Figure]:
    """Wang et al., section 4: a walk in three cameras with no plates, as published, with and without end-effectors."""
    walk = bench.scratch / "walk"
    shutil.copytree(
        bench.data / _WALK, walk, ignore=shutil.ignore_patterns("backgrounds"), copy_function=shutil.copyfile
    )
    true = true_joints(walk)
    yield Figure("a frozen first pose", "mean_mm", 1000 * np.linalg.norm(true - true[0], axis=-1).mean())
    for label, clips in _PRIORS.items():
        prior = tuple(bench.data / "motion" / f"{clip}.bvh" for clip in clips)
        for name, guided in (("with", True), ("without", False)):
            errors = _errors(walk, prior=prior, end_effectors=guided)
            yield Figure(label, f"mean_mm, {name}", errors.mean())
            yield Figure(label, f"sd_mm, {name}", errors.std(ddof=1))


def _errors(take: Path, **options: Any) -> np.ndarray:
    """Each seed's mean error, from the true first pose."""
    options |= {"method": "limbs", "as_published": True, "cameras": _CAMERAS, "start": take / "truth" / "start.trc"}
    return np.array([errors_mm(quadrig.track(take, seed=seed, **options), take).mean() for seed in _SEEDS])
