"""Rotations as quaternions (w, x, y, z), matrices and rotation vectors, batched over leading axes.

SciPy has these too, but Blender's own process has only numpy.
"""

import numpy as np

from quadrig.arrays import Array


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
    w, x, y, z = (first[..., i] for i in range(4))
    a, b, c, d = (second[..., i] for i in range(4))
    parts = (
        w * a - x * b - y * c - z * d,
        w * b + x * a + y * d - z * c,
        w * c - x * d + y * a + z * b,
        w * d + x * c - y * b + z * a,
    )
    return np.stack(parts, axis=-1)


def invert(quaternions: Array) -> Array:
    """The opposite rotations."""
    return quaternions * np.array([1.0, -1.0, -1.0, -1.0])


def to_matrix(quaternions: Array) -> Array:
    """Matrices (..., 3, 3) that turn column vectors."""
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
    """The same rotations (frames, ..., 4), each on its predecessor's side, so that curves interpolate."""
    flips = (quaternions[1:] * quaternions[:-1]).sum(axis=-1, keepdims=True) < 0
    signs = np.cumprod(np.where(flips, -1.0, 1.0), axis=0)
    return np.concatenate([quaternions[:1], quaternions[1:] * signs])


def align(source: Array, target: Array) -> tuple[Array, Array]:
    """The matrix and shift that best carry points `source` (n, 3) onto `target` (Kabsch)."""
    centre, goal = source.mean(axis=0), target.mean(axis=0)
    u, _, vt = np.linalg.svd((target - goal).T @ (source - centre))
    matrix = u @ np.diag([1.0, 1.0, np.linalg.det(u @ vt)]) @ vt
    return matrix, goal - matrix @ centre
