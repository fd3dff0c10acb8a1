"""The least-squares cue of the upper body: points of the outline lie on the capsules' rims, and skin within them.

Each point belongs to the nearest capsule that can show it, and has that capsule's depth if its own was measured.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.solvers.cue import Linearisation
from quadrig.upper.evidence import OUTLINE_POINTS
from quadrig.upper.shape import ARM_PARTS, HIPS, NEVER, PARTS, SOLID, Shape, ends_of

SKIN_DEPTH = 0.6  # of a capsule's radius, from its axis to the skin that faces the camera
_IN_ARM = np.isin(np.arange(len(PARTS)), ARM_PARTS)
_COLLIDING = ends_of(ARM_PARTS[:, 1:].ravel())
_SIGMA = 0.016  # metres, of a point from its capsule; generous, as neighbours' errors are correlated
_CENTRING = 4.0  # of the radius: the standard deviation of skin about its capsule's axis, a weak pull to its middle
_LOSS_SCALE = 1.5  # of the Cauchy loss, in standard deviations
_NEAR_ARM = 0.025  # metres; among the legs, a point that is no nearer to an arm is the legs'
_LEG_COST = 0.4  # of such a point: about that of any other
_PENETRATION = 0.012  # metres, the standard deviation of an arm's penetration into the trunk


@dataclass(frozen=True)
class Matches:
    """Each point's place on the body. All are (frames, points)."""

    capsules: Array  # -1 for padding, and for the legs
    along: Array  # the fraction of the capsule's length
    residuals: Array  # metres outside it; NaN with no capsule


@dataclass(frozen=True)
class SurfaceCue:
    """Cauchy costs on each point's distance from its capsule and on its depth, and a collision penalty."""

    shape: Shape
    camera: Camera
    points: Array  # (frames, points, 4) as in `Evidence`
    weights: tuple[float, float] = (1.0, 1.0)  # of the outline and of the skin

    @property
    def attachments(self) -> Attachments:
        """The capsules' ends."""
        return self.shape.ends

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        return replace(self, points=self.points[frames])

    def match(self, ends: Array) -> Matches:
        """Where the points fall on capsules whose ends are at `ends` (frames, ends, 3)."""
        shape, legs = self.shape, (self.shape.outlined.lowest, self.shape.outlined.width)
        return Matches(*_match(self.camera.to_camera(ends), shape.radii, shape.offsets, legs, self.points))

    def linearise(self, points: Array) -> Linearisation:
        """The cost of having the capsules' ends at `points` (frames, ends, 3)."""
        local, matches, axes = self.camera.to_camera(points), self.match(points), self.camera.rotation
        cost, gradient, hessian = np.zeros(len(points)), np.zeros(points.shape), np.zeros((*points.shape, 3))
        shape, found = self.shape, (matches.capsules, matches.along)
        _add_points(local, shape.radii, shape.offsets, self.points, *found, self.weights, cost, gradient, hessian)
        _add_collisions(local, shape.radii, cost, gradient, hessian)
        return Linearisation(cost, gradient @ axes, axes.T @ hessian @ axes)


@kernel(fastmath={"contract", "arcp", "reassoc"})
def _match(
    ends: Array, radii: Array, offsets: Array, legs: tuple[float, float], points: Array
) -> tuple[Array, Array, Array]:
    """`ends` are in the camera's axes, and `legs` are `Outlined`'s lowest and width."""
    frames, count = points.shape[:2]
    capsules, along, residuals = (
        np.full((frames, count), -1),
        np.zeros((frames, count)),
        np.full((frames, count), np.nan),
    )
    least = np.empty(count)
    for f in range(frames):
        least[:] = np.inf
        hips = ends[f, HIPS]
        for capsule in range(len(offsets)):
            a, b = ends[f, 2 * capsule], ends[f, 2 * capsule + 1]
            x, y = a[0] / a[2], a[1] / a[2]
            u, v = b[0] / b[2] - x, b[1] / b[2] - y
            inverse, first, taper = (
                1 / (u * u + v * v + 1e-10),
                radii[2 * capsule],
                radii[2 * capsule + 1] - radii[2 * capsule],
            )
            for skin in range(2):
                if offsets[capsule, skin] >= NEVER:
                    continue
                for k in range(OUTLINE_POINTS * skin, count if skin else OUTLINE_POINTS):
                    if np.isnan(points[f, k, 0]):
                        break
                    dx, dy = points[f, k, 0] - x, points[f, k, 1] - y
                    t = min(max((dx * u + dy * v) * inverse, 0.0), 1.0)
                    depth, radius = a[2] + t * (b[2] - a[2]), first + t * taper
                    residual = np.sqrt((dx - t * u) ** 2 + (dy - t * v) ** 2) * depth - radius
                    rank = residual
                    if skin:  # the outline is that of the capsules' union, but skin may lie before other skin
                        behind = (depth - SKIN_DEPTH * radius - points[f, k, 2]) ** 2 * points[f, k, 3]
                        rank = (
                            (max(residual, 0.0) / _SIGMA) ** 2 + min(behind, 9.0) + 2 * offsets[capsule, 1] + residual
                        )
                    if rank < least[k]:
                        least[k], capsules[f, k], along[f, k], residuals[f, k] = rank, capsule, t, residual
        for k in range(count):
            across, below = points[f, k, 0] * hips[2] - hips[0], points[f, k, 1] * hips[2] - hips[1] + legs[0]
            on_arm = _IN_ARM[capsules[f, k]] and residuals[f, k] < _NEAR_ARM * (1 + (k >= OUTLINE_POINTS))
            if below > 0 and abs(across) < legs[1] and not on_arm:
                capsules[f, k], residuals[f, k] = -1, np.nan
    return capsules, along, residuals


