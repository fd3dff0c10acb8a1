"""What a user can choose about a solve, checked once."""

from dataclasses import dataclass
from pathlib import Path

from quadrig.errors import InputError

METHODS = ("markerless", "markers")
QUALITIES = ("draft", "standard", "best")
HEIGHTS = (0.5, 2.6)  # metres
RATES = (1.0, 1000.0)  # frames a second


@dataclass(frozen=True)
class Settings:
    """Each field is also a key of `take.toml`."""

    method: str = "markerless"
    quality: str = "standard"
    height: float | None = None  # the performer's, in metres; measured if not given
    cameras: tuple[str, ...] | None = None  # the names of those to use; all if not given
    fps: float | None = None  # of the output; the first camera's if not given
    seed: int = 0
    as_published: bool = False  # a paper's method with its own settings, and no whole-take refinement
    start: Path | None = None  # a .trc whose first frame gives the starting pose and the bones' lengths
    layers: int | None = None  # of the annealed particle filter; the method's own if not given
    particles: int | None = None  # in each layer; the method's own if not given
    marker_colour: str = "yellow"  # a name, #rrggbb, or "bright" for dots on a dark image
    marker_points: tuple[str, ...] = ()  # clicks on markers to learn their colour from, each CAMERA:FRAME:X,Y
    marker_layout: Path | None = None  # where the markers are on the body; the default 23 if not given

    def __post_init__(self) -> None:
        for name, choices in (("method", METHODS), ("quality", QUALITIES)):
            if getattr(self, name) not in choices:
                raise InputError(name, f"{getattr(self, name)!r} is not known", f"Choose from {', '.join(choices)}")
        for name, (low, high), unit in (("height", HEIGHTS, "metres"), ("fps", RATES, "frames a second")):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and low <= value <= high):
                raise InputError(name, f"{value!r} is out of range", f"Give it in {unit}, from {low:g} to {high:g}")
        if not isinstance(self.seed, int) or self.seed < 0:
            raise InputError("seed", f"{self.seed!r} is not a whole number of 0 or more", "Give one such as 1")
