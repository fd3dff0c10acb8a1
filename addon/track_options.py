"""The tracking options: how they are drawn, and the flags that they become."""

import bpy

from .scene import cameras

_CHOICES = ("method", "quality")
"""Properties of `state.TrackOptions`, each named as its flag."""


def draw(layout: bpy.types.UILayout, options: bpy.types.PropertyGroup) -> None:
    """Lay out the options."""
    for name in _CHOICES:
        layout.prop(options, name)
    row = layout.row(heading="Height", align=True)
    row.prop(options, "use_height", text="")
    value = row.row()
    value.active = options.use_height
    value.prop(options, "height", text="")


def flags(scene: bpy.types.Scene) -> list[str]:
    """The flags of `quadrig track`. An option that the user has not touched is left to the take's `take.toml`."""
    options = scene.quadrig.options
    chosen = {name: getattr(options, name) for name in _CHOICES if options.is_property_set(name)}
    if options.use_height:
        chosen["height"] = f"{options.height:.4f}"
    real = [item.data.quadrig for item in cameras.of(scene)]
    if len(used := [camera.source for camera in real if camera.use]) != scene.quadrig.camera_count:
        chosen["cameras"] = ",".join(used)
    return [f"--{name}={value}" for name, value in chosen.items()]
