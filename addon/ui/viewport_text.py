"""Messages in the viewport itself, since the sidebar may be closed."""

import blf
import bpy

AMBER = (1.0, 0.75, 0.2, 1.0)
_FONT, _OUTLINE = 0, 6  # Blender's numbers for its default font, and for that kind of shadow
_WIDEST = 0.6  # of the view, whose sides the toolbar and the sidebar cover


def draw(context: bpy.types.Context, text: str, size: float, rise: float, colour: tuple[float, ...] = AMBER) -> None:
    """Centred, `rise` pixels above the view's foot. `size` is for an interface scale of 1, and shrinks to fit."""
    blf.size(_FONT, size := size * context.preferences.system.ui_scale)
    blf.size(_FONT, size * min(_WIDEST * context.region.width / (blf.dimensions(_FONT, text)[0] or 1), 1))
    blf.position(_FONT, (context.region.width - blf.dimensions(_FONT, text)[0]) / 2, rise, 0)
    blf.color(_FONT, *colour)
    blf.enable(_FONT, blf.SHADOW)
    blf.shadow(_FONT, _OUTLINE, 0, 0, 0, 1)
    blf.draw(_FONT, text)
    blf.disable(_FONT, blf.SHADOW)
