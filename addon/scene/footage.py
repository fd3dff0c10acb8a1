"""A camera's video behind its view, undistorted, so that Blender's pinhole camera lines up with it."""

import math
from pathlib import Path

import bpy
import numpy as np

from quadrig.capture.camera import Camera

from .. import versions
from .timeline import FIRST_FRAME

_QUARTER_TURN = np.array([[0, -1], [1, 0]])  # takes directions in an upright picture to one stored a turn clockwise
_SAME_RATE = 1e-5  # drifts by a third of a frame in 30,000


def clip_of(data: bpy.types.Camera) -> bpy.types.MovieClip | None:
    """The footage behind a camera."""
    return next((image.clip for image in data.background_images if image.clip), None)


def path_of(data: bpy.types.Camera) -> Path | None:
    """Where that footage is now; the user may have relinked it."""
    clip = clip_of(data)
    return Path(bpy.path.abspath(clip.filepath)).resolve() if clip else None


def show(data: bpy.types.Camera, camera: Camera, video: Path, start: float, fps: float) -> bool:
    """Put `video` behind a camera, `start` seconds in at the first frame of a scene at `fps`; say if that worked."""
    try:
        clip = clip_of(data) or bpy.data.movieclips.load(str(video))
    except RuntimeError:
        return False
    if video.exists() and path_of(data) not in (None, video.resolve()):
        clip.filepath = str(video)
    turns = 0 if versions.TURNS_VIDEO and clip.source == "MOVIE" else data.quadrig.turns
    if tuple(clip.size) != tuple(camera.size[:: -1 if turns % 2 else 1]):
        if not clip.users:
            bpy.data.movieclips.remove(clip)
        return False
    _set_lens(clip, camera, turns)
    _set_timing(clip, start, fps)
    image = next((image for image in data.background_images if image.clip), None) or data.background_images.new()
    image.source, image.clip, image.alpha, image.display_depth = "MOVIE_CLIP", clip, 1.0, "BACK"
    image.clip_user.use_render_undistorted = bool(np.any(camera.distortion))
    image.rotation = -turns * math.pi / 2
    fit(data, image, square=False)
    data.show_background_images = True
    return True


def fit(data: bpy.types.Camera, image: bpy.types.CameraBackgroundImage, square: bool) -> None:
    """Size a camera's footage for a frame of its own shape, or for a square one."""
    if square:
        image.frame_method, image.scale = "FIT", 1.0
    elif round(image.rotation / (math.pi / 2)) % 2:  # Blender fits the picture into the frame first, then turns it
        shape = data.quadrig.size[0] * data.quadrig.pixel_aspect / data.quadrig.size[1]
        image.frame_method, image.scale = "FIT", max(shape, 1 / shape)
    else:
        image.frame_method, image.scale = "STRETCH", 1.0


def _set_lens(clip: bpy.types.MovieClip, camera: Camera, turns: int) -> None:
    """Describe the lens in the clip's own axes: `turns` away from upright, and with y up."""
    to_clip = np.diag([1, -1]) @ np.linalg.matrix_power(_QUARTER_TURN, turns)
    focal = np.abs(to_clip) @ np.diag(camera.matrix)[:2]
    off_centre = to_clip @ (camera.matrix[:2, 2] - np.subtract(camera.size, 1) / 2)
    k1, k2, p1, p2, k3 = camera.distortion
    lens = clip.tracking.camera
    lens.pixel_aspect = focal[1] / focal[0]
    lens.focal_length_pixels = focal[0]
    lens.principal_point_pixels = np.subtract(clip.size, 1) / 2 + off_centre
    lens.distortion_model = "BROWN"
    lens.brown_k1, lens.brown_k2, lens.brown_k3, lens.brown_k4 = k1, k2, k3, 0
    # The tangential terms form a vector in the picture: (p2, p1) to OpenCV, and (p1, p2) to Blender.
    lens.brown_p1, lens.brown_p2 = to_clip @ (p2, p1)


def _set_timing(clip: bpy.types.MovieClip, start: float, fps: float) -> None:
    """Blender shows one picture a frame whatever the clip's rate, so another rate needs a moving offset.

    A still's rate is 0, which holds it: Blender would else play `cam1.png` and `cam2.png` as a sequence.
    """
    clip.driver_remove("frame_offset")
    clip.frame_start, clip.frame_offset = FIRST_FRAME, round(start * clip.fps)
    clip.filepath = clip.filepath  # drops the pictures that Blender cached under the former offset
    gain = clip.fps / fps - 1
    if abs(gain) > _SAME_RATE:
        # An expression this simple runs even where Python scripts in a .blend may not.
        expression = f"floor((frame - {FIRST_FRAME}) * {gain:.9f} + {start * clip.fps + 0.5:.6f})"
        clip.driver_add("frame_offset").driver.expression = expression
