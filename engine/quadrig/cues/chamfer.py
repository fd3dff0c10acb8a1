"""The symmetric chamfer distance between cones' sides and a picture's edges (Wang et al., equation 4).

The model's own distance map is never drawn: it is needed only on the picture's edges, where it is the distance to the
nearest side. Both terms are means, not sums, so that a limb gains nothing by pointing at the camera.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from quadrig.arrays import Array
from quadrig.cues.edges import side_means

_F = np.float32


@dataclass(frozen=True)
class Chamfer:
    """One picture's edges, in its pixels."""

    distances: Array  # (height, width) to the nearest edge
    points: Array  # (points, 2) a sample of the edges
    limits: Array  # (points,) the most that each can cost, beyond which it is taken for something else's

    def __call__(self, corners: Array, weights: Array) -> Array:
        """(particles,) pixels, for `corners` and `weights` (parts, 2, samples) as `side_means` takes them."""
        forward = side_means(corners, self.distances, weights.shape[2], weights).sum(axis=0)
        forward /= max(float(weights.mean(axis=(1, 2)).sum()), 1e-6)
        return forward + self.to_sides(corners).sum(axis=0) / max(len(self.points), 1)

    def to_sides(self, corners: Array) -> Array:
        """(points, particles) from each point to the nearest side, within its limit."""
        squares = np.repeat(self.limits.astype(_F)[:, None] ** 2, corners.shape[-1], axis=1)
        sides = np.ascontiguousarray(corners, _F).reshape(-1, *corners.shape[2:])
        _nearest(sides, np.ascontiguousarray(self.points, _F), self.limits.astype(_F), squares)
        return np.sqrt(squares)


@njit(cache=True, nogil=True, error_model="numpy", fastmath=True)
def _nearest(sides: Array, points: Array, limits: Array, squares: Array) -> None:
    count = sides.shape[3]
    across, down, inverse = np.empty(count, _F), np.empty(count, _F), np.empty(count, _F)
    for side in range(len(sides)):
        xs, ys = sides[side, 0, 0], sides[side, 0, 1]
        left, right, top, bottom = xs[0], xs[0], ys[0], ys[0]
        for n in range(count):
            x, y = sides[side, 1, 0, n], sides[side, 1, 1, n]
            across[n], down[n] = x - xs[n], y - ys[n]
            inverse[n] = _F(1) / (across[n] * across[n] + down[n] * down[n] + _F(1e-6))
            left, right = min(left, x, xs[n]), max(right, x, xs[n])
            top, bottom = min(top, y, ys[n]), max(bottom, y, ys[n])
        for point in range(len(points)):
            x, y, limit, least = points[point, 0], points[point, 1], limits[point], squares[point]
            if left - limit < x < right + limit and top - limit < y < bottom + limit:
                for n in range(count):
                    u, v = x - xs[n], y - ys[n]
                    t = min(max((u * across[n] + v * down[n]) * inverse[n], _F(0)), _F(1))
                    u, v = u - t * across[n], v - t * down[n]
                    least[n] = min(least[n], u * u + v * v)
