"""A particle filter for each forearm and shin (Wang et al., section 3.2), and the goals that they set the pose."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from quadrig.arrays import Array
from quadrig.body.model import Body
from quadrig.body.swarm import Swarm
from quadrig.cues.chamfer import Chamfer
from quadrig.cues.edges import project_cones
from quadrig.cues.targets import Targets
from quadrig.solvers.cue import cauchy
from quadrig.solvers.particle_filter import Annealing, ParticleFilter
from quadrig.stages.limbs.appearance import Appearance
from quadrig.stages.limbs.cones import ENDS, LIMB_ENDS
from quadrig.stages.limbs.dynamics import Dynamics
from quadrig.stages.limbs.sight import Sight

# The paper gives no values for these three.
_APPEARANCE_SHARE = 0.4  # alpha a of equation 10
_APPEARANCE_UNIT = 0.15  # of the templates' energy, that costs 1
_EDGE_UNIT = 0.004  # metres of chamfer distance, that cost 1
_HIDDEN = 0.2  # a view that sees less of a limb than this is not worth its time
_STRAYED = 0.15  # metres from the body's limb: about the way to its twin
_KNEE = 2.5  # standard deviations past which a goal is doubted


@dataclass(frozen=True)
class Goals:
    """Where the end-effectors were found. As a cost, the Gaussian of equation 5."""

    ends: Array  # (limbs, 2, 3) metres
    whitening: Array  # (limbs, 6, 6) the inverse root of their covariance
    robust: bool  # whether a goal far from the body loses its say

    def __call__(self, swarm: Swarm) -> Array:
        misses = (swarm.positions[LIMB_ENDS] - self.ends[..., None]).reshape(len(LIMB_ENDS), 6, -1)
        squares = ((self.whitening @ misses) ** 2).sum(axis=1)
        return (cauchy(squares, _KNEE)[0] if self.robust else squares / 2).sum(axis=0)

    @property
    def targets(self) -> Targets:
        """The same for least squares, with each end's mean precision."""
        precision = (self.whitening**2).sum(axis=1).reshape(1, -1, 3).mean(axis=-1)
        return Targets(ENDS, self.ends.reshape(1, -1, 3), precision, _KNEE)


class Effectors:
    """The four filters. A state is the limb's near end and its direction, as `dynamics.limb_states` gives them."""

    def __init__(
        self, body: Body, states: Array, appearance: Appearance, annealing: Annealing, random: np.random.Generator
    ) -> None:
        self._lengths, self._appearance = np.linalg.norm(body.offsets[LIMB_ENDS[:, 1]], axis=1), appearance
        endless = np.full(6, np.inf)
        self._filters = [ParticleFilter(state, -endless, endless, annealing, random) for state in states]

    def restart(self, states: Array, *, every: bool) -> None:
        """Put the particles of `every` filter at its state, or only of those that have strayed from it."""
        for each, state, length in zip(self._filters, states, self._lengths, strict=True):
            near, turn = np.split(each.mean - state, 2)
            if every or max(np.linalg.norm(near), np.linalg.norm(near + length * turn)) > _STRAYED:
                each.reset(state)

    def step(self, sights: Sequence[Sight], dynamics: Dynamics, *, robust: bool) -> Goals:
        """Take in one frame. A limb that under two views' worth of cameras see sets a weaker goal, or none."""
        ends, trust = np.empty((len(LIMB_ENDS), 2, 3)), np.ones(len(LIMB_ENDS))
        for limb, each in enumerate(self._filters):
            views = [(sight, sight.around(limb)) for sight in sights if sight.cover.areas[limb] > _HIDDEN]
            mean = each.step(partial(self._cost, limb, views), dynamics.limbs[limb])
            ends[limb] = mean[:3], mean[:3] + self._lengths[limb] * mean[3:] / np.linalg.norm(mean[3:])
            trust[limb] = np.clip(sum(sight.cover.areas[limb] for sight, _ in views) - 1, 0, 1)
        return Goals(ends, dynamics.goals * trust[:, None, None], robust)

    def _cost(self, limb: int, views: Sequence[tuple[Sight, Chamfer]], particles: Array) -> Array:
        """Equations 10 and 11."""
        particles[3:] /= np.linalg.norm(particles[3:], axis=0)
        near, far = particles[:3], particles[:3] + np.float32(self._lengths[limb]) * particles[3:]
        costs = np.zeros(particles.shape[1])
        for sight, chamfer in views:
            start, end = sight.cover.insets[limb]
            corners = project_cones(
                (near + start)[None], (far + end)[None], sight.cover.radii[[limb]], sight.cutout.camera
            )
            edges = chamfer(corners, sight.cover.sides[[limb]]) / (sight.scale * _EDGE_UNIT)
            looks = self._appearance.energy(sight, limb, near, far) / _APPEARANCE_UNIT
            costs += sight.cover.areas[limb] * (_APPEARANCE_SHARE * looks + (1 - _APPEARANCE_SHARE) * edges)
        return costs
