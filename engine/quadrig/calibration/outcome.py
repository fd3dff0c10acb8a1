"""What calibrating gives."""

from dataclasses import dataclass
from pathlib import Path

from quadrig.capture.camera import Camera


@dataclass(frozen=True)
class Calibration:
    """Cameras in metres with Z up, and how well they were found."""

    cameras: tuple[Camera, ...]
    placed: bool = True  # False if only the lenses are known, and the cameras' poses mean nothing
    report: tuple[str, ...] = ()  # a line for each camera, and what was assumed
    warnings: tuple[str, ...] = ()  # what the user should act on
    path: Path | None = None  # where it was written
