"""Rotations as quaternions (w, x, y, z), matrices and rotation vectors, batched over leading axes.

SciPy has these too, but Blender's own process has only numpy.
"""

import math
from typing import Any

import numpy as np

from quadrig.core.arrays import Array

_FEW = 12  # rotations, up to which plain Python beats numpy's overhead; trackers compose one or two at a time


def from_vector(vectors: Array) -> Array:
    """Quaternions from rotation vectors in radians."""
    angle = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle / 2), vectors * np.sinc(angle / (2 * np.pi)) / 2], axis=-1)


def to_vector(quaternions: Array) -> Array:
    """Rotation vectors, of at most half a turn."""
    q = np.where(quaternions[..., :1] < 0, -quaternions, quaternions)
    half = np.arctan2(np.linalg.norm(q[..., 1:], axis=-1, keepdims=True), q[..., :1])
    return 2 * q[..., 1:] / np.sinc(half / np.pi)


def multiply(first: Array, second: Array) -> Array:
    """The rotation `second`, followed by `first`."""
    return np.stack(_product(np.moveaxis(first, -1, 0), np.moveaxis(second, -1, 0)), axis=-1)


def _product(first: Any, second: Any) -> tuple[Any, ...]:
    (w, x, y, z), (a, b, c, d) = first, second
    return (
        w * a - x * b - y * c - z * d,
        w * b + x * a + y * d - z * c,
        w * c - x * d + y * a + z * b,
        w * d + x * c - y * b + z * a,
    )


def compose(first: Array, second: Array) -> Array:
    """The rotation vector of the rotation vector `second`, followed by `first`."""
    if max(first.size, second.size) > 3 * _FEW or 0 in (first.size, second.size):
        return to_vector(multiply(from_vector(first), from_vector(second)))
    if first.shape != second.shape:
        first, second = np.broadcast_arrays(first, second)
    pairs = zip(first.reshape(-1, 3).tolist(), second.reshape(-1, 3).tolist(), strict=True)
    return np.array([_compose_one(*pair) for pair in pairs]).reshape(first.shape)


def _compose_one(first: list[float], second: list[float]) -> tuple[float, float, float]:
    one, other = math.hypot(*first) or 1e-300, math.hypot(*second) or 1e-300
    if not math.isfinite(one + other):
        return math.nan, math.nan, math.nan
    p, q = math.sin(one / 2) / one, math.sin(other / 2) / other
    w, x, y, z = _product(
        (math.cos(one / 2), first[0] * p, first[1] * p, first[2] * p),
        (math.cos(other / 2), second[0] * q, second[1] * q, second[2] * q),
    )
    sine = math.hypot(x, y, z) or 1e-300
    scale = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w)
    return x * scale, y * scale, z * scale


def invert(quaternions: Array) -> Array:
    return quaternions * np.array([1.0, -1.0, -1.0, -1.0])


def to_matrix(quaternions: Array) -> Array:
    """Matrices (..., 3, 3) that rotate column vectors."""
    w, x, y, z = (quaternions[..., i] for i in range(4))
    entries = (
        (1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)),
        (2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)),
        (2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)),
    )
    return np.stack([np.stack(row, axis=-1) for row in entries], axis=-2)


def from_matrix(matrices: Array) -> Array:
    """Quaternions from matrices, by the row of q q^T that is best conditioned."""
    (a, b, c), (d, e, f), (g, h, i) = ([matrices[..., r, k] for k in range(3)] for r in range(3))
    entries = (
        (1 + a + e + i, h - f, c - g, d - b),
        (h - f, 1 + a - e - i, b + d, c + g),
        (c - g, b + d, 1 - a + e - i, f + h),
        (d - b, c + g, f + h, 1 - a - e + i),
    )
    outer = np.stack([np.stack(row, axis=-1) for row in entries], axis=-2)
    best = np.argmax(np.diagonal(outer, axis1=-2, axis2=-1), axis=-1)
    rows = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def continuous(quaternions: Array) -> Array:
    """The same rotations (frames, ..., 4), each in its predecessor's hemisphere, so that curves interpolate."""
    flips = (quaternions[1:] * quaternions[:-1]).sum(axis=-1, keepdims=True) < 0
    signs = np.cumprod(np.where(flips, -1.0, 1.0), axis=0)
    return np.concatenate([quaternions[:1], quaternions[1:] * signs])


def align(source: Array, target: Array) -> tuple[Array, Array]:
    """The rotation matrix and translation that best map points `source` (n, 3) onto `target` (Kabsch)."""
    centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    u, _, vt = np.linalg.svd((target - target_centre).T @ (source - centre))
    matrix = u @ np.diag([1.0, 1.0, np.linalg.det(u @ vt)]) @ vt
    return matrix, target_centre - matrix @ centre


def aimed_along(sight: Array) -> Array:
    """(frames, 3, 3) the least rotations that bring each line of `sight` (frames, 3) onto the z axis."""
    axis = np.cross(sight, (0, 0, 1.0))
    sine = np.linalg.norm(axis, axis=1, keepdims=True) + 1e-12
    return to_matrix(from_vector(axis / sine * np.arctan2(sine, sight[:, 2:])))
