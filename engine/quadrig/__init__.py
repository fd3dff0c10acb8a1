"""Quadrig: motion capture from ordinary cameras.

The names in `__all__` are public, with what docs/command-line.md lists of them. Every module below is internal.
Names are imported on first use, so that `quadrig --help` is quick and Blender's own process needs only numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from quadrig.core.libraries import find_runtime as _find_runtime

if TYPE_CHECKING:
    from quadrig.core.errors import InputError
    from quadrig.result import Pin, Result
    from quadrig.verbs.batch import batch
    from quadrig.verbs.calibrate import calibrate
    from quadrig.verbs.doctor import doctor
    from quadrig.verbs.evaluate import evaluate
    from quadrig.verbs.export import export
    from quadrig.verbs.inspect import inspect
    from quadrig.verbs.live import live
    from quadrig.verbs.load import load
    from quadrig.verbs.people import people
    from quadrig.verbs.repair import repair
    from quadrig.verbs.review import review
    from quadrig.verbs.synth import synth
    from quadrig.verbs.track import track, track_all

__all__ = [
    "InputError",
    "Pin",
    "Result",
    "batch",
    "calibrate",
    "doctor",
    "evaluate",
    "export",
    "inspect",
    "live",
    "load",
    "people",
    "repair",
    "review",
    "synth",
    "track",
    "track_all",
]

_MODULES = {"track_all": "verbs.track", "InputError": "core.errors", "Pin": "result", "Result": "result"}

_find_runtime()  # here, since every process of the engine's passes this way before it loads a library


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, f'verbs.{name}')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
