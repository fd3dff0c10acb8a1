"""Turning bad input into Blender's error reports."""

from collections.abc import Callable

import bpy

from quadrig.errors import InputError

from ..running import job


def attempt(operator: bpy.types.Operator, work: Callable[[], list[str] | None]) -> set[str]:
    """Do work that may give warnings, report how it went, and give the operator's outcome."""
    try:
        warnings = work()
    except (InputError, job.EngineError, OSError) as error:
        operator.report({"ERROR"}, str(error))
        return {"CANCELLED"}
    for warning in warnings or ():
        operator.report({"WARNING"}, warning)
    return {"FINISHED"}


def requires(operator: type[bpy.types.Operator], condition: object, message: str) -> bool:
    """For `poll`: whether a condition holds. If not, the button's tooltip says why it is greyed out."""
    if not condition:
        operator.poll_message_set(message)
    return bool(condition)


def requires_idle(operator: type[bpy.types.Operator]) -> bool:
    """For `poll`: whether the engine is free."""
    return requires(operator, job.current() is None, "Quadrig is still working")
