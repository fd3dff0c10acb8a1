"""One pose drawn over one camera's picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.body.clip import Clip
from quadrig.body.model import Body, segment_meshes
from quadrig.body.skeleton import BODY, WITH_FINGERS
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.overlay.marks import MARKS, TINT, Mark

# RGB. Orange and blue stay apart for colour-blind eyes too; the sides are as on the proxy mesh in Blender.
LEFT, RIGHT, MIDDLE = (30, 170, 255), (255, 140, 20), (235, 235, 235)
_COLOURS = np.array([{"L": LEFT, "R": RIGHT}.get(name[0], MIDDLE) for name in WITH_FINGERS.joints])
_SHADOW, _DOT = (20, 20, 20), (255, 255, 255)
_FILL, _OUTLINE = 0.22, 0.55  # opacities; low enough to judge the fit against the performer beneath
_NEAR_PLANE = 0.05  # metres; a segment nearer to the lens than this has no sensible outline
_SHIFT = 4  # of sub-pixel position, so that slow motion does not step
_MAX_COORDINATE = 2**14  # pixels; keeps OpenCV's fixed-point coordinates from overflowing
_LINE = 1 / 600  # a bone's width, as a fraction of the picture's longer side
_MARK = 1 / 130  # a mark's radius, likewise; wide enough to leave the marker inside it visible
_GRID = (85, 85, 85)
_GRID_STEP, _GRID_REACH = 0.5, 4  # the floor's squares in metres, and how many each way
_COUNTS_AT = 0.93  # of the picture's height


@dataclass(frozen=True)
class Figure:
    """A body's geometry in world axes and metres."""

    surfaces: Array  # (joints, points, 3) on each segment
    bones: Array  # (joints, 2, 3) each bone's two ends

    @classmethod
    def at_rest(cls, body: Body, motion: Clip | None = None) -> "Figure":
        """Each segment and bone about its own joint, ready to be `posed`. It has fingers if the `motion` has."""
        joints, tips = (motion.names, motion.tips) if motion else (BODY.joints, body.tips)
        surfaces = np.array([vertices for vertices, _ in segment_meshes(body, joints)])
        return cls(surfaces, np.stack([np.zeros_like(tips), tips], axis=1))

    def posed(self, positions: Array, rotations: Array) -> "Figure":
        """This rest figure in one frame of `Clip.world()`: positions (joints, 3) and rotations (joints, 3, 3)."""
        surfaces, bones = (part @ rotations.swapaxes(1, 2) + positions[:, None] for part in (self.surfaces, self.bones))
        return Figure(surfaces, bones)


def draw_figure(image: Array, camera: Camera, figure: Figure, tints: Array | None = None) -> Array:
    """A copy of `image`, the camera's upright RGB picture at any scale, with a posed figure drawn over it.

    `tints` (joints,) from 0 to 1 blend each segment's colour towards `TINT`.
    """
    colours = _tinted(np.zeros(len(figure.bones)) if tints is None else tints).tolist()
    camera = camera.resized((image.shape[1], image.shape[0]))
    depths = camera.to_camera(figure.surfaces)[..., 2]
    far_to_near = [joint for joint in np.argsort(-depths.mean(axis=1)) if depths[joint].min() > _NEAR_PLANE]
    surfaces, bones = (_fixed_point(camera.project(part)) for part in (figure.surfaces, figure.bones))
    filled, outlined = image.copy(), image.copy()
    for joint in far_to_near:
        hull = cv2.convexHull(surfaces[joint])
        cv2.fillConvexPoly(filled, hull, colours[joint], cv2.LINE_AA, _SHIFT)
        if joint < len(BODY.joints):  # outlines would hide a finger
            cv2.polylines(outlined, [hull], True, colours[joint], 1, cv2.LINE_AA, _SHIFT)
    drawn = cv2.addWeighted(cv2.addWeighted(image, 1 - _FILL - _OUTLINE, filled, _FILL, 0), 1, outlined, _OUTLINE, 0)
    width = max(round(max(camera.size) * _LINE), 1)
    far_to_near = [joint for joint in far_to_near if joint < len(BODY.joints)]
    for joint in far_to_near:
        start, end = (tuple(point) for point in bones[joint].tolist())
        if (parent := BODY.parents[joint]) in far_to_near:  # joins the hips and collarbones to the spine
            cv2.line(drawn, tuple(bones[parent, 0].tolist()), start, colours[parent], width, cv2.LINE_AA, _SHIFT)
        cv2.line(drawn, start, end, colours[joint], width, cv2.LINE_AA, _SHIFT)
    for joint in far_to_near:
        centre = tuple(bones[joint, 0].tolist())
        for radius, colour in ((width + 2, _SHADOW), (width + 1, colours[joint])):
            cv2.circle(drawn, centre, radius << _SHIFT, colour, cv2.FILLED, cv2.LINE_AA, _SHIFT)
    return drawn


