"""Candidates for each arm in one frame, from an annealed particle filter on that arm alone, and the cost of each pair.

Half of the particles descend from the last frame's candidates. The rest are drawn from all arm poses, by importance:
those with the elbow on the performer and the hand on skin. So a lost arm is found again as soon as it shows.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from quadrig.body import kinematics, particle_batch
from quadrig.body.attachments import Attachments
from quadrig.body.skeleton import HIGH, INDEX, LOW, ORIENTATION, SIDES
from quadrig.body.upper_body import ARM_SLOTS, STANDING
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.cues.edges import part_means_between
from quadrig.upper.evidence import OUTLINE_POINTS, Evidence
from quadrig.upper.prior import arm_costs
from quadrig.upper.reach_cue import Reach
from quadrig.upper.shape import ARM_PARTS, FACE, HIPS, NEVER, PARTS, SOLID, Shape, ends_of
from quadrig.upper.surface_cue import SKIN_DEPTH

CANDIDATES = 24  # for each arm
_F = np.float32
_TABLE = 6000  # arm poses, drawn from a wide prior
_LOW, _HIGH = LOW[ARM_SLOTS[0]], HIGH[ARM_SLOTS[0]]
_NOISE = np.radians([9, 12, 14, 14])  # of raise, forward, twist and bend, in the first layer
_SHRINK = 0.5  # of that noise from one layer to the next
_DISTINCT = 0.07  # metres between two candidates' elbows or wrists
_TRUNK = np.setdiff1d(np.arange(len(PARTS)), ARM_PARTS)
_COLLARS = np.array([INDEX[side + "Shoulder"] for side in SIDES])
_WRISTS = np.array([INDEX[side + "Hand"] for side in SIDES])
# A point costs up to `_UNEXPLAINED`, and half of that at `_REACH` metres from its capsule or `_DEPTH_REACH` sigmas.
_UNEXPLAINED, _REACH, _DEPTH_REACH = 2.5, 0.03, 2.5
_EXPLAINED = 0.4  # the cost below which the trunk explains a point so well that no arm is tried on it
_AMONG_LEGS = 1.0  # the most that a point there costs
_OUTSIDE, _EDGE = 20.0, 3.0  # the cost of a part that lies off the performer, and its gain from edges all along it
_NO_SKIN, _HIDDEN = 7.0, 3.5  # the cost of a hand that is not on skin; and at the face or out of the picture
_PRIOR_WEIGHT = 2.0  # high, as the search must decide which way a limb points: a fit cannot flip it
_COLLISION = 0.02  # metres, the standard deviation of a wrist's or elbow's penetration into the trunk


@dataclass(frozen=True)
class Candidates:
    """Distinct poses of the left arm and of the right in one frame."""

    angles: Array  # (2, CANDIDATES, 4)
    joints: Array  # (2, CANDIDATES, 2, 3) metres from the shoulder to the elbow and to the wrist
    costs: Array  # (CANDIDATES, CANDIDATES) of each left with each right


@cache
def _table_angles() -> Array:
    random = np.random.default_rng(0)
    angles = random.uniform(_LOW, _HIGH, (12 * _TABLE, 4))
    return angles[np.argsort(arm_costs(angles) / 2 - random.gumbel(size=len(angles)))[:_TABLE]].astype(_F)


class ArmSearch:
    """The search for one performer's arms. `camera` is of the size of the evidence's maps."""

    def __init__(
        self, shape: Shape, camera: Camera, particles: int, layers: int, weights: tuple[float, float],
        random: np.random.Generator,
    ) -> None:  # fmt: skip
        self._shape, self._camera, self._weights, self._random = shape, camera, weights, random
        self._particles, self._layers = min(max(particles, 2), _TABLE), layers
        self._ends = ends_of(ARM_PARTS.ravel())
        self._arms = Attachments(shape.ends.joints[self._ends], shape.ends.offsets[self._ends])
        ends = self._place(STANDING, np.stack([_table_angles()] * 2))
        self._table = ends[:, 1:] - ends[:, :1]  # (2, 5, 3, poses) from the shoulder, in the collar bone's axes
        self._table_costs = arm_costs(_table_angles()).astype(_F)

    def search(self, evidence: Evidence, pose: Array, parents: Array) -> Candidates:
        """The candidates, on the trunk of `pose`, which descend from `parents` (2, any, 4) or are drawn afresh."""
        posed = kinematics.forward(self._shape.body, pose[None])
        trunk, collars = posed.points(self._shape.ends)[0], posed.rotations[0, _COLLARS]
        reach = Reach.of(self._shape.body, posed)
        frame = _Frame(self._shape, self._camera, evidence, trunk, self._weights)
        count = self._particles // 2
        fresh = np.array([self._draw(frame, side, trunk, collars[side], count) for side in range(2)])
        angles = np.concatenate([parents, fresh, self._diffused(parents, count, 1.0)], axis=1)
        for layer in range(self._layers):
            ends = self._place(pose, angles)
            misfits, own = zip(*(frame.costs(side, ends[side]) for side in range(2)), strict=True)
            own = np.array(own) + _PRIOR_WEIGHT * (arm_costs(angles) + reach.costs(ends[:, [0, 1, 3]]))
            joints = np.ascontiguousarray((ends[:, [1, 3]] - ends[:, :1]).transpose(0, 3, 1, 2))
            kept = [_distinct(joints[side], order) for side, order in enumerate(frame.ranked(misfits, own))]
            angles = np.array([angles[side, rows] for side, rows in enumerate(kept)])
            if layer + 1 < self._layers:
                angles = np.concatenate([angles, self._diffused(angles, 2 * count, _SHRINK ** (layer + 1))], axis=1)
        left, right = (misfits[side][:, rows] for side, rows in enumerate(kept))
        costs = _pair_costs(np.ascontiguousarray(left), np.ascontiguousarray(right)) + frame.rest
        costs += own[0][kept[0], None] + own[1][kept[1]]
        return Candidates(angles, np.array([joints[side, rows] for side, rows in enumerate(kept)]), costs)

    def _place(self, pose: Array, angles: Array) -> Array:
        """(2, 6, 3, particles) the ends of each arm's capsules, with `angles` (2, particles, 4)."""
        poses = np.repeat(pose.astype(_F)[:, None], angles.shape[1], axis=1)
        poses[ORIENTATION], poses[ARM_SLOTS] = 0, angles.transpose(0, 2, 1)
        batch = particle_batch.place(self._shape.body, poses, pose[ORIENTATION], _WRISTS)
        return batch.points(self._arms).reshape(2, 6, 3, -1)

    def _diffused(self, parents: Array, count: int, scale: float) -> Array:
        """Children of `parents`, of which the first have the most."""
        rows = (np.linspace(0, 1, count, endpoint=False) ** 2 * parents.shape[1]).astype(int)
        noise = self._random.standard_normal((2, count, 4)) * self._random.uniform(0.3, 1.4, (2, count, 1))
        return np.clip(parents[:, rows] + scale * _NOISE * noise, _LOW, _HIGH)

    def _draw(self, frame: "_Frame", side: int, trunk: Array, collar: Array, count: int) -> Array:
        shoulder = trunk[2 * ARM_PARTS[side, 0]].astype(_F)[:, None]
        elbows, hands = collar.astype(_F) @ self._table[side, [0, 4]] + shoulder
        costs = frame.sample(frame.limb_map, elbows) + frame.sample(frame.hand_map, hands) + self._table_costs / 3
        costs += 2 * self._random.random(_TABLE, _F)
        return _table_angles()[np.argpartition(costs, count)[:count]]