@kernel(inline="always")
def _add(
    gradient: Array, hessian: Array, end: int, t: float, slope: tuple[float, float, float], error: float, weight: float
) -> None:
    """Add a squared `error` at the fraction `t` of a capsule. Splitting the Hessian between its ends bounds it."""
    for i in range(3):
        gradient[end, i] += (1 - t) * weight * error * slope[i]
        gradient[end + 1, i] += t * weight * error * slope[i]
        for j in range(3):
            hessian[end, i, j] += (1 - t) * weight * slope[i] * slope[j]
            hessian[end + 1, i, j] += t * weight * slope[i] * slope[j]


@kernel()
def _add_points(
    ends: Array, radii: Array, offsets: Array, points: Array, capsules: Array, along: Array,
    weights: tuple[float, float], cost: Array, gradient: Array, hessian: Array,
) -> None:  # fmt: skip
    for f in range(len(ends)):
        slopes, curvatures = gradient[f], hessian[f]
        for k in range(points.shape[1]):
            x, y, precision, skin = points[f, k, 0], points[f, k, 1], points[f, k, 3], int(k >= OUTLINE_POINTS)
            end, t, weight = 2 * capsules[f, k], along[f, k], weights[skin]
            if end < 0:
                cost[f] += 0.0 if np.isnan(x) else weight * _LEG_COST
                continue
            t = t * ends[f, end, 2] / (t * ends[f, end, 2] + (1 - t) * ends[f, end + 1, 2])  # undo the perspective
            depth = (1 - t) * ends[f, end, 2] + t * ends[f, end + 1, 2]
            u = x * depth - (1 - t) * ends[f, end, 0] - t * ends[f, end + 1, 0]
            v = y * depth - (1 - t) * ends[f, end, 1] - t * ends[f, end + 1, 1]
            distance, radius = np.sqrt(u * u + v * v) + 1e-9, (1 - t) * radii[end] + t * radii[end + 1]
            outwards = (-u / distance, -v / distance, (u * x + v * y) / distance)
            rim = 0.0 if skin and distance < radius else _SIGMA**-2
            middle = skin / (_CENTRING * radius) ** 2
            ratio = (rim * (distance - radius) ** 2 + middle * distance**2) / _LOSS_SCALE**2
            error = (rim * (distance - radius) + middle * distance) / (rim + middle)
            cost[f] += weight * (_LOSS_SCALE**2 / 2 * np.log1p(ratio) + offsets[end // 2, skin])
            _add(slopes, curvatures, end, t, outwards, error, weight * (rim + middle) / (1 + ratio))
            if precision > 0:
                error = depth - skin * SKIN_DEPTH * radius - points[f, k, 2]
                ratio = error * error * precision / _LOSS_SCALE**2
                cost[f] += weight * _LOSS_SCALE**2 / 2 * np.log1p(ratio)
                _add(slopes, curvatures, end, t, (0.0, 0.0, 1.0), error, weight * precision / (1 + ratio))


@kernel()
def _add_collisions(ends: Array, radii: Array, cost: Array, gradient: Array, hessian: Array) -> None:
    """Add the penalty on each end of a forearm or hand for its depth inside each solid capsule."""
    for f in range(len(ends)):
        for point in _COLLIDING:
            for end in 2 * SOLID:
                p, a, b = ends[f, point], ends[f, end], ends[f, end + 1]
                x, y, z, u, v, w = p[0] - a[0], p[1] - a[1], p[2] - a[2], b[0] - a[0], b[1] - a[1], b[2] - a[2]
                t = min(max((x * u + y * v + z * w) / (u * u + v * v + w * w), 0.0), 1.0)
                x, y, z = x - t * u, y - t * v, z - t * w
                apart = np.sqrt(x * x + y * y + z * z) + 1e-9
                inside = (1 - t) * radii[end] + t * radii[end + 1] + radii[point] / 2 - apart
                if inside > 0:
                    cost[f] += (inside / _PENETRATION) ** 2 / 2
                    x, y, z = x / apart, y / apart, z / apart
                    _add(gradient[f], hessian[f], end, t, (x, y, z), inside, _PENETRATION**-2)
                    _add(gradient[f], hessian[f], point & ~1, point % 2, (-x, -y, -z), inside, _PENETRATION**-2)
