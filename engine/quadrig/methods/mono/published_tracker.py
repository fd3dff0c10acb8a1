"""The particle filter on 11 degrees of freedom, as Li and Kulić published it (section IV-C)."""

from dataclasses import dataclass

import numpy as np

from quadrig.body import particle_batch, pose
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import HIGH, INDEX, LOW, ORIENTATION, POSE_SIZE, POSITION, SIDES
from quadrig.body.upper_body import ARMS, SKIN, UPPER_JOINTS
from quadrig.core.arrays import Array
from quadrig.cues.distance import Distance
from quadrig.cues.edges import BodyCones, part_means
from quadrig.methods.mono.observations import Observation
from quadrig.methods.mono.projection import FAR, Plane, WeakPerspective
from quadrig.methods.mono.start import Scene, edge_weight_of
from quadrig.settings import Settings
from quadrig.solvers.particle_filter import Annealing, ParticleFilter
from quadrig.upper.tracker import UpperBodyTracker
from quadrig.vision.edges import dilated

_PARTICLES = 300  # the paper's best
_SHARPNESS = np.log(100)  # the logarithm of the paper's A, which it does not give
_TRANSLATION, _ROLL = 0.008, 0.012  # the process noise in 1/30 s, in metres and radians, which it does not give either
_ARM = (0.09, 0.015, 0.09, 0.09)  # of raise, forward, twist and bend: unseen, a swing in depth only drifts
_SAMPLES = 16  # on each side of a part
_TORSO_RADIUS = 0.09  # of the height


@dataclass(frozen=True)
class Estimate:
    pose: Array  # (POSE_SIZE,)


def rectangles(body: Body) -> BodyCones:
    """The trunk, the head and each arm's two parts (section IV-A2)."""
    parts = BodyCones.of(body, ("Head", *(side + part for side in SIDES for part in ("Arm", "ForeArm"))), tapered=False)
    starts, ends = (
        Attachments(np.append(points.joints, INDEX[joint]), np.vstack([points.offsets, offset]))
        for points, joint, offset in (
            (parts.starts, "Hips", np.zeros(3)),
            (parts.ends, "Spine2", body.tips[INDEX["Spine2"]] / 2),
        )
    )
    return BodyCones(starts, ends, np.vstack([parts.radii, [_TORSO_RADIUS * body.height] * 2]))


class PublishedTracker:
    """A `Tracker` of observations. With no given pose, it starts from the default tracker's fit to the first."""

    def __init__(self, scene: Scene, settings: Settings, fps: float) -> None:
        self._scene, self._settings, self._random = scene, settings, np.random.default_rng(settings.seed)
        self._spread = np.array([_TRANSLATION, _TRANSLATION, _ROLL, *_ARM, *_ARM]) * np.sqrt(30 / fps)
        self._filter: _Filter | None = None

    def step(self, observed: Observation) -> Estimate:
        """The mean of the particles."""
        if self._filter is None:
            start = self._scene.start.pose
            if start is None:
                finder = UpperBodyTracker(self._scene.start.model, self._random)
                start = finder.acquire(observed.evidence(self._scene.camera)).pose
            self._filter = _Filter(self._scene, start, self._settings, self._random)
        return Estimate(self._filter.step(observed, self._spread))


class _Filter:
    """Its state is an offset from `start`: two translations and a roll in the plane, and four angles for each arm."""

    def __init__(self, scene: Scene, start: Array, settings: Settings, random: np.random.Generator) -> None:
        self._body, self._start, self._weight = scene.start.model.shape.body, start, edge_weight_of(settings)
        root, (right, away, up) = np.zeros((POSE_SIZE, 3)), Plane.facing(scene.camera, start[POSITION]).axes.T
        root[POSITION, 0], root[POSITION, 1], root[ORIENTATION, 2] = right, up, away
        self._basis = np.hstack([root, np.eye(POSE_SIZE)[:, ARMS]])
        low, high = (np.append(np.full(3, bound[0]), (bound - start)[ARMS]) for bound in (LOW, HIGH))
        annealing = Annealing(settings.layers or 1, settings.particles or _PARTICLES, survival=None)
        self._particles = ParticleFilter(np.zeros(len(low)), low, high, annealing, random)
        self._camera = WeakPerspective.of_camera(scene.camera, start[POSITION]).camera(scene.camera, FAR)
        self._map_camera = self._camera.resized(scene.start.model.camera.size)
        self._parts, self._skin = rectangles(self._body), SKIN.on(self._body)

    def step(self, observed: Observation, spread: Array) -> Array:
        edges, origin = dilated(observed.edges(self._map_camera.size)), self._start.copy()
        blobs = Distance(self._skin, self._camera.undistort(observed.blobs), projection=self._camera.extrinsics)
        origin[ORIENTATION] = 0

        def cost(particles: Array) -> Array:
            """A weighted sum of the edge distance (equation 4) and the blob distance, each rescaled."""
            poses = (origin[:, None] + self._basis @ particles).astype(np.float32)
            batch = particle_batch.place(self._body, poses, self._start[ORIENTATION], UPPER_JOINTS)
            to_edges = (1 - part_means(batch, self._parts, self._map_camera, edges, _SAMPLES, outside=0)).sum(axis=0)
            to_blobs = blobs.distances(batch).sum(axis=0)
            return 2 * _SHARPNESS * (self._weight * _rescaled(to_edges) + (1 - self._weight) * _rescaled(to_blobs))

        return pose.advance(self._start, self._basis @ self._particles.step(cost, spread))


def _rescaled(distances: Array) -> Array:
    """The particles' distances, min-max normalised to run from 0 to 1."""
    return (distances - distances.min()) / max(float(np.ptp(distances)), 1e-9)
