"""`--hands` on rendered takes, scored by `tools/suite.py`, whose header defines the figures.

The constants were tuned on `hands/` and one other scene, with `home/` in view. Nothing was tuned on the six new scenes.
Time is the whole process's CPU time, over that of the same take without `--hands`.
"""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import HOME, Bench
from benchmarks.figure import Figure
from benchmarks.rendered_take import render

_HANDS = ("--hands",)
_TAKES = {"hands/close": {"finger_mm": 13, "finger_deg": 12}, "hands/full": {"finger_mm": 16, "finger_deg": 14}}
# The avatar, their height, the clip, its start, the seconds rendered, and whether it is filmed from the hips up.
_SCENES = (
    ("Black_F_1_Busi", 1.68, "29_03", 3, 2, True),
    ("White_M_1_Casual", 1.84, "14_05", 3, 2, False),
    ("NHPI_M_1_Medi", 1.8, "14_06", 4, 1.5, True),
    ("Asian_F_3_Medi", 1.6, "02_05", 2, 1.5, False),
    ("White_F_1_Milit", 1.7, "29_22", 3, 1.5, True),
    ("AIAN_M_1_Busi", 1.75, "14_13", 5, 1.5, False),
)


def measure(bench: Bench) -> Iterator[Figure]:
    *rows, means = bench.suite("all", *_TAKES, flags=_HANDS)
    for (take, targets), row in zip(_TAKES.items(), rows, strict=True):
        yield from (Figure(take, name, row[name], target) for name, target in targets.items())
        yield Figure(take, "times as long", bench.track(take, *_HANDS).cost.cpu_s / bench.track(take).cost.cpu_s, 2)
    yield Figure("hands, all", "hand_deg", means["hand_deg"], 12)
    means = bench.suite("one", *_TAKES, flags=_HANDS)[-1]
    yield Figure("hands, one", "finger_deg", means["finger_deg"], 22)
    yield Figure("hands, one", "hand_deg", means["hand_deg"], 20)
    means, without = bench.suite("all", *HOME, flags=_HANDS)[-1], bench.suite("all", *HOME)[-1]
    yield Figure("home, all", "hand_deg", means["hand_deg"], 18)
    yield Figure("home, all", "world_mm", means["world_mm"], without["world_mm"])
    scenes = list(_new_scenes(bench.data))
    for set_up in ("all", "one"):
        means = bench.suite(set_up, *scenes, flags=_HANDS)[-1]
        yield from (Figure(f"new, {set_up}", name, means[name]) for name in ("finger_mm", "finger_deg", "hand_deg"))


def _new_scenes(data: Path) -> Iterator[Path]:
    for seed, (avatar, height, clip, start, seconds, close) in enumerate(_SCENES, start=101):
        yield render(
            data, "scene", avatar=avatar, height=height, clip=clip, start=start, seconds=seconds, seed=seed,
            fingers=True, close=close, size="1920x1080" if close else "1080x1920",
        )  # fmt: skip
