"""Self-occlusion: whether the body's own segments stand between a camera and a point."""

import numpy as np
from numba import njit

from quadrig.arrays import Array
from quadrig.body.model import SEGMENT_FRAMES, Body

_SKIN = 0.04  # metres that a point may lie under a surface and count as on it; the segments are only roughly the body
_GRAZE = 0.92  # of a surface's level: a ray may cut a few millimetres into it, as a ball shows over a limb's edge
_ROUNDS = 9  # of the search along a ray; each leaves 0.62 of the span
_GOLDEN = (np.sqrt(5) - 1) / 2


def visible(body: Body, positions: Array, rotations: Array, points: Array, eyes: Array) -> Array:
    """(frames, cameras, points) whether no segment hides each of `points` (frames, points, 3) from `eyes` (cameras, 3).

    `positions` (frames, joints, 3) and `rotations` (frames, joints, 3, 3) pose the body. A point on or just under a
    surface is seen from its side; one that is deep inside, or NaN, is seen from nowhere.
    """
    middles = positions + np.einsum("fjab,jb->fja", rotations, body.centres)
    seen = np.repeat(np.isfinite(points).all(axis=-1)[:, None], len(eyes), axis=1)
    given = (body.shapes, middles, rotations @ SEGMENT_FRAMES, points, eyes)
    shapes, middles, axes, points, eyes = (np.array(array, float, order="C") for array in given)
    _hide(shapes, middles, axes, points, eyes, seen)
    return seen


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _level(x: float, y: float, z: float, squareness: float, taper: float) -> float:
    """Under 1 inside a segment, for a point given in its radii and half length."""
    return (x * x + y * y) / (1 + taper * (min(max(z, -1.0), 1.0) + 1) / 2) + abs(z) ** squareness


@njit(cache=True, nogil=True, error_model="numpy")
def _dips(start: Array, ray: Array, squareness: float, taper: float, level: float) -> bool:
    """Whether the level falls below `level` anywhere on `start + t ray`, for t from 0 to 1."""
    near, far = 0.0, 1.0
    for axis in range(3):
        half = 1.0 if axis == 2 else np.sqrt(1 + max(taper, 0.0))
        pace = ray[axis] if ray[axis] != 0 else 1e-12
        first, second = (-half - start[axis]) / pace, (half - start[axis]) / pace
        near, far = max(near, min(first, second)), min(far, max(first, second))
    if near >= far:
        return False
    for _ in range(_ROUNDS):  # a segment is convex, or nearly, so the level has one minimum
        s, t = far - _GOLDEN * (far - near), near + _GOLDEN * (far - near)
        a = _level(start[0] + s * ray[0], start[1] + s * ray[1], start[2] + s * ray[2], squareness, taper)
        b = _level(start[0] + t * ray[0], start[1] + t * ray[1], start[2] + t * ray[2], squareness, taper)
        if min(a, b) < level:
            return True
        near, far = (near, t) if a < b else (s, far)
    return False


@njit(cache=True, nogil=True, error_model="numpy")
def _hide(shapes: Array, middles: Array, axes: Array, points: Array, eyes: Array, seen: Array) -> None:
    local, ray, count = np.empty((points.shape[1] + len(eyes), 3)), np.empty(3), points.shape[1]
    for frame in range(len(points)):
        for joint in range(len(shapes)):
            halves = (shapes[joint, 0], shapes[joint, 1], shapes[joint, 2] / 2)
            squareness, taper = shapes[joint, 3], shapes[joint, 4]
            for item in range(len(local)):
                for i in range(3):
                    total = 0.0
                    for k in range(3):
                        place = points[frame, item, k] if item < count else eyes[item - count, k]
                        total += (place - middles[frame, joint, k]) * axes[frame, joint, k, i]
                    local[item, i] = total / halves[i]
            for point in range(count):
                start, own, buried = local[point], 1.0, False
                if abs(start[2]) < 1:
                    own = min(_level(start[0], start[1], start[2], squareness, taper), 1.0)
                if own < 1 and min(halves) > _SKIN:
                    x, y = start[0] / (1 - _SKIN / halves[0]), start[1] / (1 - _SKIN / halves[1])
                    buried = _level(x, y, start[2] / (1 - _SKIN / halves[2]), squareness, taper) < 1
                for eye in range(len(eyes)):
                    if seen[frame, eye, point]:
                        for i in range(3):
                            ray[i] = local[count + eye, i] - start[i]
                        seen[frame, eye, point] = not (buried or _dips(start, ray, squareness, taper, _GRAZE * own))


def crossings(
    body: Body, positions: Array, rotations: Array, points: Array, wanted: Array, eyes: Array
) -> tuple[Array, Array]:
    """Whether the line of sight through each of `points` (frames, cameras, points, 3) meets the body before it, and if
    not, whether it does behind it. Only the `wanted` (frames, cameras, points) are worked out."""
    middles = positions + np.einsum("fjab,jb->fja", rotations, body.centres)
    before, behind = np.zeros((2, *wanted.shape), bool)
    given = (body.shapes, middles, rotations @ SEGMENT_FRAMES, points, eyes)
    shapes, middles, axes, points, eyes = (np.array(array, float, order="C") for array in given)
    _cross(shapes, middles, axes, points, eyes, wanted, before, behind)
    return before, behind


@njit(cache=True, nogil=True, error_model="numpy")
def _cross(
    shapes: Array, middles: Array, axes: Array, points: Array, eyes: Array, wanted: Array, before: Array, behind: Array
) -> None:
    start, ray, back = np.empty(3), np.empty(3), np.empty(3)
    for f in range(len(points)):
        for view in range(len(eyes)):
            for point in range(points.shape[2]):
                if not wanted[f, view, point]:
                    continue
                p = points[f, view, point]
                u, v, w = eyes[view, 0] - p[0], eyes[view, 1] - p[1], eyes[view, 2] - p[2]
                for joint in range(len(shapes)):
                    x, y, z = p[0] - middles[f, joint, 0], p[1] - middles[f, joint, 1], p[2] - middles[f, joint, 2]
                    miss = x * x + y * y + z * z - (x * u + y * v + z * w) ** 2 / (u * u + v * v + w * w)
                    if miss > shapes[joint, 2] ** 2 / 4 + 2 * max(shapes[joint, 0], shapes[joint, 1]) ** 2:
                        continue
                    for i in range(3):
                        a, half = axes[f, joint], shapes[joint, i] / (2 if i == 2 else 1)
                        start[i] = (x * a[0, i] + y * a[1, i] + z * a[2, i]) / half
                        ray[i] = (u * a[0, i] + v * a[1, i] + w * a[2, i]) / half
                        back[i] = -ray[i]
                    if _dips(start, ray, shapes[joint, 3], shapes[joint, 4], 1.0):
                        before[f, view, point] = True
                        break
                    if not behind[f, view, point]:
                        behind[f, view, point] = _dips(start, back, shapes[joint, 3], shapes[joint, 4], 1.0)
