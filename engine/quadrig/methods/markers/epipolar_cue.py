"""Unlabelled markers, for particles: the likelihood of Canton-Ferrer et al., section 3.3.

Each marker takes the nearest detection within a gate in every view (equation 11). Its score is the generalised
symmetric epipolar distance between those (equations 12 to 14), or 1 with fewer than two. The paper leaves the
normalisation open; here a pair of views without both detections counts as the worst. The score is flat inside the
gate, so `reprojection` can add the distance from the marker to each detection.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.body.particle_batch import ParticleBatch
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_F = np.float32
_LANES = 64  # particles are padded to a multiple of this, since a SIMD loop's remainder costs as much as the rest
_FIXED_POINT = _F(4096)  # steps in a unit of normalised image coordinates, for bounding boxes


@dataclass(frozen=True)
class CameraPairs:
    """A rig's geometry, in the form that the kernels take."""

    extrinsics: Array  # (cameras, 3, 4)
    essentials: Array  # (cameras, cameras, 3, 3): [i, j] takes a point in camera i to its epipolar line in camera j

    @classmethod
    def of(cls, cameras: tuple[Camera, ...]) -> "CameraPairs":
        essentials = [
            [j.rotation @ np.cross(np.eye(3), i.position - j.position) @ i.rotation.T for j in cameras] for i in cameras
        ]
        return cls(np.array([camera.extrinsics for camera in cameras], _F), np.array(essentials, _F))


@dataclass(frozen=True)
class EpipolarLikelihood:
    """One frame's cost, the mean of the markers' scores (equation 15)."""

    attachments: Attachments
    pairs: CameraPairs
    normalised: Array  # (cameras, detections, 2) detections, padded with NaN
    gates: Array  # (cameras,) in normalised image coordinates
    reprojection: Array | None = None  # (cameras, markers) the weight of each distance; None as published

    def __call__(self, batch: ParticleBatch) -> Array:
        return _score(batch.points(self.attachments), self.pairs.extrinsics, self.pairs.essentials, *self._inputs)

    @cached_property
    def _inputs(self) -> tuple[Array, ...]:
        shape = len(self.normalised), len(self.attachments.joints)
        weights = np.zeros(shape) if self.reprojection is None else self.reprojection
        return tuple(np.array(each, _F, order="C") for each in (self.normalised, self.gates, weights))


@kernel(fastmath=True)
def project(points: Array, m: Array, out: Array) -> tuple[np.floating, ...]:
    """Project points by extrinsics `m` into `out` (2, particles), normalised, and give their bounding box."""
    a, b, c, d, e, f = m[0, 0], m[0, 1], m[0, 2], m[0, 3], m[1, 0], m[1, 1]
    g, h, i, j, k, o = m[1, 2], m[1, 3], m[2, 0], m[2, 1], m[2, 2], m[2, 3]
    for n in range(points.shape[1]):
        x, y, z = points[0, n], points[1, n], points[2, n]
        scale = _F(1) / max(i * x + j * y + k * z + o, _F(0.05))
        out[0, n], out[1, n] = (a * x + b * y + c * z + d) * scale, (e * x + f * y + g * z + h) * scale
    left = top = np.int32(2**31 - 1)
    right = bottom = np.int32(1 - 2**31)
    for n in range(points.shape[1]):  # in fixed point, since the least of some floats is found without SIMD
        u, v = np.int32(out[0, n] * _FIXED_POINT), np.int32(out[1, n] * _FIXED_POINT)
        left, right, top, bottom = min(left, u), max(right, u), min(top, v), max(bottom, v)
    return (left - 1) / _FIXED_POINT, (right + 1) / _FIXED_POINT, (top - 1) / _FIXED_POINT, (bottom + 1) / _FIXED_POINT


