"""Quadrig in Blender: import a take, track it, review it and export it.

This package runs as an extension and as `quadrig_blender`, so it imports itself only relatively. Of the engine it
imports only modules that need nothing but numpy; the rest runs in a subprocess.
"""

import bpy

from . import handlers, operators, panel, state, viewport

_register_classes, _unregister_classes = bpy.utils.register_classes_factory(
    (*state.CLASSES, *operators.CLASSES, *panel.CLASSES)
)


def register() -> None:
    """Called by Blender when the add-on is enabled."""
    _register_classes()
    state.attach()
    handlers.attach()
    viewport.attach()


def unregister() -> None:
    """Called by Blender when the add-on is disabled."""
    viewport.detach()
    handlers.detach()
    state.detach()
    _unregister_classes()
