"""The particle filter on the upper body: as published (Li and Kulić, section IV-C), and with this project's cues."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from quadrig.arrays import Array
from quadrig.body import pose, posture, swarm
from quadrig.body.skeleton import ANGLES, HIGH, LOW, NEUTRAL, ORIENTATION, POSE_SIZE, POSITION, SIDES, SLOT
from quadrig.body.swarm import Swarm
from quadrig.body.upper_body import ARMS, SKIN, UPPER_JOINTS
from quadrig.cues.capsules import Border
from quadrig.cues.distance import Distance
from quadrig.cues.edges import part_means
from quadrig.progress import Progress
from quadrig.solvers.particle_filter import Annealing, ParticleFilter
from quadrig.stages.mono import shape
from quadrig.stages.mono.depth import Depths
from quadrig.stages.mono.scene import BLOB_SPREAD, Scene, above_legs
from quadrig.stages.mono.sightings import Sightings

Cost: TypeAlias = Callable[[Swarm, Array], Array]
"""Each particle's negative log likelihood, from the placed bodies and their poses (POSE_SIZE, particles)."""

_UPPER = slice(ANGLES.start, SLOT["LeftUpLeg", "forward"])  # the angles before the legs'
_SHARPNESS = np.log(100)  # the logarithm of the paper's A, which it does not give
_SAMPLES = 8  # on each side of a part
_EDGE_COST = 4.0  # of a part with no edge along it
_ROOM_COST = 15.0  # of a part that lies outside the silhouette
_REACH = 0.58  # of the height, from the face to a hand; a blob further off is a foot or a knee
_BLOB_KNEE = 5.0  # standard deviations; so wide that a far blob still calls a lost hand back
_HABIT_WEIGHT = 4.0  # the filter must choose the right side in depth, as the refinement cannot cross over
_CALM = 0.03  # metres that the blobs move in a step, under which one layer is enough
_MOMENTUM = 0.5  # the share of the last step that is taken again
# How far each freedom moves in a thirtieth of a second: metres, or radians.
_TRAVEL, _ROLL, _ARM, _SUPPLE = 0.008, 0.012, 0.09, 0.015
_SUPPLE_ANGLES = (
    [(joint, "lean") for joint in ("Spine", "Spine1", "Spine2")],
    [(joint, "lean") for joint in ("Neck", "Head")],
    *([(side + "Shoulder", "raise")] for side in SIDES),
)


@dataclass(frozen=True)
class Freedoms:
    """The directions in which a pose may leave the first one."""

    basis: Array  # (POSE_SIZE, freedoms)
    spread: Array  # (freedoms,) in a thirtieth of a second

    @classmethod
    def eleven(cls, scene: Scene) -> "Freedoms":
        """Two of travel and one of roll in the plane, three at each shoulder and one at each elbow."""
        root, (right, away, up) = np.zeros((POSE_SIZE, 3)), scene.plane.axes.T
        root[POSITION, 0], root[POSITION, 1], root[ORIENTATION, 2] = right, up, away
        spread = np.array([_TRAVEL, _TRAVEL, _ROLL] + [_ARM] * ARMS.sum())
        return cls(np.hstack([root, np.eye(POSE_SIZE)[:, ARMS]]), spread)

    def supple(self) -> "Freedoms":
        """These, the lean of the spine and of the neck, and each shoulder's shrug."""
        more = [np.eye(POSE_SIZE)[[SLOT[angle] for angle in angles]].sum(axis=0) for angles in _SUPPLE_ANGLES]
        return Freedoms(np.column_stack([self.basis, *more]), np.append(self.spread, [_SUPPLE] * len(more)))

    def limits(self, start: Array) -> tuple[Array, Array]:
        """How far each may go from a pose, within the joint limits."""
        moved = self.basis != 0
        low = np.where(moved, (LOW - start)[:, None], -np.inf).max(axis=0)
        return low, np.where(moved, (HIGH - start)[:, None], np.inf).min(axis=0)


def rescaled(distances: Array) -> Array:
    """The particles' distances, stretched to run from 0 to 1."""
    return (distances - distances.min()) / max(float(np.ptp(distances)), 1e-9)


class PublishedCues:
    """Edges along rectangles (equation 4) and the blobs' distances, each rescaled, then weighed."""

    def __init__(self, scene: Scene, seen: Sightings, edge_weight: float) -> None:
        self._seen, self._weight, self._small = seen, edge_weight, scene.camera.resized(seen.size)
        self._parts, self._skin = shape.rectangles(scene.body), SKIN.on(scene.body)
        self._blobs = scene.camera.to_rays(seen.labelled())
        self._projection = np.column_stack([scene.camera.rotation, scene.camera.translation])

    def __call__(self, frame: int, hips: Array) -> Cost:
        """The cost in a frame, when the hips are near a point (3,)."""
        edges, blobs = self._seen.maps(frame)[0], Distance(self._skin, self._blobs[frame], projection=self._projection)

        def cost(placed: Swarm, poses: Array) -> Array:
            bare = (1 - part_means(placed, self._parts, self._small, edges, 2 * _SAMPLES, outside=0)).sum(axis=0)
            far = blobs.distances(placed).sum(axis=0)
            return 2 * _SHARPNESS * (self._weight * rescaled(bare) + (1 - self._weight) * rescaled(far))

        return cost


