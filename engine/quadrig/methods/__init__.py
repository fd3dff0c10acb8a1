"""Tracking methods, one a package: each picks cues, a solver and a way to start, and is imported only when used."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, cast

from quadrig.capture.take import Take
from quadrig.pipeline.method import Method

if TYPE_CHECKING:  # has mypy check each package against the protocol
    from quadrig.methods import limbs, marker_file, markerless, markers, mono, silhouettes, stereo
    from quadrig.methods.markerless import live as live_markerless
    from quadrig.methods.markers import live as live_markers
    from quadrig.methods.stereo import live as live_stereo
    from quadrig.realtime.method import LiveMethod

    _FOR_FOOTAGE: tuple[Method[Take], ...] = (markerless, markers, silhouettes, limbs, mono, stereo)
    _FOR_MARKER_FILES: Method[Path] = marker_file
    _FOR_LIVE: tuple[LiveMethod, ...] = (live_markerless, live_markers, live_stereo)


def footage_method(name: str) -> Method[Take]:
    """The method with one of the names in `settings.METHODS`."""
    return cast(Method[Take], import_module(f"{__name__}.{name}"))


def marker_file_method() -> Method[Path]:
    """The method that solves a `.c3d` or `.trc` file."""
    return cast(Method[Path], import_module(f"{__name__}.marker_file"))


def live_method(name: str) -> "LiveMethod":
    """The live form of the method with one of the names in `settings.LIVE_METHODS`."""
    return cast("LiveMethod", import_module(f"{__name__}.{name}.live"))
