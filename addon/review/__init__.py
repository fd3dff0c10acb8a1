"""Judging a solve against its footage."""

import bpy

from . import side_by_side, step, stepping, tint

CLASSES = (*stepping.CLASSES, *side_by_side.CLASSES, *step.CLASSES)


def attach() -> None:
    """Start drawing and watching."""
    tint.attach()
    bpy.app.timers.register(side_by_side.watch, persistent=True)


def detach() -> None:
    """Stop both."""
    if bpy.app.timers.is_registered(side_by_side.watch):
        bpy.app.timers.unregister(side_by_side.watch)
    tint.detach()
