"""Solve part of a result again, with corrections."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.body.skeleton import JOINTS
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, silent
from quadrig.pipeline.repair import solve_range
from quadrig.result import Omission, Pin, Result
from quadrig.settings import SWAPS, Settings
from quadrig.verbs.export import check_exports, export
from quadrig.verbs.load import AnyPath, load


def repair(
    source: Result | AnyPath,
    *outputs: AnyPath,
    frames: tuple[int, int] | None = None,
    pins: Sequence[Pin] = (),
    without: Sequence[str] = (),
    smoothing: float | None = None,
    contacts: bool | None = None,
    swap_sides: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Solve `frames` again (the first and last, from 0; all if not given), and write any outputs as `export` does.

    `pins`, and the cameras to do `without` in those frames, are added to the result's own. Unless given, `smoothing`
    and `contacts` are as when it was tracked. The range blends into its neighbours, which do not change.
    `swap_sides` first swaps left and right of the "arms" or the "legs", or of the "body", which turns it round.
    """
    check_exports(Path(output) for output in outputs)
    result, subject = (source, "the result") if isinstance(source, Result) else (load(source), source)
    first, last = frames or (0, len(result.motion.root) - 1)
    if not 0 <= first <= last < len(result.motion.root):
        cause = f"it has no frames {first + 1} to {last + 1}"
        raise InputError(subject, cause, f"Choose a range within 1 to {len(result.motion.root)}")
    if swap_sides not in (None, *SWAPS):
        raise InputError("swap_sides", f"{swap_sides!r} is no part to swap", f"Choose from {', '.join(SWAPS)}")
    pins = [replace(pin, position=_floats(pin.position), rotation=_floats(pin.rotation)) for pin in pins]
    given = {name: value for name, value in (("smoothing", smoothing), ("contacts", contacts)) if value is not None}
    stored = {name: result.settings[name] for name in ("smoothing", "contacts") if name in result.settings}
    settings = Settings(**(stored | given))  # type: ignore[arg-type]
    all_pins = tuple({(pin.frame, pin.bone): pin for pin in (*result.pins, *pins)}.values())
    omissions = tuple(dict.fromkeys((*result.omissions, *(Omission(name, first, last) for name in without))))
    result = replace(result, pins=all_pins, omissions=omissions)
    _check(result, subject, [pin.frame for pin in pins if not first <= pin.frame <= last])
    progress("Solving again", 0, 0)

    repaired = solve_range(result, first, last, settings.smoothing, settings.contacts, swap_sides)
    export(repaired, *outputs, progress=progress)
    return repaired


def _floats(numbers: Iterable[float]) -> tuple[float, ...]:
    """A script's arrays and Blender's vectors, as a result can store them."""
    return tuple(map(float, numbers))


def _check(result: Result, subject: AnyPath, outside: list[int]) -> None:
    if outside:
        raise InputError(subject, f"the pin at frame {outside[0] + 1} is outside the range", "Widen the range")
    for pin in result.pins:
        if pin.bone not in (bones := result.motion.names):
            raise InputError(subject, f"it has no bone {pin.bone!r} to pin", f"Choose from {', '.join(bones)}")
        if pin.bone not in JOINTS and not pin.rotation:
            raise InputError(subject, f"the pin on {pin.bone} has no rotation", "Give one: it is what holds a finger")
        if len(pin.position) != 3 or not np.isfinite(pin.position).all():
            raise InputError(subject, f"the pin on {pin.bone} has no proper place", "Give three numbers, in metres")
        if pin.rotation and not (len(pin.rotation) == 4 and 0 < np.linalg.norm(pin.rotation) < np.inf):
            raise InputError(subject, f"the pin on {pin.bone} has no proper rotation", "Give a quaternion, or none")
    names = [camera.name for camera in result.cameras]
    for omission in result.omissions:
        if result.sightings is None:
            cause = "its method keeps no measurements for each camera, so none can be left out of a range"
            raise InputError(subject, cause, "Track it again with --cameras, or correct it with pins")
        if omission.camera not in names:
            raise InputError(subject, f"it has no camera {omission.camera!r}", f"Choose from {', '.join(names)}")
