"""Rendered takes for `mono` and `stereo` that neither was tuned on, and how their results are scored.

Their clips were chosen, before any was tracked, for a performer who stays upright and in view and moves their hands.
None of these clips' stretches, and none of these avatars, was in the ten takes used for tuning.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.rendered_take import render
from quadrig.body.skeleton import INDEX, SIDES
from quadrig.core.arrays import Array
from quadrig.formats.motion.trc import read_trc
from quadrig.result import Result

ARMS = tuple(side + part for side in SIDES for part in ("Arm", "ForeArm", "Hand"))
_SECONDS = 3
_GREEN, _BLUE, _RED, _PURPLE = (70, 140, 30), (160, 70, 40), (50, 40, 170), (140, 50, 120)  # blue, green, red


@dataclass(frozen=True)
class Case:
    """The arguments of one take."""

    rig: str
    clip: str
    start: int  # seconds
    avatar: str
    height: float  # metres
    shirt: tuple[int, int, int]
    seed: int

    @property
    def name(self) -> str:
        """For the table."""
        return f"{self.clip} from {self.start} s"

    def take(self, data: Path) -> Path:
        """Its folder, rendered once."""
        return render(data, "studio", seconds=_SECONDS, **vars(self))


MONO = (
    Case("mono", "14_12", 4, "Hispanic_M_2_Casual", 1.78, _GREEN, 201),
    Case("mono", "29_22", 1, "MENA_F_1_Util", 1.64, _BLUE, 202),
    Case("mono", "29_25", 25, "Black_M_2_Milit", 1.85, _RED, 203),
    Case("mono", "49_18", 1, "Asian_F_3_Medi", 1.60, _PURPLE, 204),
    Case("mono", "14_14", 22, "AIAN_M_1_Busi", 1.74, _GREEN, 205),
    Case("mono", "02_10", 16, "NHPI_M_1_Medi", 1.80, _BLUE, 206),
)
TURNING = Case("mono", "14_14", 28, "Hispanic_F_1_Casual", 1.69, _GREEN, 207)
"""The chest turns through 90 degrees."""
STEREO = (
    Case("stereo", "14_12", 16, "Asian_F_3_Medi", 1.63, _GREEN, 211),
    Case("stereo", "14_14", 25, "Black_M_2_Milit", 1.82, _BLUE, 212),
    Case("stereo", "29_22", 1, "AIAN_M_1_Busi", 1.77, _PURPLE, 213),
    Case("stereo", "29_25", 25, "Hispanic_F_1_Casual", 1.66, _GREEN, 214),
    Case("stereo", "02_09", 1, "NHPI_M_1_Medi", 1.79, _RED, 215),
    Case("stereo", "49_09", 1, "MENA_F_1_Util", 1.70, _BLUE, 216),
)


def paired(result: Result, take: Path, names: Sequence[str] = ARMS) -> tuple[Array, Array]:
    """(frames, joints, 3) metres: the result's joints, and the take's true ones."""
    found, true = result.motion.world()[0], read_trc(take / "truth/joints.trc")
    return found[:, [INDEX[n] for n in names]], true.positions[: len(found), [true.names.index(n) for n in names]]


def mean_mm(found: Array, true: Array) -> float:
    """The mean distance between joints (..., 3)."""
    return float(np.linalg.norm(found - true, axis=-1).mean() * 1000)


def doubt_figures(subject: str, runs: Sequence[tuple[Result, Path]], wrong_at: float) -> Iterator[Figure]:
    """A frame is wrong if an arm's joint is `wrong_at` metres out relative to the shoulders, and right within half."""
    worst, doubted = [], []
    for result, take in runs:
        errors = np.subtract(*paired(result, take))
        worst += list(np.linalg.norm(errors - errors[:, [0, 3]].mean(axis=1, keepdims=True), axis=-1).max(axis=1))
        ranges = [(doubt.first, doubt.last) for doubt in result.doubts()]
        doubted += [any(first <= frame <= last for first, last in ranges) for frame in range(len(errors))]
    wrong, right = np.array(worst) > wrong_at, np.array(worst) < wrong_at / 2
    yield Figure(subject, "wrong, %", 100 * wrong.mean())
    yield Figure(subject, "wrong, no doubt, %", 100 * (wrong & ~np.array(doubted)).mean())
    yield Figure(subject, "right, doubted, %", 100 * (right & np.array(doubted)).mean())
