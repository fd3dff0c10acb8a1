"""The countdown and the session's state, in the viewport, large enough for a performer across the room."""

import bpy

from ...ui import viewport_text
from . import session

# Each text's size in pixels, its height as a share of the view's, and its colour.
_COUNTDOWN, _RECORDING = (220, 0.4, (1.0, 1.0, 1.0, 1.0)), (48, 0.85, (1.0, 0.2, 0.15, 1.0))
_REQUEST = (22, 0.08, viewport_text.AMBER)

_handle: object = None


def attach() -> None:
    """Start drawing."""
    global _handle
    _handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")


def detach() -> None:
    """Stop drawing."""
    bpy.types.SpaceView3D.draw_handler_remove(_handle, "WINDOW")


def _draw() -> None:
    if running := session.current():
        context, lost = bpy.context, [each["name"] for each in running.cameras if each["state"] == "stalled"]
        texts = {
            _COUNTDOWN: str(running.countdown or ""),
            _RECORDING: f"REC {running.recorded_time}" if running.recorded_time else "",
            _REQUEST: f"No picture from {', '.join(lost)}" if lost else running.request,
        }
        for (size, height, colour), text in texts.items():
            viewport_text.draw(context, text, size, height * context.region.height, colour)