class _Frame:
    """One frame's evidence, less what the trunk explains."""

    def __init__(self, shape: Shape, camera: Camera, evidence: Evidence, trunk: Array, weights: tuple[float, float]):
        self._shape, self._camera, self._trunk = shape, camera, trunk
        is_skin = np.arange(len(evidence.points)) >= OUTLINE_POINTS
        points = np.column_stack([evidence.points, is_skin, np.where(is_skin, weights[1], weights[0])]).astype(_F)
        points, local = points[np.isfinite(points[:, 0])], camera.to_camera(trunk)
        base = self._misfits(_TRUNK, local[ends_of(_TRUNK), :, None], points, _UNEXPLAINED * points[:, 5])[:, 0]
        hips = local[HIPS]
        across, below = (points[:, :2] * hips[2] - hips[:2]).T
        among_legs = (below > -shape.outlined.lowest) & (np.abs(across) < shape.outlined.width)
        base = np.where(among_legs, np.minimum(base, _AMONG_LEGS * points[:, 5]), base)
        open_ = base > _EXPLAINED
        self._points, self._base, self.rest = points[open_], base[open_], float(base[~open_].sum())
        person, skin, edges = evidence.maps(camera.size)
        square = np.ones((3, 3), np.uint8)
        outside = _F(_OUTSIDE * weights[0]) * (1 - cv2.dilate(person, square))
        self.limb_map = outside - _F(_EDGE * weights[0]) * cv2.dilate(edges, square)
        self.hand_map = (_F(_NO_SKIN * weights[1]) + outside / 3) * (1 - cv2.dilate(skin, square))
        chin, brow = np.rint(camera.project(trunk[2 * FACE : 2 * FACE + 2])).clip(-1e4, 1e4).astype(int).tolist()
        width = int(np.clip(2.2 * shape.radii[2 * FACE + 1] * camera.focal / local[2 * FACE, 2], 1, 999))
        face = cv2.line(np.zeros_like(skin), chin, brow, (1,), width)
        self.hand_map[(face & skin) > 0] = _HIDDEN * weights[1]

    def _misfits(self, capsules: Array, local: Array, points: Array, base: Array) -> Array:
        radii, offsets = self._shape.radii[ends_of(capsules)].astype(_F), self._shape.offsets[capsules].astype(_F)
        return _misfits(np.ascontiguousarray(local, _F), radii, offsets, points, base)

    def sample(self, image: Array, points: Array, outside: float = _HIDDEN) -> Array:
        """(particles,) the image at `points` (3, particles)."""
        return part_means_between(points[None], points[None], np.zeros((1, 2)), self._camera, image, 1, outside)[0]

    def costs(self, side: int, ends: Array) -> tuple[Array, Array]:
        """For an arm's `ends` (6, 3, particles): each point's cost (points, particles), and the arm's own."""
        camera, radii = self._camera, self._shape.radii
        local = camera.rotation.astype(_F) @ ends + camera.translation.astype(_F)[:, None]
        inner = 0.8 * radii[ends_of(ARM_PARTS[side, :2])].reshape(2, 2)
        own = part_means_between(ends[[0, 2]], ends[[1, 3]], inner, camera, self.limb_map, 5, 0.0).sum(axis=0)
        own += part_means_between(ends[4:5], ends[5:], np.zeros((1, 2)), camera, self.hand_map, 2, _HIDDEN)[0]
        solid = ends_of(SOLID)
        own += _collisions(ends[[1, 3, 5]], self._trunk[solid].astype(_F), radii[solid].astype(_F))
        return self._misfits(ARM_PARTS[side], local, self._points, self._base), own

    def ranked(self, misfits: tuple[Array, ...], own: Array) -> list[Array]:
        """Each arm's particles, the best first: by turns alone, and beside the other arm of the best pair."""
        alone = [misfits[side].sum(axis=0) + own[side] for side in range(2)]
        pairs = []
        for first in range(2):
            best = int(np.argmin(alone[first]))
            second = _costs_beside(misfits[1 - first], misfits[first], best) + own[1 - first]
            pairs.append((second.min() + own[first, best], {first: best, 1 - first: int(np.argmin(second))}))
        chosen, orders = min(pairs, key=lambda pair: pair[0])[1], []
        for side in range(2):
            beside = _costs_beside(misfits[side], misfits[1 - side], chosen[1 - side]) + own[side]
            orders.append(np.column_stack([np.argsort(beside), np.argsort(alone[side])]).ravel())
        return orders


