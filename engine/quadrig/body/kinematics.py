"""Where a posed body's points are, and how they move with the pose.

Every degree of freedom but the root's position turns what hangs from it about some axis through its joint, so a
point's velocity is `axis x (point - joint)`. Derivatives are with respect to the steps of `pose.advance`.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from quadrig.arrays import Array
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import AXES, IS_TWIST, LINEAGE, OWNERS, PARENTS, POSE_SIZE

_MOVES = LINEAGE[:, OWNERS]
_CHAINS = np.ascontiguousarray(np.argsort(~_MOVES, axis=1, kind="stable"))  # each joint's freedoms, first
_CHAIN_LENGTHS = _MOVES.sum(axis=1)


@dataclass(frozen=True)
class Posed:
    """A body in some poses, in world axes and metres."""

    poses: Array  # (frames, POSE_SIZE)
    positions: Array  # (frames, joints, 3)
    rotations: Array  # (frames, joints, 3, 3) away from rest
    axes: Array  # (frames, POSE_SIZE, 3) angular velocity for a unit step; the first three are directions of travel

    def points(self, attachments: Attachments) -> Array:
        """(frames, points, 3) where the attachments are."""
        frames = np.arange(len(self.poses))[:, None]
        turned = np.einsum("...ij,...j->...i", self.rotations[frames, attachments.joints], attachments.offsets)
        return self.positions[frames, attachments.joints] + turned

    def jacobian(self, joints: Array, points: Array) -> Array:
        """(frames, points, 3, POSE_SIZE) derivatives of `points` that ride on `joints`."""
        out = np.zeros((*points.shape, POSE_SIZE))
        _jacobian(self.positions, self.axes, _each_frame(joints, points), points, _CHAINS, _CHAIN_LENGTHS, OWNERS, out)
        return out

    def chain_rule(self, joints: Array, points: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        """A cost's gradient (frames, POSE_SIZE) and Gauss-Newton Hessian in the pose, from those in each point."""
        slope, curvature = np.zeros_like(self.poses), np.zeros((len(points), POSE_SIZE, POSE_SIZE))
        joints = _each_frame(joints, points)
        _chain_rule(
            self.positions, self.axes, joints, points, _CHAINS, _CHAIN_LENGTHS, OWNERS,
            np.ascontiguousarray(gradient), np.ascontiguousarray(hessian), slope, curvature,
        )  # fmt: skip
        return slope, curvature


def forward(body: Body, poses: Array) -> Posed:
    """Pose a body; `poses` is (frames, POSE_SIZE)."""
    poses = np.ascontiguousarray(poses, dtype=float)
    positions, turns = np.empty((len(poses), len(PARENTS), 3)), np.empty((len(poses), len(PARENTS), 3, 3))
    axes = np.empty((*poses.shape, 3))
    _forward(poses, np.array(body.offsets, float), PARENTS, OWNERS, AXES, IS_TWIST, positions, turns, axes)
    return Posed(poses, positions, turns, axes)


def _each_frame(joints: Array, points: Array) -> Array:
    return np.array(np.broadcast_to(joints, points.shape[:2]), dtype=np.int64, order="C")


@njit(cache=True, nogil=True, error_model="numpy")
def _series(vector: Array, first: float, second: float, parent: Array, out: Array) -> None:
    """out = parent (I + first K + second K K), where K is the cross product with `vector`; `out` may be `parent`."""
    x, y, z = vector[0], vector[1], vector[2]
    for row in range(3):
        a, b, c = parent[row, 0], parent[row, 1], parent[row, 2]
        d, e, f = b * z - c * y, c * x - a * z, a * y - b * x
        out[row, 0] = a + first * d + second * (e * z - f * y)
        out[row, 1] = b + first * e + second * (f * x - d * z)
        out[row, 2] = c + first * f + second * (d * y - e * x)


@njit(cache=True, nogil=True, error_model="numpy")
def _rodrigues(vector: Array) -> tuple[float, float, float]:
    """The coefficients of a rotation (first two) and of its left Jacobian (last two)."""
    angle = max(np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2), 1e-5)
    sine = np.sin(angle) / angle
    return sine, 2 * (np.sin(angle / 2) / angle) ** 2, (1 - sine) / angle**2