@kernel(fastmath=True)
def _keep_nearest(projected: Array, x: float, y: float, nearest: Array) -> None:
    """Keep a detection for the particles that have none nearer; `nearest` holds x, y and the squared distance."""
    for n in range(projected.shape[1]):
        square = (projected[0, n] - x) ** 2 + (projected[1, n] - y) ** 2
        closer = square < nearest[2, n]
        nearest[0, n], nearest[1, n] = x if closer else nearest[0, n], y if closer else nearest[1, n]
        nearest[2, n] = square if closer else nearest[2, n]


@kernel(fastmath=True)
def _add_pair(first: Array, second: Array, m: Array, gate: float, other_gate: float, sums: Array) -> None:
    """Add the squared symmetric epipolar distance (equation 12), in gates, and a count, where both views matched."""
    a, b, c, d, e, f, g, h, i = m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2]
    for n in range(first.shape[1]):
        x, y, u, v = first[0, n], first[1, n], second[0, n], second[1, n]
        p, q, r, s = a * x + b * y + c, d * x + e * y + f, a * u + d * v + g, b * u + e * v + h
        product = (u * p + v * q + g * x + h * y + i) ** 2
        there, here = (p * p + q * q) * other_gate, (r * r + s * s) * gate
        square = product * (there + here) / (there * here + _F(1e-30))
        both = _F(1) if (first[2, n] < gate) & (second[2, n] < other_gate) else _F(0)
        sums[0, n], sums[1, n] = sums[0, n] + both * square, sums[1, n] + both


@kernel()
def _fill(row: Array, value: np.floating) -> None:
    """Several times faster than assigning to a slice."""
    for n in range(len(row)):
        row[n] = value


@kernel()
def _pad(rows: Array, out: Array) -> None:
    for row in range(len(rows)):
        source, target = rows[row], out[row]
        for n in range(len(source)):
            target[n] = source[n]
        _fill(target[len(source) :], source[0])


@kernel(fastmath=True)
def _add_scores(sums: Array, pairs: np.floating, costs: Array) -> None:
    """Add one marker's score. Two detections in their gates are at most two gates from each other's lines."""
    for n in range(len(costs)):
        mean = min(np.sqrt(sums[0, n] / (_F(8) * sums[1, n] + _F(1e-9))), _F(1))
        costs[n] += _F(1) - (_F(1) - mean) * np.sqrt(sums[1, n] / pairs)


@kernel()
def _score(
    points: Array, extrinsics: Array, essentials: Array, normalised: Array, gates: Array, weights: Array
) -> Array:
    count, views = -(-points.shape[2] // _LANES) * _LANES, len(normalised)
    padded, projected, sums = np.empty((3, count), _F), np.empty((2, count), _F), np.empty((2, count), _F)
    nearest, in_reach, costs = np.zeros((views, 3, count), _F), np.empty(views, np.bool_), np.zeros(count, _F)
    for marker in range(len(points)):
        _pad(points[marker], padded)
        _fill(sums.reshape(-1), _F(0))
        for view in range(views):
            gate, in_reach[view] = gates[view], False
            left, right, top, bottom = project(padded, extrinsics[view], projected)
            _fill(nearest[view, 2], gate * gate)
            for detection in range(normalised.shape[1]):
                x, y = normalised[view, detection, 0], normalised[view, detection, 1]
                if left - gate < x < right + gate and top - gate < y < bottom + gate:
                    _keep_nearest(projected, x, y, nearest[view])
                    in_reach[view] = True
            for other in range(view):
                if in_reach[view] and in_reach[other]:
                    essential, other_square = essentials[other, view], gates[other] * gates[other]
                    _add_pair(nearest[other], nearest[view], essential, other_square, gate * gate, sums)
            factor, squares = weights[view, marker] / (gate * gate), nearest[view, 2]
            for n in range(count if factor else 0):
                costs[n] += factor * squares[n]
        _add_scores(sums, _F(views * (views - 1) / 2), costs)
    return costs[: points.shape[2]] / _F(len(points))
