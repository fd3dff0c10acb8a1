"""The particle filter on a body's pose, within the joint limits and free of gimbal lock."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from quadrig.body import particle_batch, pose
from quadrig.body.model import Body
from quadrig.body.particle_batch import ParticleBatch
from quadrig.body.skeleton import HIGH, LOW, ORIENTATION, POSE_SIZE
from quadrig.core.arrays import Array
from quadrig.solvers.particle_filter import Annealing, ParticleFilter

BatchCost: TypeAlias = Callable[[ParticleBatch], Array]
"""A cue for one frame: each particle's negative log likelihood, (particles,)."""


class PoseFilter:
    """Particles store the root's rotation as a small rotation relative to the last estimate's."""

    def __init__(self, body: Body, start: Array, annealing: Annealing, random: np.random.Generator) -> None:
        self.body = body
        self.filter = ParticleFilter(start, LOW, HIGH, annealing, random)
        self._origin = np.zeros(POSE_SIZE)
        self.reset(start)

    def reset(self, start: Array) -> None:
        """Put every particle at one pose."""
        self._origin[ORIENTATION] = start[ORIENTATION]
        self.filter.reset(start - self._origin)

    @property
    def best(self) -> Array:
        """The likeliest particle's pose."""
        return pose.advance(self._origin, self.filter.best)

    def step(self, cues: Sequence[BatchCost], spread: Array, joints: Array | None = None) -> Array:
        """Process one frame's cues, and return the estimated pose.

        `spread` (POSE_SIZE,) is the process noise's standard deviation; 0 fixes a degree of freedom. If the cues use
        only some `joints`, naming them skips the kinematics of the rest.
        """

        def cost(particles: Array) -> Array:
            batch = particle_batch.place(self.body, particles, self._origin[ORIENTATION], joints)
            return reduce(np.add, [cue(batch) for cue in cues])

        mean = self.filter.step(cost, spread)
        estimate = pose.advance(self._origin, mean)
        self._origin[ORIENTATION] = estimate[ORIENTATION]
        self.filter.particles[ORIENTATION] -= mean[ORIENTATION, None]
        return estimate
