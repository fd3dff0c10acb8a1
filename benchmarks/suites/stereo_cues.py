"""Azad et al.'s study of cues (section 3.2): 15 particles seek a still square, 70 pixels wide, along one line.

The sigmas and the noise are the paper's. It does not say how the gradient is spread, or what counts as found: here a
Gaussian of 2 pixels, and the mean within 2 pixels. Its sigmas of the gradient and region cues only separate the
particles if pixels run from 0 to 255, so they do here. A figure is the median number of iterations in 51 runs, with
100 for not found, as in its figure 3.
"""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from quadrig.core.arrays import Array
from quadrig.solvers.particle_filter import Annealing, ParticleFilter

_SIDE, _PARTICLES, _NOISE = 70, 15, 3.0
_SIGMA_G = _SIGMA_R = np.sqrt(5)
_SIGMA_D = 0.1
_SPREAD, _FOUND, _WHITE = 2.0, 2.0, 255.0
_RUNS, _MAX_ITERATIONS = 51, 100


def _gradient(centres: Array) -> Array:
    """Equation 2, at the model's two edges. The square's centre is at 0."""
    edges = np.abs(centres + np.array([[-_SIDE / 2], [_SIDE / 2]]))
    found = np.exp(-(((edges - _SIDE / 2) / _SPREAD) ** 2) / 2)
    return _WHITE * ((1 - found) ** 2).mean(axis=0) / (2 * _SIGMA_G**2)


def _region(centres: Array) -> Array:
    """Equation 3: the share of the model that is off the square."""
    return _WHITE * np.minimum(np.abs(centres) / _SIDE, 1) / (2 * _SIGMA_R**2)


def _distance(centres: Array) -> Array:
    """Equation 5."""
    return centres**2 / (2 * _SIGMA_D**2)


def _iterations(cue: Callable[[Array], Array], start: float, seed: int) -> int:
    annealing, bound = Annealing(1, _PARTICLES, survival=None), np.array([np.inf])
    particles = ParticleFilter(np.array([start]), -bound, bound, annealing, np.random.default_rng(seed))
    for iteration in range(1, _MAX_ITERATIONS):
        if abs(particles.step(lambda states: cue(states[0]), np.array([_NOISE]))[0]) < _FOUND:
            return iteration
    return _MAX_ITERATIONS


def measure(bench: Bench) -> Iterator[Figure]:
    for start in (5.0, 15.0, 80.0):
        for name, cue in (("gradient", _gradient), ("region", _region), ("distance", _distance)):
            counts = [_iterations(cue, start, seed) for seed in range(_RUNS)]
            yield Figure(f"{start:g} pixels away", f"{name}, iterations", float(np.median(counts)))
