"""A stereo pair, rectified so that epipolar lines are rows, and disparity to a fraction of a pixel."""

import math
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from numba import njit

from quadrig.arrays import Array
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.take import Take
from quadrig.errors import InputError

_PIXELS = 480 * 360  # larger pictures are shrunk to this area, where a hand is still many pixels across
_WIDEST_ANGLE = 25.0  # degrees between the cameras' axes, past which one patch no longer looks alike in both
_SHORTEST_BASE = 0.01  # metres
_NEAREST = 0.7  # metres to the performer
_KEPT = 200e6  # bytes of decoded footage: a short take is decoded once, not once for colours and again for tracking
_MISMATCH = 12.0  # levels of difference between the pictures at which a pixel has half its say
_NOISE = 2.0  # levels, the least by which two pictures of one thing differ


@dataclass(frozen=True)
class Rig:
    """Two cameras with one lens and one attitude, the second to the right of the first."""

    take: Take
    order: tuple[int, int]  # the take's views that they stand for
    cameras: tuple[Camera, Camera]
    maps: tuple[tuple[Array, Array], ...]  # from their pixels to those of the shrunk footage
    sizes: tuple[tuple[int, int], ...]  # of the shrunk footage
    base: float  # metres between them

    @classmethod
    def of(cls, take: Take) -> "Rig":
        """The take's pair. Refuses any other number of cameras, and two that are not side by side."""
        _check(take)
        first, second = take.cameras
        across = second.position - first.position
        order = (0, 1) if across @ first.rotation[0] > 0 else (1, 0)
        base = float(np.linalg.norm(across))
        across = across / base * (1 if order[0] == 0 else -1)
        down = np.cross(first.rotation[2] + second.rotation[2], across)
        rotation = np.array([across, down / np.linalg.norm(down), np.cross(across, down) / np.linalg.norm(down)])
        sources = [_shrunk(take.cameras[view]) for view in order]
        size, focal = sources[0].size, sources[0].focal
        axis = rotation @ (first.rotation[2] + second.rotation[2])
        x, y = sources[0].matrix[:2, 2] - focal * axis[:2] / axis[2]
        matrix = np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]])
        left, right = (Camera(s.name, size, matrix, np.zeros(5), rotation, -rotation @ s.position) for s in sources)
        maps = tuple(
            (cv2.fisheye.initUndistortRectifyMap if s.fisheye else cv2.initUndistortRectifyMap)(
                s.matrix, s.distortion[: 4 if s.fisheye else 5], rotation @ s.rotation.T, matrix, size, cv2.CV_16SC2
            )
            for s in sources
        )
        return cls(take, order, (left, right), maps, tuple(source.size for source in sources), base)

    @property
    def focal(self) -> float:
        """In rectified pixels."""
        return self.cameras[0].focal

    @cached_property
    def _kept(self) -> list[tuple[Frame | None, ...]] | None:
        times, views = self.take.times, [self.take.views[view] for view in self.order]
        if 3 * len(times) * sum(math.prod(view.camera.size) for view in views) > _KEPT:
            return None
        with ThreadPoolExecutor(2) as pool:
            return list(zip(*pool.map(lambda view: list(view.frames_at(times)), views), strict=True))

    def frames(self, chosen: Array) -> Generator[tuple[Frame | None, ...], None, None]:
        """The left and right frames with these rising indices."""
        if self._kept is not None:
            yield from (self._kept[index] for index in chosen)
            return
        left, right = (self.take.views[view].frames_at(self.take.times[chosen]) for view in self.order)
        with closing(left), closing(right):
            yield from zip(left, right, strict=True)

    def pictures(self, frames: tuple[Frame | None, ...]) -> list[Array] | None:
        """Their RGB, rectified and smoothed by a 3 x 3 Gaussian (section 4); None if either is absent."""
        left, right = frames
        return [self._rectified(0, left.rgb()), self._rectified(1, right.rgb())] if left and right else None

    def _rectified(self, side: int, rgb: Array) -> Array:
        if rgb.shape[1::-1] != self.sizes[side]:
            rgb = cv2.resize(rgb, self.sizes[side], interpolation=cv2.INTER_AREA)
        return cv2.GaussianBlur(cv2.remap(rgb, *self.maps[side], cv2.INTER_LINEAR), (3, 3), 0)

    def rays(self, pixels: Array) -> Array:
        """(..., 2) x / z and y / z of the left picture's pixels."""
        return (pixels - self.cameras[0].matrix[:2, 2]) / self.focal

    def depth(self, disparity: Array | float) -> Array:
        """Metres along the axis."""
        return self.focal * self.base / np.maximum(disparity, 1e-3)

    def disparity(self, pair: list[Array], pixels: Array, most: float | None = None) -> float:
        """That of some `pixels` (pixels, 2) of the left picture, taken together; 0 if they match nothing."""
        found, deviation = disparities(pair, np.zeros((1, 2)), pixels, 0, most or self.focal * self.base / _NEAREST)
        return float(found[0]) if deviation[0] < 1 else 0.0

    def locate(self, pixel: Array, depth: Array | float) -> Array:
        """The world point (3,) at a pixel of the left picture and a depth."""
        return self.cameras[0].position + np.append(self.rays(pixel), 1.0) * depth @ self.cameras[0].rotation


