"""Every camera's view of a result, side by side."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from quadrig.animation.doubts import segment_tints
from quadrig.capture.footage import Frame
from quadrig.capture.take import View
from quadrig.core.arrays import Array
from quadrig.overlay import marks
from quadrig.overlay.drawing import (
    MIDDLE,
    Figure,
    draw_caption,
    draw_figure,
    draw_fingers,
    draw_floor,
    draw_markers,
    draw_marks,
)
from quadrig.overlay.virtual_cameras import virtual_cameras
from quadrig.result import Result
from quadrig.result.doubts import observed_points

LARGEST = (2560, 1440)  # pixels; any laptop plays this smoothly
_MIN_HEIGHT = 480  # pixels; smaller footage is enlarged, so that the lines do not hide it
_BLANK = 48  # the grey behind a view that has no picture
_WARNING = (255, 90, 90)
_HEIGHT_LAG = 1.0  # seconds by which a virtual camera's height lags the hips, so that it climbs stairs but does not bob


@dataclass(frozen=True)
class Tile:
    """Where one view lies in the mosaic, in pixels."""

    left: int
    top: int
    width: int
    height: int


def lay_out(sizes: Sequence[tuple[int, int]], largest: tuple[int, int] = LARGEST) -> tuple[tuple[int, int], list[Tile]]:
    """The mosaic's size, even as H.264 needs, and a tile for each picture: all one height, and as large as fits."""
    aspects = [width / height for width, height in sizes]
    tallest = max(_MIN_HEIGHT, *(height for _, height in sizes))

    def rows_of(columns: int) -> list[list[float]]:
        return [aspects[first : first + columns] for first in range(0, len(aspects), columns)]

    def height_of(rows: list[list[float]]) -> int:
        return _even(min(tallest, largest[1] / len(rows), largest[0] / max(map(sum, rows))))

    def score(rows: list[list[float]]) -> tuple[float, ...]:
        shape = max(map(sum, rows)) / len(rows) / (largest[0] / largest[1])
        return height_of(rows), -len(rows) * len(rows[0]), -abs(np.log(shape))  # large, with no gaps, like a screen

    rows = max((rows_of(columns) for columns in range(1, len(sizes) + 1)), key=score)
    height, tiles = height_of(rows), list[Tile]()
    for number, row in enumerate(rows):
        widths = [_even(aspect * height) for aspect in row]
        tiles += [Tile(sum(widths[:i]), number * height, width, height) for i, width in enumerate(widths)]
    return (max(tile.left + tile.width for tile in tiles), len(rows) * height), tiles


def mosaics(
    result: Result, views: Sequence[View | None], largest: tuple[int, int] = LARGEST
) -> Generator[Array, None, None]:
    """One RGB picture for each frame of the result. `views` has each camera's footage, or None."""
    motion, markers = result.motion, result.markers
    rest, on_body = Figure.at_rest(result.body, motion), marks.on_body(result)
    cameras = result.cameras or virtual_cameras(result, motion.root[0], 0)
    (width, height), tiles = lay_out([camera.size for camera in cameras], largest)
    doubts = result.doubts()
    tints = segment_tints(result, doubts)
    keypoints = observed_points(result) if result.sightings and not markers else None
    with ExitStack() as stack:
        streams = [
            stack.enter_context(closing(view.frames_at(motion.times))) if view else repeat(None)
            for view in views or [None] * len(cameras)
        ]
        level = motion.root[0, 2]
        for index, (positions, orientations) in enumerate(zip(*motion.world(), strict=True)):
            figure, mosaic = rest.posed(positions, orientations), np.zeros((height, width, 3), np.uint8)
            reasons = ", ".join(doubt.reason for doubt in doubts if doubt.first <= index <= doubt.last)
            detected = [] if keypoints is None else marks.keypoints(result, keypoints, index)
            level += (positions[0, 2] - level) / (1 + _HEIGHT_LAG * motion.fps)
            now = tuple(camera.at(index / motion.fps) for camera in result.cameras)
            cameras = now or virtual_cameras(result, positions[0], level)
            for number, (camera, tile, stream) in enumerate(zip(cameras, tiles, streams, strict=True)):
                frame = next(stream)
                picture = fitted(frame, tile.width, tile.height)
                if frame is None:
                    draw_floor(picture, camera, positions[0])
                picture = draw_figure(picture, camera, figure, tints[index])
                if detected:
                    draw_marks(picture, camera, marks.KEYPOINT_MARKS, detected[number])
                if markers:
                    projected = camera.project(on_body[index])
                    if result.cameras:
                        pixels: Sequence[Array] = marks.detected(markers, index, number, projected)
                    else:  # a virtual camera has no detections, so it shows the markers as measured in 3D
                        pixels = marks.measured(markers, index, camera, projected)
                    draw_markers(picture, camera, on_body[index], pixels)
                draw_fingers(picture, camera, figure, tints[index])
                caption = f"{camera.name}  frame {index + 1}  {reasons}".rstrip()
                draw_caption(picture, caption, _WARNING if reasons else MIDDLE)
                mosaic[tile.top : tile.top + tile.height, tile.left : tile.left + tile.width] = picture
            yield mosaic


def fitted(frame: Frame | None, width: int, height: int) -> Array:
    """The upright picture at that size, scaled while its colours are converted."""
    if frame is None:
        return np.full((height, width, 3), _BLANK, np.uint8)
    width, height = (height, width) if frame.turns % 2 else (width, height)
    stored = frame.picture.reformat(width, height, "rgb24", interpolation="BILINEAR").to_ndarray()
    return np.ascontiguousarray(np.rot90(stored, frame.turns))


def _even(pixels: float) -> int:
    return max(int(pixels + 1e-6) // 2 * 2, 2)
