"""Six new takes for `silhouettes` and `limbs`, of people whom nothing was tuned on, and how results are scored."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.rendered_take import render
from quadrig.core.arrays import Array
from quadrig.formats.motion.trc import read_trc
from quadrig.pipeline.clip_fit import LIMB_JOINTS
from quadrig.result import Result
from quadrig.result.doubts import find_doubts

# Rig (four colour cameras, or eight grey ones as in Sundaresan's paper), avatar, height, clip, and seconds into it.
_TAKES = (
    ("studio", "AIAN_F_1_Casual", 1.63, "05_08", 1.0),
    ("grey", "Asian_M_1_Util", 1.72, "14_07", 3.0),
    ("studio", "Black_F_1_Busi", 1.70, "12_02", 1.0),
    ("grey", "Hispanic_M_2_Casual", 1.81, "02_09", 2.0),
    ("grey", "White_F_1_Milit", 1.67, "49_14", 1.0),
    ("studio", "White_M_2_Busi", 1.86, "49_03", 3.0),
)
_WRONG = 150.0  # millimetres at any joint; a frame is right if none is half as far out


def new_takes(data: Path) -> list[Path]:
    """Their folders, rendered if need be."""
    return [
        render(data, "studio", rig=rig, avatar=avatar, height=height, clip=clip, start=start, seconds=2, seed=seed)
        for seed, (rig, avatar, height, clip, start) in enumerate(_TAKES, start=101)
    ]


def true_joints(take: Path) -> Array:
    """(frames, `LIMB_JOINTS`, 3) metres."""
    truth = read_trc(take / "truth" / "joints.trc")
    return truth.positions[:, [truth.names.index(name) for name in LIMB_JOINTS]]


def errors_mm(result: Result, take: Path) -> Array:
    """(frames, `LIMB_JOINTS`) from the truth, as `tools/score.py` measures."""
    found = result.motion.world()[0][:, [result.motion.names.index(name) for name in LIMB_JOINTS]]
    return 1000 * np.linalg.norm(found - true_joints(take)[: len(found)], axis=-1)


def figures(subject: str, runs: Sequence[tuple[Result, Path]], at_most: float | None = None) -> Iterator[Figure]:
    """Each run's error and their mean, then how well the doubtful ranges cover the wrong frames."""
    errors, flags = [errors_mm(*run) for run in runs], []
    for (result, take), each in zip(runs, errors, strict=True):
        yield Figure(take.name.rpartition("-")[0] or take.name, "mean_mm", each.mean())
        doubts = find_doubts(result)
        flags += [any(doubt.first <= frame <= doubt.last for doubt in doubts) for frame in range(len(each))]
    worst, doubted = np.concatenate(errors).max(axis=1), np.array(flags)
    yield Figure(subject, "mean_mm", float(np.mean([each.mean() for each in errors])), at_most)
    yield Figure(subject, "wrong_pct", 100 * np.mean(worst > _WRONG))
    yield Figure(subject, "silent_pct", 100 * np.mean((worst > _WRONG) & ~doubted))
    yield Figure(subject, "alarm_pct", 100 * np.mean((worst < _WRONG / 2) & doubted))
