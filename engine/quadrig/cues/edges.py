"""The edge cue for particles: an image map, sampled along the projected sides of body parts.

A part is a truncated cone, which projects to a quadrilateral; with equal radii that is a rectangle. Lens distortion is
applied to its corners, and its sides are straight between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.body import superquadric
from quadrig.body.attachments import Attachments
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.particle_batch import ParticleBatch
from quadrig.body.skeleton import INDEX
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_F = np.float32
_NO_LENS = np.array([0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1], _F)  # the identity: no distortion, unit focal length
_FIT_AT = np.array([0.25, 0.75])  # the fractions of a segment at which its cone matches its radius
_SPAN = (0.1, 0.9)  # of a segment's length; beyond, its sides round off


@dataclass(frozen=True)
class BodyCones:
    """Truncated cones attached to the body's joints."""

    starts: Attachments
    ends: Attachments
    radii: Array  # (parts, 2) metres, at the start and at the end

    @classmethod
    def of(cls, body: Body, segments: Sequence[str], *, tapered: bool = True) -> "BodyCones":
        """The cones that approximate these joints' segments; cylinders unless `tapered`."""
        joints = np.array([INDEX[name] for name in segments])
        shapes = body.shapes[joints]
        sizes = superquadric.profile(shapes[:, None], _FIT_AT) * shapes[:, :2].mean(axis=1, keepdims=True)
        slopes = np.diff(sizes, axis=1) / np.diff(_FIT_AT) * tapered
        radii = sizes.mean(axis=1, keepdims=True) + slopes * (np.array(_SPAN) - 0.5)
        axes = SEGMENT_FRAMES[joints, :, 2] * shapes[:, 2:3]
        starts, ends = (Attachments(joints, body.centres[joints] + (along - 0.5) * axes) for along in _SPAN)
        return cls(starts, ends, radii)


def part_means(
    batch: ParticleBatch, parts: BodyCones, camera: Camera, image: Array, samples: int, outside: float | None = None
) -> Array:
    """(parts, particles) the mean of `image`, in the camera's pixels, at `samples` points on each side of each part.

    A sample off the image counts as `outside`, or else as the nearest pixel.
    """
    starts, ends = batch.points(parts.starts), batch.points(parts.ends)
    return part_means_between(starts, ends, parts.radii, camera, image, samples, outside)


def part_means_between(
    starts: Array, ends: Array, radii: Array, camera: Camera, image: Array, samples: int, outside: float | None
) -> Array:
    """`part_means` of cones from `starts` to `ends` (parts, 3, particles)."""
    corners = project_cones(starts, ends, radii, camera)
    return _sample(corners, np.ascontiguousarray(image, _F), samples, outside is None, _F(outside or 0))  # type: ignore[arg-type]


def project_cones(starts: Array, ends: Array, radii: Array, camera: Camera) -> Array:
    """Pixels (parts, 2 sides, 2 ends, 2, particles) of cones from `starts` to `ends` (parts, 3, particles)."""
    corners = np.empty((len(starts), 2, 2, 2, starts.shape[-1]), _F)
    extrinsics = camera.extrinsics.astype(_F)
    lens = np.concatenate([camera.distortion, camera.matrix[0], camera.matrix[1, 1:], [camera.reach]], dtype=_F)
    starts, ends, radii = (np.ascontiguousarray(each, _F) for each in (starts, ends, radii))
    _outline(starts, ends, radii, extrinsics, _NO_LENS if camera.fisheye else lens, corners)
    if camera.fisheye:  # the kernel gave normalised points; an arctangent inside it would stop it from vectorising
        corners[:] = np.moveaxis(camera.to_pixels(np.moveaxis(corners, 3, -1)), -1, 3)
    return corners


