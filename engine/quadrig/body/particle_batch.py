"""Kinematics for many particles at once. Particles are in the last axis, in float32, so that the loops vectorise."""

from dataclasses import dataclass

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, AXES, DOF_JOINTS, IS_TWIST, PARENTS
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_AXES = AXES.astype(np.float32)
_ALL = np.ones(len(PARENTS), bool)
_F = np.float32


@dataclass(frozen=True)
class ParticleBatch:
    """A body in every particle's pose."""

    positions: Array  # (joints, 3, particles) metres
    turns: Array  # (joints, 4, particles) quaternions relative to the rest pose

    def points(self, attachments: Attachments) -> Array:
        """(points, 3, particles) where the attachments are."""
        out = np.empty((len(attachments.joints), 3, self.positions.shape[-1]), np.float32)
        _attach(self.positions, self.turns, attachments.joints.astype(np.int64), attachments.offsets.astype(_F), out)
        return out


def place(body: Body, particles: Array, orientation: Array, joints: Array | None = None) -> ParticleBatch:
    """Forward kinematics of `particles` (POSE_SIZE, particles), whose root rotations are relative to `orientation`.

    Given `joints`, only those and their ancestors are computed.
    """
    count = particles.shape[1]
    batch = ParticleBatch(np.empty((len(PARENTS), 3, count), _F), np.empty((len(PARENTS), 4, count), _F))
    needed = _ALL if joints is None else ANCESTORS[joints].any(axis=0)
    root, offsets = orientation.astype(float), body.offsets.astype(_F)
    _forward(particles, root, offsets, needed, PARENTS, DOF_JOINTS, _AXES, IS_TWIST, batch.positions, batch.turns)
    return batch


@kernel(fastmath=True)
def _exponential(vectors: Array, out: Array) -> None:
    """Quaternions of rotation vectors, by Taylor series (error 3e-5 at half a turn), since sin would prevent SIMD."""
    for n in range(vectors.shape[1]):
        x, y, z = vectors[0, n], vectors[1, n], vectors[2, n]
        h = (x * x + y * y + z * z) * _F(0.25)
        sine = _F(0.5) + h * (_F(-1 / 12) + h * (_F(1 / 240) + h * (_F(-1 / 10080) + h * _F(1 / 725760))))
        out[0, n] = _F(1) + h * (_F(-1 / 2) + h * (_F(1 / 24) + h * (_F(-1 / 720) + h * _F(1 / 40320))))
        out[1, n], out[2, n], out[3, n] = x * sine, y * sine, z * sine


@kernel(fastmath=True)
def _multiply(first: Array, second: Array, out: Array) -> None:
    for n in range(first.shape[1]):
        w, x, y, z = first[0, n], first[1, n], first[2, n], first[3, n]
        a, b, c, d = second[0, n], second[1, n], second[2, n], second[3, n]
        out[0, n], out[1, n] = w * a - x * b - y * c - z * d, w * b + x * a + y * d - z * c
        out[2, n], out[3, n] = w * c - x * d + y * a + z * b, w * d + x * c - y * b + z * a


@kernel(fastmath=True)
def _transform(origins: Array, turns: Array, offset: Array, out: Array) -> None:
    a, b, c = offset[0], offset[1], offset[2]
    for n in range(origins.shape[1]):
        w, x, y, z = turns[0, n], turns[1, n], turns[2, n], turns[3, n]
        d, e, f = _F(2) * (y * c - z * b), _F(2) * (z * a - x * c), _F(2) * (x * b - y * a)
        out[0, n] = origins[0, n] + a + w * d + y * f - z * e
        out[1, n] = origins[1, n] + b + w * e + z * d - x * f
        out[2, n] = origins[2, n] + c + w * f + x * e - y * d


@kernel(fastmath=True)
def _attach(positions: Array, turns: Array, joints: Array, offsets: Array, out: Array) -> None:
    for point in range(len(joints)):
        _transform(positions[joints[point]], turns[joints[point]], offsets[point], out[point])


@kernel(fastmath=True)
def _rotation_vectors(particles: Array, axes: Array, chosen: Array, out: Array) -> bool:
    """Sum the `chosen` angles about their axes into `out` (3, particles), and tell whether any is not zero."""
    turned = False
    for i in range(3):
        row = out[i]
        for n in range(len(row)):
            row[n] = 0
        for dof in range(3, len(chosen)):
            if chosen[dof] and axes[dof, i] != 0:
                angles, factor = particles[dof], axes[dof, i]
                for n in range(len(row)):
                    row[n] += factor * angles[n]
                    turned |= angles[n] != 0
    return turned


@kernel()
def _repeat_quaternion(vector: Array, out: Array) -> None:
    angle = max(np.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2), 1e-12)
    out[0] = np.cos(angle / 2)
    for i in range(3):
        out[i + 1] = vector[i] * np.sin(angle / 2) / angle


@kernel(fastmath=True)
def _forward(
    particles: Array, root: Array, offsets: Array, needed: Array, parents: Array, owners: Array, axes: Array,
    is_twist: Array, positions: Array, turns: Array,
) -> None:  # fmt: skip
    count = particles.shape[1]
    vectors, local, swung = np.empty((3, count), _F), np.empty((4, count), _F), np.empty((4, count), _F)
    for joint in range(len(parents)):
        if not needed[joint]:
            continue
        _rotation_vectors(particles, axes, (owners == joint) & ~is_twist, vectors)
        _exponential(vectors, local)
        if joint == 0:
            _repeat_quaternion(root, swung)
            _multiply(local, swung, turns[0])
            for i in range(3):
                for n in range(count):
                    positions[0, i, n] = particles[i, n]
            continue
        _transform(positions[parents[joint]], turns[parents[joint]], offsets[joint], positions[joint])
        if _rotation_vectors(particles, axes, (owners == joint) & is_twist, vectors):
            _multiply(turns[parents[joint]], local, swung)
            _exponential(vectors, local)
            _multiply(swung, local, turns[joint])
        else:
            _multiply(turns[parents[joint]], local, turns[joint])
