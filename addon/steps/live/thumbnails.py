"""Each camera's latest picture, as an icon. Icons are no part of a .blend."""

import base64
from typing import Any

import bpy.utils.previews
import numpy as np

_icons: Any = None


def show(camera: str, picture: dict[str, Any]) -> None:
    """Replace a camera's icon with a picture from the engine's status."""
    global _icons
    _icons = bpy.utils.previews.new() if _icons is None else _icons
    width, height = picture["width"], picture["height"]
    rgba = np.full((height, width, 4), 255, np.uint8)
    rgba[::-1, :, :3] = np.frombuffer(base64.b64decode(picture["rgb"]), np.uint8).reshape(height, width, 3)
    icon = _icons.get(camera) or _icons.new(camera)
    icon.image_size = width, height
    icon.image_pixels.foreach_set(rgba.view(np.int32).ravel())


def of(camera: str) -> bpy.types.ImagePreview | None:
    """None until it has given a picture."""
    return _icons.get(camera) if _icons else None


def clear() -> None:
    global _icons
    if _icons is not None:
        bpy.utils.previews.remove(_icons)
    _icons = None
