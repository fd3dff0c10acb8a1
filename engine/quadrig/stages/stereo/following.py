"""Follow the upper body from one pair of pictures to the next, with the likelihood of Azad et al., equation 10."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose, upper_body
from quadrig.body.skeleton import ORIENTATION, POSE_SIZE, POSITION, SIDES
from quadrig.cues.distance import Distance
from quadrig.cues.edges import EdgeCost, Parts
from quadrig.settings import Settings
from quadrig.solvers.least_squares import Prediction, fit
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import PoseFilter, SwarmCost
from quadrig.stages.stereo.performer import UNSEEN, Performer
from quadrig.stages.stereo.sighting import Sighting

PARTICLES = 1000  # a frame; the default shares them among its layers
_LAYERS = 2
_SEGMENTS = ("Spine", "Spine1", *(side + part for side in SIDES for part in ("Arm", "ForeArm")))
_SAMPLES = 6  # on each side of a part
_SPREAD = 5  # pixels across the Gaussian that spreads the gradients
_GRADIENT, _REGION, _DISTANCE = 0.1, 0.15, 0.02  # the paper's sigma g, sigma r and (in metres) sigma d; it gives none
_STRIPES = (0.25, 0.7)  # of a part's radius, where the region cue samples it
_MOMENTUM = 0.6  # the share of the last step that is expected again
_REFERENCE_FPS = 25.0
_LOST = 1.6  # times the usual cost, at which a pose is also searched for afresh
_PATIENCE = 0.3  # seconds between such searches


@dataclass(frozen=True)
class Step:
    """One frame's estimate."""

    pose: Array  # (POSE_SIZE,)
    targets: Array  # (3, 3) where the face and hands were measured; NaN where they were not


def _wander(fps: float, root: float, turn: float, arm: float, other: float) -> Array:
    """(POSE_SIZE,) standard deviations a frame, from those at 25 frames a second."""
    spread = np.where(upper_body.ARMS, arm, other)
    spread[POSITION], spread[ORIENTATION] = root, turn
    return spread * (_REFERENCE_FPS / fps) ** 0.75


class Published:
    """The paper's tracker: a plain particle filter over 17 degrees of freedom, which converges from any start."""

    layers, survival = 1, None

    def __init__(self, performer: Performer, settings: Settings, fps: float, start: Array | None) -> None:
        self.performer, self.fps, self.pose = performer, fps, start
        self._region, self._parts = settings.region_cue, Parts.of(performer.body, _SEGMENTS)
        layers = settings.layers or self.layers
        particles = settings.particles or PARTICLES // self.layers
        annealing = Annealing(layers, particles, self.survival if layers == 1 else 0.1, 0.4)
        first = upper_body.STANDING if start is None else start
        self.filter = PoseFilter(performer.body, first, annealing, np.random.default_rng(settings.seed))

    def likelihood(self, seen: Sighting, targets: Array) -> list[SwarmCost]:
        """Equation 6 in both pictures, equation 9 in 3D, and equation 3 if it was asked for."""
        cameras, count = self.performer.rig.cameras, 2 * len(_SEGMENTS)
        cues: list[SwarmCost] = [
            EdgeCost(self._parts, cameras, seen.gradient_maps(_SPREAD), _SAMPLES, scale=-1 / (_GRADIENT**2 * count)),
            Distance(self.performer.skin, targets, _DISTANCE),
        ]
        if self._region:
            masks, scale = [mask.astype(np.float32) for mask in seen.shirts], -1 / (255 * _REGION**2 * count)
            for share in _STRIPES:
                inner = replace(self._parts, radii=self._parts.radii * share)
                cues.append(EdgeCost(inner, cameras, masks, _SAMPLES, scale=scale / len(_STRIPES)))
        return cues

    def step(self, seen: Sighting) -> Step:
        """Take in the next frame in which the performer shows."""
        if self.pose is None:
            self.pose = self.performer.upright(seen)
            self.filter.reset(self.pose)
        targets = self.performer.label(seen, self._skin(self.pose))
        spread = _wander(self.fps, 0.012, 0.03, 0.1, 0.03) * upper_body.SEVENTEEN
        self.pose = self.filter.step(self.likelihood(seen, targets), spread, upper_body.UPPER_JOINTS)
        return Step(self.pose, targets)

    def lose(self) -> None:
        """Start afresh when the performer shows again."""
        self.pose = None

    def _skin(self, at: Array) -> Array:
        return kinematics.forward(self.performer.body, at[None]).points(self.performer.skin)[0]


class Polished(Published):
    """An annealed filter with momentum proposes a pose; it and the prediction are polished, and the better is kept."""

    layers = _LAYERS

    def __init__(self, performer: Performer, settings: Settings, fps: float, start: Array | None) -> None:
        super().__init__(performer, settings, fps, start)
        self._velocity, self._usual, self._wait = np.zeros(POSE_SIZE), np.inf, 0.0
        self._spread = _wander(fps, 0.004, 0.01, 0.18, 0.01) * upper_body.SEVENTEEN
        self._precision = np.diag(_wander(fps, 0.02, 0.06, 0.25, 0.04) ** -2.0)

    def step(self, seen: Sighting) -> Step:
        """Take in the next frame in which the performer shows."""
        performer = self.performer
        if self.pose is None:
            self.pose, targets, self._usual = performer.search(seen)
            self._velocity[:] = 0
            return Step(self.pose, targets)
        expected = pose.advance(self.pose, _MOMENTUM * self._velocity)
        targets = performer.label(seen, self._skin(expected))
        self.filter.reset(expected)
        proposal = self.filter.step(self.likelihood(seen, targets), self._spread, upper_body.UPPER_JOINTS)
        cues = performer.cues(np.stack([seen.outline] * 2), np.stack([targets] * 2))
        prediction = Prediction(np.stack([expected] * 2), self._precision)
        starts = np.stack([expected, proposal])
        poses, costs = fit(performer.body, starts, cues, prediction=prediction, free=upper_body.SUPPLE, iterations=2)
        costs += performer.spill(seen, kinematics.forward(performer.body, poses).points(performer.beads.attachments))
        best, cost = poses[np.argmin(costs)], costs.min() + UNSEEN * np.isnan(targets[:, 0]).sum()
        self._velocity, self._wait = pose.difference(best, self.pose), self._wait - 1 / self.fps
        if cost > _LOST * self._usual and self._wait <= 0:
            found, theirs, price = performer.search(seen)
            self._wait = _PATIENCE
            if price < 0.8 * cost:
                best, targets, cost, self._velocity = found, theirs, price, np.zeros(POSE_SIZE)
        self._usual = (
            cost
            if cost < self._usual / 2
            else self._usual + (cost - self._usual) * (0.1 if cost < self._usual else 0.01)
        )
        self.pose = best
        return Step(best, targets)