@kernel(fastmath=True)
def _misfits(ends: Array, radii: Array, offsets: Array, points: Array, base: Array) -> Array:
    """(points, particles) the least of each point's `base` and its Geman-McClure cost on each capsule.

    `ends` (ends, 3, particles) are in the camera's axes. A point is as in `Evidence`, then 1 for skin, and its weight.
    """
    count = ends.shape[2]
    costs = np.empty((len(points), count), _F)
    for k in range(len(points)):
        costs[k] = base[k]
    for capsule in range(len(offsets)):
        a, b = ends[2 * capsule], ends[2 * capsule + 1]
        x, y, z, dz = a[0] / a[2], a[1] / a[2], a[2], b[2] - a[2]
        u, v = b[0] / b[2] - x, b[1] / b[2] - y
        inverse, first = _F(1) / (u * u + v * v + _F(1e-10)), radii[2 * capsule]
        taper = radii[2 * capsule + 1] - first
        for k in range(len(points)):
            px, py, skin, weight = points[k, 0], points[k, 1], points[k, 4], points[k, 5]
            offset, row, floor = offsets[capsule, int(skin)], costs[k], _F(0) if skin else _F(-1)
            measured, precision = points[k, 2] + skin * _F(SKIN_DEPTH) * first, points[k, 3] * _F(_DEPTH_REACH**-2)
            for n in range(count if offset < NEVER else 0):
                dx, dy = px - x[n], py - y[n]
                t = min(max((dx * u[n] + dy * v[n]) * inverse[n], _F(0)), _F(1))
                dx, dy, depth = dx - t * u[n], dy - t * v[n], z[n] + t * dz[n]
                across = max(np.sqrt(dx * dx + dy * dy) * depth - first - t * taper, floor) * _F(1 / _REACH)
                squares = across * across + min((depth - measured) * (depth - measured) * precision, _F(2))
                row[n] = min(row[n], weight * (offset + _F(_UNEXPLAINED) * squares / (squares + _F(1))))
    return costs


