"""Lists of text, which Blender has no property for."""

from collections.abc import Iterable

import bpy


class Line(bpy.types.PropertyGroup):
    """A sentence for the user, a click or a path, held as its name."""


def set_lines(lines: bpy.types.bpy_prop_collection, sentences: Iterable[str]) -> None:
    """Replace a collection of `Line`."""
    lines.clear()
    for sentence in sentences:
        lines.add().name = sentence