@kernel(fastmath=True)
def _normalise(points: Array, m: Array, out: Array) -> None:
    """Normalised image coordinates and inverse depth: x / z, y / z and 1 / z."""
    a, b, c, d, e, f = m[0, 0], m[0, 1], m[0, 2], m[0, 3], m[1, 0], m[1, 1]
    g, h, i, j, k, o = m[1, 2], m[1, 3], m[2, 0], m[2, 1], m[2, 2], m[2, 3]
    for n in range(points.shape[1]):
        x, y, z = points[0, n], points[1, n], points[2, n]
        near = _F(1) / max(i * x + j * y + k * z + o, _F(0.05))
        out[0, n], out[1, n], out[2, n] = (a * x + b * y + c * z + d) * near, (e * x + f * y + g * z + h) * near, near


@kernel(fastmath=True)
def _corner(axis: Array, normal: Array, radius: float, lens: Array, out: Array) -> None:
    k1, k2, p1, p2, k3, reach = lens[0], lens[1], lens[2], lens[3], lens[4], lens[10]
    fx, skew, cx, fy, cy = lens[5], lens[6], lens[7], lens[8], lens[9]
    for n in range(axis.shape[1]):
        x, y = axis[0, n] + radius * axis[2, n] * normal[0, n], axis[1, n] + radius * axis[2, n] * normal[1, n]
        full = x * x + y * y
        r2 = min(full, reach)
        radial, near = _F(1) + r2 * (k1 + r2 * (k2 + r2 * k3)), r2 / (full + _F(1e-12))
        u = x * radial + near * (_F(2) * p1 * x * y + p2 * (full + _F(2) * x * x))
        v = y * radial + near * (_F(2) * p2 * x * y + p1 * (full + _F(2) * y * y))
        out[0, n], out[1, n] = fx * u + skew * v + cx, fy * v + cy


@kernel(fastmath=True)
def _outline(starts: Array, ends: Array, radii: Array, extrinsics: Array, lens: Array, corners: Array) -> None:
    count = starts.shape[2]
    first, last, normal = np.empty((3, count), _F), np.empty((3, count), _F), np.empty((2, count), _F)
    for part in range(len(starts)):
        _normalise(starts[part], extrinsics, first)
        _normalise(ends[part], extrinsics, last)
        for n in range(count):
            x, y = last[0, n] - first[0, n], last[1, n] - first[1, n]
            scale = _F(1) / np.sqrt(x * x + y * y + _F(1e-14))
            normal[0, n], normal[1, n] = -y * scale, x * scale
        for side in range(2):
            sign = _F(1 - 2 * side)
            _corner(first, normal, sign * radii[part, 0], lens, corners[part, side, 0])
            _corner(last, normal, sign * radii[part, 1], lens, corners[part, side, 1])


@kernel(fastmath=True)
def _sample(corners: Array, image: Array, samples: int, clamp: bool, outside: float) -> Array:
    count, weight, flat = corners.shape[4], _F(1 / (2 * samples)), image.ravel()
    means = np.zeros((len(corners), count), _F)
    width, right, bottom = np.int32(image.shape[1]), _F(image.shape[1] - 0.5), _F(image.shape[0] - 0.5)
    places, inside, final = np.empty(count, np.uint32), np.empty(count, _F), np.uint32(len(flat) - 1)
    for part in range(len(corners)):
        total = means[part]
        for side in range(2):
            first, last = corners[part, side, 0], corners[part, side, 1]
            for sample in range(samples):
                t = _F((sample + 0.5) / samples)
                for n in range(count):  # apart from the look-up, so that it vectorises
                    x = first[0, n] + t * (last[0, n] - first[0, n]) + _F(0.5)
                    y = first[1, n] + t * (last[1, n] - first[1, n]) + _F(0.5)
                    u, v = min(max(x, _F(0)), right), min(max(y, _F(0)), bottom)
                    places[n] = np.int32(v) * width + np.int32(u)
                    inside[n] = _F(1) if clamp | (max(abs(x - u), abs(y - v)) <= _F(0.5)) else _F(0)
                for n in range(count):
                    value = flat[min(places[n], final)]  # even for a particle that is NaN
                    total[n] += weight * (outside + inside[n] * (value - outside))
    return means
