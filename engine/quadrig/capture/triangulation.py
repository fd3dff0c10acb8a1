"""Where rays from several cameras meet."""

from collections.abc import Sequence

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.camera import Camera

_FAINT = 1e-9  # keeps the equations solvable for a point that too few cameras saw


def directions(camera: Camera, rays: Array) -> Array:
    """Unit world vectors (..., 3) along a camera's rays (..., 2)."""
    vectors = np.concatenate([rays, np.ones_like(rays[..., :1])], axis=-1) @ camera.rotation
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def triangulate(cameras: Sequence[Camera], rays: Array, weights: Array) -> tuple[Array, Array]:
    """The points (..., 3) nearest to `rays` (cameras, ..., 2), and each ray's distance (cameras, ...) from its point.

    A point with fewer than two non-zero `weights` (cameras, ...) is meaningless.
    """
    along = np.stack([directions(camera, seen) for camera, seen in zip(cameras, rays, strict=True)])
    origins = np.array([camera.position for camera in cameras]).reshape(-1, *[1] * (rays.ndim - 2), 3, 1)
    across = np.eye(3) - along[..., :, None] * along[..., None, :]
    weighted = across * (weights / np.maximum(weights.max(axis=0), _FAINT))[..., None, None]
    points = np.linalg.solve(weighted.sum(axis=0) + _FAINT * np.eye(3), (weighted @ origins).sum(axis=0))
    return points[..., 0], np.linalg.norm((across @ (points - origins))[..., 0], axis=-1)


def stage_centre(cameras: Sequence[Camera]) -> Array:
    """The point that the cameras are aimed at; with parallel cameras, one a few metres in front of them."""
    axes, origins = np.array([c.rotation[2] for c in cameras]), np.array([c.position for c in cameras])
    across = np.eye(3) - axes[:, :, None] * axes[:, None, :]
    hint, pull = (origins + 3.0 * axes).mean(axis=0), 0.005 * len(cameras)
    return np.linalg.solve(
        across.sum(axis=0) + pull * np.eye(3), (across @ origins[..., None]).sum(axis=0)[:, 0] + pull * hint
    )


def triangulate_robustly(cameras: Sequence[Camera], rays: Array, weights: Array, gap: float) -> tuple[Array, Array]:
    """Like `triangulate`, dropping each point's worst rays until the rest pass within `gap` metres of it.

    Returns the points (points, 3), and whether two rays or more remain for each.
    """
    weights, each = weights.copy(), np.arange(weights.shape[1])
    while True:
        _, distances = triangulate(cameras, rays, (weights > 0) * 1.0)
        distances *= weights > 0
        stray = distances.max(axis=0) > gap
        if not stray.any():
            return triangulate(cameras, rays, weights)[0], (weights > 0).sum(axis=0) >= 2
        weights[distances.argmax(axis=0)[stray], each[stray]] = 0
