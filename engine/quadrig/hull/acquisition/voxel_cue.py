"""The voxel-model fitting error: the hull's surface should lie on the body, and the body inside the hull.

A hull from few cameras has ridges and whole phantom limbs outside the performer. When its contour rays are known,
the body is only required to be tangent to each ray, which is all that the silhouettes imply.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from quadrig.body import superquadric
from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import JOINTS
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.hull.plane_matches import PlaneMatches
from quadrig.hull.voxels import Hull

_SAMPLES = 1600
_MARGIN = 4  # voxels of distance field around the hull
_EVIDENCE = 250.0  # neighbouring errors are correlated, so a whole surface counts as this many independent points
_PROBE_ALONG = np.repeat([0.02, 0.25, 0.5, 0.75, 0.98], [2, 4, 4, 4, 2])
_PROBE_AROUND = np.pi * np.array([0, 1, 0, 0.5, 1, 1.5, 0.25, 0.75, 1.25, 1.75, 0, 0.5, 1, 1.5, 0, 1])
_PROBE_JOINTS = np.repeat(np.arange(len(JOINTS)), len(_PROBE_ALONG))
_PROBE_WEIGHT = 1.0  # a hull may be wider than the body but not narrower, so each probe has full weight


@dataclass(frozen=True)
class ContourRays:
    """Viewing rays that are tangent to the performer."""

    points: Array  # (n, 3) a point on each ray, next to the hull
    directions: Array  # (n, 3) unit


@dataclass(frozen=True)
class Volume:
    """A hull as surface samples and a distance field, for fitting."""

    surface: Array  # (_SAMPLES, 3) on the voxels' outer faces or on the contour rays, shuffled
    directions: Array  # (_SAMPLES, 3) the rays' directions; zero for faces
    field: Array  # (x, y, z) metres outside the hull; negative inside
    origin: Array  # (3,) the centre of the field's first cell
    size: float
    allowed: Array  # (_SAMPLES, joints) the segments that each sample may be matched to

    @classmethod
    def of(cls, hull: Hull, rays: ContourRays | None = None) -> "Volume":
        """Sample a hull, which must not be empty."""
        origin = hull.points.min(axis=0).astype(float) - _MARGIN * hull.size
        cells = np.rint((hull.points - origin) / hull.size).astype(int)
        solid = np.zeros(cells.max(axis=0) + _MARGIN + 1, bool)
        solid[tuple(cells.T)] = True
        steps = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        faces = np.vstack([cells[~solid[tuple((cells + step).T)]] + step / 2 for step in steps])
        rays = rays or ContourRays(origin + faces * hull.size, np.zeros(faces.shape))
        chosen = np.resize(np.random.default_rng(0).permutation(len(rays.points)), _SAMPLES)
        field = np.where(solid, -0.5, ndimage.distance_transform_edt(~solid) - 0.5) * hull.size
        allowed = np.ones((_SAMPLES, len(JOINTS)), bool)
        return cls(rays.points[chosen], rays.directions[chosen], field.astype(np.float32), origin, hull.size, allowed)

    def registered(self, voxels: Array, segments: Array) -> "Volume":
        """With each sample matched only to the `segments` (n, joints) of the nearest of the `voxels` (n, 3)."""
        return replace(self, allowed=segments[cKDTree(voxels).query(self.surface)[1]])

    def outside(self, points: Array) -> tuple[Array, Array]:
        """The distance of each of `points` (n, 3) outside the hull, and the unit gradient (n, 3) of that distance."""
        distances, normals = np.empty(len(points)), np.empty((len(points), 3))
        _sample(self.field, (points - self.origin) / self.size, self.size, distances, normals)
        return distances, normals


def probes(body: Body) -> Attachments:
    """Points spread over every segment's surface."""
    local = superquadric.surface(body.shapes[:, None], _PROBE_ALONG, _PROBE_AROUND)
    return Attachments(_PROBE_JOINTS, (local @ SEGMENT_FRAMES.swapaxes(1, 2) + body.centres[:, None]).reshape(-1, 3))


def match(body: Body, posed: Posed, volumes: Sequence[Volume], sigma: float, count: int = _SAMPLES) -> PlaneMatches:
    """Match `count` points of each frame's hull to the nearest segments, and body points outside the hull to it."""
    surface = np.array([volume.surface[:count] for volume in volumes])
    directions = np.array([volume.directions[:count] for volume in volumes])
    allowed = np.array([volume.allowed[:count] for volume in volumes])
    joints, offsets, normals, _ = nearest_segments(body, posed, surface, directions, allowed)
    samples = probes(body)
    points = posed.points(samples)
    found = [volume.outside(each) for volume, each in zip(volumes, points, strict=True)]
    excess = np.array([distances - volume.size / 4 for (distances, _), volume in zip(found, volumes, strict=True)])
    outwards = np.array([gradients for _, gradients in found])
    return PlaneMatches(
        Attachments(
            np.hstack([joints, np.broadcast_to(_PROBE_JOINTS, excess.shape)]),
            np.hstack([offsets, np.broadcast_to(samples.offsets, points.shape)]),
        ),
        np.hstack([normals, outwards]),
        np.hstack([(surface * normals).sum(axis=-1), (points * outwards).sum(axis=-1) - excess]),
        np.hstack([np.full(joints.shape, _EVIDENCE / count), _PROBE_WEIGHT * (excess > 0)]),
        sigma,
    )


@kernel()
def _sample(field: Array, cells: Array, size: float, distances: Array, normals: Array) -> None:
    """Sample the field and its direction trilinearly. Beyond the field's edge the distance keeps growing."""
    corner, share, slope = np.empty(3, np.int64), np.empty(3), np.empty(3)
    for p in range(len(cells)):
        value = beyond = 0.0
        for i in range(3):
            held = min(max(cells[p, i], 0.0), field.shape[i] - 1.001)
            corner[i], share[i], slope[i] = int(held), held - int(held), (cells[p, i] - held) * size
            beyond += slope[i] ** 2
        for k in range(8):
            a, b, c = k & 1, k >> 1 & 1, k >> 2
            u, v, w = share[0] if a else 1 - share[0], share[1] if b else 1 - share[1], share[2] if c else 1 - share[2]
            cell = field[corner[0] + a, corner[1] + b, corner[2] + c]
            value += cell * u * v * w
            slope[0] += cell * (2 * a - 1) * v * w
            slope[1] += cell * u * (2 * b - 1) * w
            slope[2] += cell * u * v * (2 * c - 1)
        distances[p], norm = value + np.sqrt(beyond), np.sqrt(slope[0] ** 2 + slope[1] ** 2 + slope[2] ** 2) + 1e-12
        for i in range(3):
            normals[p, i] = slope[i] / norm