@kernel(fastmath=True)
def _collisions(points: Array, solid: Array, radii: Array) -> Array:
    """(particles,) the cost of `points` (points, 3, particles) inside capsules with the ends `solid` (ends, 3)."""
    costs = np.zeros(points.shape[2], _F)
    for end in range(0, len(solid), 2):
        a, b, c = solid[end, 0], solid[end, 1], solid[end, 2]
        u, v, w = solid[end + 1, 0] - a, solid[end + 1, 1] - b, solid[end + 1, 2] - c
        inverse, radius = _F(1) / (u * u + v * v + w * w), (radii[end] + radii[end + 1]) / _F(2)
        for point in range(len(points)):
            for n in range(len(costs)):
                x, y, z = points[point, 0, n] - a, points[point, 1, n] - b, points[point, 2, n] - c
                t = min(max((x * u + y * v + z * w) * inverse, _F(0)), _F(1))
                x, y, z = x - t * u, y - t * v, z - t * w
                inside = max(radius + _F(0.01) - np.sqrt(x * x + y * y + z * z), _F(0)) * _F(1 / _COLLISION)
                costs[n] += inside * inside / _F(2)
    return costs


@kernel()
def _distinct(joints: Array, order: Array) -> Array:
    """The first `CANDIDATES` in `order` that differ from all before them, by their `joints` (particles, 2, 3)."""
    kept, count = np.full(CANDIDATES, order[0]), 1
    for particle in order:
        if count == CANDIDATES:
            break
        for other in range(count):
            farthest = 0.0
            for joint in range(2):
                squares = 0.0
                for i in range(3):
                    squares += (joints[particle, joint, i] - joints[kept[other], joint, i]) ** 2
                farthest = max(farthest, squares)
            if farthest <= _DISTINCT**2:
                break
        else:
            kept[count], count = particle, count + 1
    return kept


@kernel(fastmath=True)
def _costs_beside(arm: Array, other: Array, particle: int) -> Array:
    """(particles,) the sum over points of the lesser of an arm's costs and those of the `other` arm's `particle`."""
    costs = np.zeros(arm.shape[1], _F)
    for k in range(len(arm)):
        row, most = arm[k], other[k, particle]
        for n in range(len(costs)):
            costs[n] += min(row[n], most)
    return costs


@kernel(fastmath=True)
def _pair_costs(left: Array, right: Array) -> Array:
    """(left, right) the sum over points of the lesser of two arms' costs (points, candidates)."""
    costs = np.zeros((left.shape[1], right.shape[1]), _F)
    for k in range(len(left)):
        for i in range(left.shape[1]):
            for j in range(right.shape[1]):
                costs[i, j] += min(left[k, i], right[k, j])
    return costs
