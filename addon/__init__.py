"""Quadrig in Blender: import a take, track it, review it and export it.

This package runs as an extension and as `quadrig_blender`, so it imports itself only relatively. Of the engine it
imports only modules that need nothing but numpy; the rest runs in a subprocess.
"""

from importlib import import_module

import bpy

# Modules or packages, in the order of registering. Each may have `CLASSES`, and `attach()` with `detach()`.
_PARTS = (
    "state",
    "operators",
    "panel",
    "steps.take",
    "steps.track",
    "review",
    "repair",
    "cleanup",
    "retarget.operators",
    "retarget.step",
    "steps.export",
    "batch",
    "handlers",
    "viewport",
)
_MODULES = [import_module(f".{name}", __name__) for name in _PARTS]


def register() -> None:
    """Called by Blender when the add-on is enabled."""
    for module in _MODULES:
        for kind in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(kind)
        if hasattr(module, "attach"):
            module.attach()


def unregister() -> None:
    """Called by Blender when the add-on is disabled."""
    for module in reversed(_MODULES):
        if hasattr(module, "detach"):
            module.detach()
        for kind in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(kind)