@njit(cache=True, nogil=True, error_model="numpy")
def _forward(
    poses: Array, offsets: Array, parents: Array, owners: Array, local_axes: Array, is_twist: Array,
    positions: Array, turns: Array, axes: Array,
) -> None:  # fmt: skip
    world, rate, vectors = np.zeros((3, 3)), np.empty((3, 3)), np.empty((len(parents), 2, 3))
    world[0, 0] = world[1, 1] = world[2, 2] = 1.0
    for frame in range(len(poses)):
        vectors[:] = 0.0
        for slot in range(3, len(owners)):
            for i in range(3):
                vectors[owners[slot], int(is_twist[slot]), i] += poses[frame, slot] * local_axes[slot, i]
        for joint in range(len(parents)):
            parent, turn = turns[frame, parents[joint]] if joint else world, turns[frame, joint]
            a, b, c = _rodrigues(vectors[joint, 0])
            _series(vectors[joint, 0], a, b, parent, turn)
            _series(vectors[joint, 0], b if joint else 0.0, c if joint else 0.0, parent, rate)
            a, b, c = _rodrigues(vectors[joint, 1])
            _series(vectors[joint, 1], a, b, turn, turn)
            for i in range(3):
                reach = (
                    parent[i, 0] * offsets[joint, 0]
                    + parent[i, 1] * offsets[joint, 1]
                    + parent[i, 2] * offsets[joint, 2]
                )
                positions[frame, joint, i] = positions[frame, parents[joint], i] + reach if joint else poses[frame, i]
            for slot in range(len(owners)):
                if owners[slot] == joint:
                    basis, axis = turn if is_twist[slot] else rate, local_axes[slot]
                    for i in range(3):
                        axes[frame, slot, i] = basis[i, 0] * axis[0] + basis[i, 1] * axis[1] + basis[i, 2] * axis[2]


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _velocity(
    positions: Array, axes: Array, points: Array, frame: int, point: int, slot: int, joint: int
) -> tuple[float, float, float]:
    a, b, c = axes[frame, slot, 0], axes[frame, slot, 1], axes[frame, slot, 2]
    if slot < 3:
        return a, b, c
    x = points[frame, point, 0] - positions[frame, joint, 0]
    y = points[frame, point, 1] - positions[frame, joint, 1]
    z = points[frame, point, 2] - positions[frame, joint, 2]
    return b * z - c * y, c * x - a * z, a * y - b * x


@njit(cache=True, nogil=True, error_model="numpy")
def _jacobian(
    positions: Array,
    axes: Array,
    joints: Array,
    points: Array,
    chains: Array,
    lengths: Array,
    owners: Array,
    out: Array,
) -> None:
    for frame in range(len(points)):
        for point in range(points.shape[1]):
            for link in range(lengths[joints[frame, point]]):
                slot = chains[joints[frame, point], link]
                x, y, z = _velocity(positions, axes, points, frame, point, slot, owners[slot])
                out[frame, point, 0, slot], out[frame, point, 1, slot], out[frame, point, 2, slot] = x, y, z


@njit(cache=True, nogil=True, error_model="numpy")
def _chain_rule(
    positions: Array, axes: Array, joints: Array, points: Array, chains: Array, lengths: Array, owners: Array,
    gradient: Array, hessian: Array, slope: Array, curvature: Array,
) -> None:  # fmt: skip
    columns = np.empty((len(owners), 3))
    for frame in range(len(points)):
        for point in range(points.shape[1]):
            joint, g, h = joints[frame, point], gradient[frame, point], hessian[frame, point]
            if h[0, 0] + h[1, 1] + h[2, 2] == 0:
                continue
            for link in range(lengths[joint]):
                slot = chains[joint, link]
                x, y, z = _velocity(positions, axes, points, frame, point, slot, owners[slot])
                columns[link, 0], columns[link, 1], columns[link, 2] = x, y, z
                slope[frame, slot] += g[0] * x + g[1] * y + g[2] * z
                u = h[0, 0] * x + h[0, 1] * y + h[0, 2] * z
                v = h[1, 0] * x + h[1, 1] * y + h[1, 2] * z
                w = h[2, 0] * x + h[2, 1] * y + h[2, 2] * z
                for other in range(link + 1):
                    product = u * columns[other, 0] + v * columns[other, 1] + w * columns[other, 2]
                    curvature[frame, slot, chains[joint, other]] += product
        for slot in range(len(owners)):
            for other in range(slot):
                curvature[frame, other, slot] = curvature[frame, slot, other]
