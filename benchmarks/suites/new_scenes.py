"""The default method on rendered scenes of 3 s that nothing was tuned on. Keep it so: after tuning, choose others.

The motion prior never saw their clips, and the model of the detector's errors never saw their performers. Each limit is
a quarter over that for the takes at home. With one phone, seven of the twenty are hand-held.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.rendered_take import render

_AVATARS = ("AIAN_F_1_Casual", "Black_M_1_Casual", "MENA_F_1_Util", "White_M_1_Casual")
_STILL: tuple[tuple[str, float, dict[str, Any]], ...] = (  # the clip, the seconds into it, and what makes it hard
    ("01_08", 13, {}),
    ("02_10", 16, {"passer": "Asian_F_3_Medi"}),
    ("14_29", 4, {"seat": True}),
    ("05_04", 0.3, {"size": "540x960"}),
    ("14_07", 13, {"table": True}),
    ("49_03", 8, {"dim": True}),
    ("29_01", 0.3, {"passer": "Black_F_1_Busi"}),
    ("14_22", 6, {"cameras": 4}),
    ("26_01", 3.5, {"fingers": True}),
    ("14_32", 6, {"seat": True, "dim": True}),
    ("01_08", 1, {"passer": "AIAN_M_1_Busi", "size": "540x960"}),
    ("02_10", 1, {"table": True}),
    ("49_22", 0.3, {}),
    ("14_05", 3.6, {"close": True, "fingers": True}),
    ("14_29", 13, {"seat": True, "table": True}),
    ("49_03", 0.4, {"passer": "NHPI_M_1_Medi", "table": True}),
    ("01_08", 17.5, {"dim": True}),
    ("14_32", 15, {"seat": True}),
    ("14_07", 1, {"size": "1280x720"}),
    ("14_34", 0.5, {"passer": "Hispanic_F_1_Casual"}),
)
_CARRIED = (  # the clip, the seconds into it, and the metres that the phone is carried
    ("01_08", 9.5, 0), ("02_10", 8, 1), ("14_07", 14.5, 2), ("14_32", 1, 0), ("49_03", 9, 1.5), ("14_29", 17, 0),
    ("02_10", 18.5, 2.5),
)  # fmt: skip
_LIMITS: dict[str, dict[str, float | None]] = {
    "all": {"world_mm": 25, "silent_pct": 0.625, "head_deg": 8.75, "foot_deg": 10},
    "two": {"world_mm": 30, "silent_pct": None, "alarm_pct": 6.25},
    "loose": {"world_mm": 32.5, "silent_pct": 1.25},
    "loose-two": {"world_mm": 40, "silent_pct": 1.25},
    "one": {"world_mm": 112.5, "pose_mm": 81.25, "silent_pct": 3.75, "alarm_pct": None},
}


def measure(bench: Bench) -> Iterator[Figure]:
    still, carried = scenes(bench.data)
    close = next(index for index, (_, _, options) in enumerate(_STILL) if "close" in options)
    (bench.scratch / "close").symlink_to(still[close])  # by that name, only its arms are scored
    still[close] = bench.scratch / "close"
    for set_up, limits in _LIMITS.items():
        *rows, means = bench.suite(set_up, *([*still[: -len(carried)], *carried] if set_up == "one" else still))
        yield from (Figure(set_up, name, means[name], limit) for name, limit in limits.items())
        errors = [row["world_mm"] for row in rows]
        yield from (Figure(set_up, "median_take_mm", float(np.median(errors))), Figure(set_up, "worst_mm", max(errors)))


def scenes(data: Path) -> tuple[list[Path], list[Path]]:
    """The takes with fixed cameras, and those with one hand-held."""
    random, takes = np.random.default_rng(5), []
    carried = ((clip, start, {"hand_held": metres, "cameras": 1}) for clip, start, metres in _CARRIED)
    for index, (clip, start, options) in enumerate((*_STILL, *carried)):
        avatar = _AVATARS[index % len(_AVATARS)]
        height = round(random.uniform(1.55, 1.75) + 0.15 * ("_M_" in avatar), 2)
        drawn = {"height": height, "heading": int(random.integers(-65, 65)), "seed": int(random.integers(10_000))}
        takes.append(render(data, "scene", avatar=avatar, clip=clip, start=start, seconds=3, **drawn, **options))
    return takes[: len(_STILL)], takes[len(_STILL) :]
