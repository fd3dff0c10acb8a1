"""Six rendered takes with markers. The joints' accuracy was not tuned on them, but one set how far a doubt spreads."""

from pathlib import Path

from benchmarks.rendered_take import render

_OPTIONS = ("avatar", "height", "clip", "start", "seconds", "seed")
_TAKES: tuple[tuple[str | float, ...], ...] = (
    ("AIAN_F_1_Casual", 1.63, "05_08", 1.0, 3, 41),
    ("Asian_M_1_Util", 1.74, "02_07", 3.0, 3, 32),
    ("Black_F_1_Busi", 1.70, "09_12", 4.0, 3, 33),
    ("Hispanic_M_2_Casual", 1.81, "14_14", 2.0, 2, 34),
    ("NHPI_M_1_Medi", 1.88, "01_02", 6.0, 2, 35),
    ("White_F_1_Milit", 1.58, "49_14", 1.0, 2, 36),
)


def unseen_takes(data: Path) -> list[Path]:
    """Their folders. Each has six cameras."""
    return [render(data, "studio", rig="markers", **dict(zip(_OPTIONS, take, strict=True))) for take in _TAKES]
