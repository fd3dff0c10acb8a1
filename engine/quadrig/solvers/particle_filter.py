"""The annealed particle filter (Canton-Ferrer et al., section 2.3), on any bounded state vector.

With one layer and no survival rate it is the plain sampling-importance-resampling filter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_POOL = 1 << 18  # normal deviates, drawn once and read at random offsets: fresh draws would double the run time
_MAX_REDRAWS = 16  # redraws of a value that violates a limit, before it keeps its parent's value


@dataclass(frozen=True)
class Annealing:
    """The particle count and annealing schedule. The defaults are the paper's."""

    layers: int = 3
    particles: int = 700
    survival: float | None = 0.3  # each layer's target survival rate (effective share of particles); None: no tempering
    shrink: float = 0.6  # of the covariance from one layer to the next


class ParticleFilter:
    """`particles` is (size, particles) float32, and no particle is ever outside `low` and `high` (size,)."""

    def __init__(
        self, start: Array, low: Array, high: Array, annealing: Annealing, random: np.random.Generator
    ) -> None:
        self.annealing, self._random = annealing, random
        self._low, self._high = low.astype(np.float32), high.astype(np.float32)
        self.particles = np.empty((len(start), annealing.particles), np.float32)
        self.weights = np.full(annealing.particles, 1 / annealing.particles)
        self.costs = np.zeros(annealing.particles)
        self.parents = np.arange(annealing.particles)  # of each particle, in the layer before
        self.reset(start)

    @property
    def mean(self) -> Array:
        """The estimate (equation 8)."""
        return _moments(self.particles, self.weights)[0]

    @property
    def best(self) -> Array:
        """The likeliest particle."""
        return self.particles[:, np.argmax(self.weights)].astype(float)

    @property
    def deviation(self) -> Array:
        """(size,) the particles' standard deviation, which grows when the track is lost (section 3.1)."""
        return _moments(self.particles, self.weights)[1]

    def reset(self, state: Array) -> None:
        """Put every particle at one state."""
        self.particles[:] = np.clip(state, self._low, self._high)[:, None]

    def shift(self, step: Array) -> None:
        """Move every particle by a step (size,), or each by its own (size, particles), as a motion model does."""
        self.particles += step.astype(np.float32, copy=False).reshape(len(step), -1)
        np.clip(self.particles, self._low[:, None], self._high[:, None], out=self.particles)

    def step(self, cost: Callable[[Array], Array], spread: Array) -> Array:
        """Process one frame and return the estimate.

        `cost` gives each particle's negative log likelihood. `spread` is the process noise: standard deviations
        (size,), or a matrix (size, any) whose product with its transpose is the covariance.
        """
        for layer in range(self.annealing.layers):
            self._propagate(spread * self.annealing.shrink ** (layer / 2))
            self.costs = cost(self.particles).astype(float)
            self.weights = _annealed_weights(self.costs, self.annealing.survival or 0.0)
        return self.mean

    def _propagate(self, spread: Array) -> None:
        """Resample systematically, then add truncated Gaussian noise (equations 7 and 9, section 3.5)."""
        parents = _resample(self.weights, self._random.random())
        pool, offsets = _deviates(len(parents)), self._random.integers(_POOL, size=spread.shape[-1] + 1)
        spread, moved = spread.astype(np.float32), _windows(pool, offsets[:-1], len(parents))
        if spread.ndim == 2:
            moved, spread = spread @ moved, np.sqrt(np.einsum("ij,ij->i", spread, spread))
        else:
            moved *= spread[:, None]
        _diffuse(self.particles, parents, spread, self._low, self._high, pool, offsets[-1], moved)
        self.particles, self.parents = moved, parents


@cache
def _deviates(count: int) -> Array:
    return np.random.default_rng(0).standard_normal(_POOL + count, dtype=np.float32)


@kernel()
def _resample(weights: Array, offset: float) -> Array:
    """Each new particle's parent, at evenly spaced points of the cumulative weight that start from `offset`."""
    count, total = len(weights), 0.0
    parents = np.zeros(count + 1, np.int64)
    for n in range(count - 1):  # mark where each parent's children end, which needs no unpredictable branch
        total += weights[n]
        parents[min(int(total * count + 1 - offset), count)] += 1
    return np.cumsum(parents[:count])


@kernel()
def _windows(pool: Array, offsets: Array, count: int) -> Array:
    out = np.empty((len(offsets), count), np.float32)
    for row in range(len(offsets)):
        source, target = pool[offsets[row] :], out[row]
        for n in range(count):
            target[n] = source[n]
    return out


@kernel()
def _diffuse(
    particles: Array, parents: Array, spread: Array, low: Array, high: Array, pool: Array, cursor: int, out: Array
) -> None:
    """Add each parent to the noise in `out`, redrawing any single value that violates a limit."""
    for row in range(len(particles)):
        source, target = particles[row], out[row]
        sigma, lower, upper, violated = spread[row], low[row], high[row], False
        for n in range(len(parents)):
            target[n] += source[np.uint32(parents[n])]
        for n in range(len(parents)):
            violated |= (target[n] < lower) | (target[n] > upper)
        for n in range(len(parents) if violated else 0):
            tries = 0
            while target[n] < lower or target[n] > upper:
                centre, cursor, tries = source[parents[n]], (cursor + 1) % _POOL, tries + 1
                target[n] = centre + sigma * pool[cursor] if tries <= _MAX_REDRAWS else min(max(centre, lower), upper)


@kernel(fastmath=True)
def _survival_rate(excess: Array, beta: float) -> float:
    """Of the weights exp(-beta excess). They are a series squared five times, since exp would prevent SIMD."""
    total = squares = np.float32(0)
    for n in range(len(excess)):
        x = min(np.float32(beta / 32) * excess[n], np.float32(1))
        w = np.float32(1) - x * (np.float32(1) - x * (np.float32(1 / 2) - x * (np.float32(1 / 6) - x / np.float32(24))))
        for _ in range(5):
            w *= w
        total, squares = total + w, squares + w * w
    return float(total**2 / squares / len(excess))


@kernel()
def _annealed_weights(costs: Array, survival: float) -> Array:
    """Weights exp(-beta cost), with beta such that the survival rate 1 / (N sum w^2) is met (equation 6)."""
    excess = costs - costs.min()
    beta, single = 1 / (excess.std() + 1e-12) if survival else 1.0, excess.astype(np.float32)
    low, high = 0.0, np.inf
    for _ in range(11 if survival else 0):
        rate = _survival_rate(single, beta)
        if abs(rate - survival) < 0.05 * survival:
            break
        low, high = (beta, high) if rate > survival else (low, beta)
        beta = 2 * beta if high == np.inf else (low + high) / 2
    weights = np.exp(-beta * excess)
    return weights / weights.sum()


@kernel(fastmath=True)
def _moments(particles: Array, weights: Array) -> tuple[Array, Array]:
    """Each row's weighted mean and standard deviation."""
    means, variances = np.zeros(len(particles)), np.zeros(len(particles))
    for row in range(len(particles)):
        values, total, squares = particles[row], 0.0, 0.0
        for n in range(len(weights)):
            step = values[n] - values[0]
            total, squares = total + weights[n] * step, squares + weights[n] * step * step
        means[row], variances[row] = values[0] + total, max(squares - total * total, 0.0)
    return means, np.sqrt(variances)