def _check(take: Take) -> None:
    if len(take.views) != 2:
        cause = f"the stereo method needs exactly 2 cameras, and has {len(take.views)}"
        more = len(take.views) > 2
        remedy = "Name two that are side by side with --cameras" if more else "Add a camera, or use --method mono"
        raise InputError(take.folder, cause, remedy)
    if not take.has_video:
        raise InputError(take.folder, "the stereo method needs a video from each camera", "Put them in videos/")
    first, second = take.cameras
    across = second.position - first.position
    if np.linalg.norm(across) < _SHORTEST_BASE:
        raise InputError(take.folder, "the two cameras are in the same place", "Calibrate them again, in metres")
    angle = np.degrees(np.arccos(min(first.rotation[2] @ second.rotation[2], 1.0)))
    remedy = "Mount them side by side and facing the same way, or use the default method"
    if angle > _WIDEST_ANGLE:
        raise InputError(take.folder, f"the cameras are no stereo pair: they face {angle:.0f} degrees apart", remedy)
    if abs(across @ first.rotation[0]) < 0.8 * np.linalg.norm(across):
        raise InputError(take.folder, "the cameras are no stereo pair: one is above or behind the other", remedy)


def _shrunk(camera: Camera) -> Camera:
    scale = min(1.0, np.sqrt(_PIXELS / np.prod(camera.size)))
    return camera.resized((round(camera.size[0] * scale), round(camera.size[1] * scale)))


def disparities(pair: list[Array], centres: Array, patch: Array, low: float, high: float) -> tuple[Array, Array]:
    """The disparity, from `low` to `high`, of the pixels `patch` (pixels, 2) about each of `centres` (patches, 2).

    Also its standard deviation, which is infinite where nothing matches.
    """
    out = np.empty((2, len(centres)))
    centres, patch = (np.ascontiguousarray(each, np.int64) for each in (centres, patch))
    _align(pair[0], pair[1], centres, patch, int(np.floor(low)), int(np.ceil(high)), out)
    return out[0], out[1]


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "arcp"})
def _align(left: Array, right: Array, centres: Array, patch: Array, low: int, high: int, out: Array) -> None:
    """Search whole pixels, then take robust Gauss-Newton steps on luma, which video keeps at full resolution."""
    height, width = left.shape[:2]
    costs = np.empty(high - low + 1, np.int32)
    for n in range(len(centres)):
        costs[:] = 0
        for k in range(0, len(patch), 2):
            x, y = (
                min(max(centres[n, 0] + patch[k, 0], 0), width - 1),
                min(max(centres[n, 1] + patch[k, 1], 0), height - 1),
            )
            r, g, b = np.int32(left[y, x, 0]), np.int32(left[y, x, 1]), np.int32(left[y, x, 2])
            for step in range(len(costs)):
                column = np.uint32(min(max(x - low - step, 0), width - 1))
                costs[step] += min(
                    abs(r - right[y, column, 0]) + abs(g - right[y, column, 1]) + abs(b - right[y, column, 2]), 90
                )
        shift, deviation = float(low + np.argmin(costs)), np.inf
        for _ in range(3):
            pull = firmness = misfit = count = 1e-6
            for k in range(len(patch)):
                x, y = centres[n, 0] + patch[k, 0], centres[n, 1] + patch[k, 1]
                u = int(np.floor(x - shift))
                if min(x, u) < 1 or max(x, u) > width - 3 or y < 0 or y >= height:
                    continue
                t = x - shift - u
                before, after = _luma(right, y, u), _luma(right, y, u + 1)
                miss = before + t * (after - before) - _luma(left, y, x)
                slope = (after - before) / 2 + (_luma(left, y, x + 1) - _luma(left, y, x - 1)) / 4
                weight = 1 / (1 + (miss / _MISMATCH) ** 2)
                pull, firmness = pull + weight * slope * miss, firmness + weight * slope * slope
                misfit, count = misfit + weight * miss * miss, count + weight
            shift += min(max(pull / firmness, -0.7), 0.7)
            deviation = 2 * np.sqrt((misfit / count + _NOISE**2) / firmness)  # smoothing makes four pixels one
        out[0, n], out[1, n] = shift, deviation if low < shift < high else np.inf


@njit(cache=True, nogil=True, inline="always")
def _luma(rgb: Array, y: int, x: int) -> float:
    row, column = np.uint32(y), np.uint32(x)
    return 0.299 * rgb[row, column, 0] + 0.587 * rgb[row, column, 1] + 0.114 * rgb[row, column, 2]