class Cues:
    """The silhouette's border, the arms' edges, blobs that either hand may explain, and everyday posture."""

    def __init__(self, scene: Scene, seen: Sightings, edge_weight: float, border: Border) -> None:
        self._scene, self._seen, self._weight, self._border = scene, seen, edge_weight, border
        self._small, self._arms = scene.camera.resized(seen.size), shape.arm_cones(scene.body)
        self._skin, self._sharpness = SKIN.on(scene.body), (scene.distance / BLOB_SPREAD / _BLOB_KNEE) ** 2
        self._faces, self._hands = scene.camera.to_rays(seen.faces), scene.camera.to_rays(seen.hands)
        apart = np.linalg.norm(self._hands - self._faces[:, None], axis=-1) * scene.distance
        self._hands[apart > _REACH * scene.body.height] = np.nan
        self._depths = Depths.of(scene.body, scene.plane, None)
        self._precision = posture.PRECISION[_UPPER, _UPPER].astype(np.float32)
        self._neutral = NEUTRAL[_UPPER, None].astype(np.float32)

    def __call__(self, frame: int, hips: Array) -> Cost:
        """The cost in a frame, when the hips are near a point (3,)."""
        camera, (edges, room) = self._scene.camera, self._seen.maps(frame)
        sides = np.float32(_ROOM_COST) * room - np.float32(_EDGE_COST) * edges
        # Half of the border, at twice the weight, is enough to rank particles.
        rays = above_legs(camera, self._border.rays[frame, None, ::2], hips[None])
        border = replace(self._border, rays=rays, weight=2.0)

        def cost(placed: Swarm, poses: Array) -> Array:
            outline = border.costs(placed.points(border.attachments))
            outline += part_means(placed, self._arms, self._small, sides, _SAMPLES, outside=0).sum(axis=0)
            bent = poses[_UPPER] - self._neutral
            strain = np.einsum("in,in->n", bent, self._precision @ bent) / 2 + _HABIT_WEIGHT * self._depths.costs(
                placed.positions
            )
            return 2 * self._weight * outline + 2 * (1 - self._weight) * self._blobs(placed, frame) + strain

        return cost

    def _blobs(self, placed: Swarm, frame: int) -> Array:
        local = self._scene.camera.rotation @ placed.points(self._skin) + self._scene.camera.translation[:, None]
        rays, hands = local[:, :2] / local[:, 2:], self._hands[frame]
        hands = hands[np.isfinite(hands[:, 0])]
        squares = ((rays[1:, None] - hands[..., None]) ** 2).sum(axis=2).min(axis=0)
        if np.isfinite(self._faces[frame, 0]):
            squares = np.vstack([squares, ((rays[0] - self._faces[frame, :, None]) ** 2).sum(axis=0)])
        return _BLOB_KNEE**2 / 2 * np.log1p(self._sharpness * squares).sum(axis=0)


def follow(
    scene: Scene, seen: Sightings, cues: Callable[[int, Array], Cost], freedoms: Freedoms, annealing: Annealing,
    fps: float, random: np.random.Generator, progress: Progress, *, plain: bool = False,
) -> Array:  # fmt: skip
    """Poses (frames, POSE_SIZE), both ways from the scene's frame. Those between `seen.gap` are interpolated.

    Unless `plain`, particles carry on at their last speed, and are annealed only while the blobs move fast or are lost.
    """
    count, size = len(seen.faces), len(freedoms.spread)
    origin, basis = scene.pose.astype(np.float32), freedoms.basis.astype(np.float32)
    origin[ORIENTATION] = 0
    states, spread, done = np.zeros((count, size)), freedoms.spread * np.sqrt(30 * seen.gap / fps), 0

    def weigh(particles: Array) -> Array:
        poses = origin[:, None] + basis @ particles
        return cost(swarm.place(scene.body, poses, scene.pose[ORIENTATION], UPPER_JOINTS), poses)

    keys, blobs = np.arange(0, count, seen.gap), seen.labelled() * scene.distance / scene.camera.focal
    single = annealing if plain else replace(annealing, layers=1)
    for frames in (keys[keys >= scene.frame], keys[keys < scene.frame][::-1]):
        (state, step), before = np.zeros((2, size)), np.nan
        particles = ParticleFilter(state, *freedoms.limits(scene.pose), annealing, random)
        for frame in frames:
            if np.isfinite(seen.girths[frame]):
                particles.shift(step * (0 if plain else _MOMENTUM))
                particles.annealing = single if np.abs(blobs[frame] - before).max() < _CALM else annealing
                cost = cues(frame, origin[POSITION] + basis[POSITION] @ state)
                estimate = particles.step(weigh, spread)
                state, step, before = estimate, (step + estimate - state) / 2, blobs[frame]
            states[frame], done = state, done + 1
            progress("Tracking", done, len(keys))
    states = np.column_stack([np.interp(np.arange(count), keys, column) for column in states[keys].T])
    return pose.advance(np.tile(scene.pose, (count, 1)), states @ freedoms.basis.T)