def draw_fingers(image: Array, camera: Camera, figure: Figure, tints: Array) -> None:
    """Draw any fingers' bones with a dark edge, which sets them off from skin and from the marks beneath."""
    camera, bones = camera.resized((image.shape[1], image.shape[0])), figure.bones[len(BODY.joints) :]
    fingers = np.concatenate([bones[:, 0].reshape(-1, 3, 3), bones[2::3, 1:]], axis=1)
    if not len(fingers):
        return
    colours, depths = _tinted(tints)[len(BODY.joints) :: 3].tolist(), camera.to_camera(fingers)[..., 2]
    lines, width = _fixed_point(camera.project(fingers)), max(round(max(camera.size) * _LINE / 2), 1)
    for finger in np.argsort(-depths.mean(axis=1)):
        for thickness, colour in ((width + 1, _SHADOW), (width, colours[finger])):
            if depths[finger].min() > _NEAR_PLANE:
                cv2.polylines(image, [lines[finger]], False, colour, thickness, cv2.LINE_AA, _SHIFT)


def draw_markers(image: Array, camera: Camera, on_body: Array, found: Sequence[Array]) -> None:
    """Dot the body's markers (n, 3), draw the camera's pixels `found` for each of `MARKS`, and count them below."""
    size = image.shape[1], image.shape[0]
    width = max(round(max(size) * _LINE), 1)
    for centre in _fixed_point(camera.resized(size).project(on_body[camera.sees(on_body)])).tolist():
        for radius, colour in ((width + 1, _SHADOW), (width, _DOT)):
            cv2.circle(image, centre, radius << _SHIFT, colour, cv2.FILLED, cv2.LINE_AA, _SHIFT)
    draw_marks(image, camera, MARKS, found)


def draw_marks(image: Array, camera: Camera, kinds: Sequence[Mark], found: Sequence[Array]) -> None:
    """Draw the camera's pixels `found` for each of `kinds`, and count them below."""
    size = image.shape[1], image.shape[0]
    width, scale = max(round(max(size) * _LINE), 1), np.divide(size, camera.size)
    for mark, pixels in zip(kinds, found, strict=False):
        strokes = list(_fixed_point(mark.around((pixels + 0.5) * scale - 0.5, max(size) * _MARK)))
        for thickness, colour in ((width + 2, _SHADOW), (width + 1, mark.colour)):
            cv2.polylines(image, strokes, False, colour, thickness, cv2.LINE_AA, _SHIFT)
    corner = image[round(size[1] * _COUNTS_AT) :]
    for mark, pixels in zip(kinds, found, strict=False):
        used = draw_caption(corner, f"{len(pixels)} {mark.name}", mark.colour, min(size))
        corner = corner[:, min(used, corner.shape[1] - 1) :]


def draw_floor(image: Array, camera: Camera, hips: Array) -> None:
    """Draw a floor grid under the hips, so that travel and foot sliding show in a view with no footage."""
    camera = camera.resized((image.shape[1], image.shape[0]))
    steps = np.arange(-_GRID_REACH, _GRID_REACH + 1)
    corners = np.stack(np.meshgrid(steps, steps, [0]), axis=-1)[:, :, 0] + np.append(np.rint(hips[:2] / _GRID_STEP), 0)
    for lines in (corners * _GRID_STEP, corners.swapaxes(0, 1) * _GRID_STEP):
        ends = np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)
        ahead = ends[(camera.to_camera(ends)[..., 2] > _NEAR_PLANE).all(axis=1)]
        cv2.polylines(image, list(_fixed_point(camera.project(ahead))), False, _GRID, 1, cv2.LINE_AA, _SHIFT)


def draw_caption(image: Array, text: str, colour: tuple[int, int, int] = MIDDLE, side: int = 0) -> int:
    """Write in the top left corner, on a dark band, and give its width. `side` is the whole picture's shorter one."""
    scale, margin = max((side or min(image.shape[:2])) / 1000, 0.4), 5
    (width, height), below = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, scale, 1)
    image[: height + below + 2 * margin, : width + 2 * margin] //= 4
    cv2.putText(image, text, (margin, margin + height), cv2.FONT_HERSHEY_SIMPLEX, scale, colour, 1, cv2.LINE_AA)
    return int(width + 2 * margin)


def _tinted(tints: Array) -> Array:
    return _COLOURS[: len(tints)] * (1 - tints[:, None]) + tints[:, None] * TINT


def _fixed_point(pixels: Array) -> Array:
    return np.rint(np.clip(pixels, -_MAX_COORDINATE, _MAX_COORDINATE) * (1 << _SHIFT)).astype(np.int32)
