"""Costs that couple each frame to its neighbours, which makes the normal equations banded."""

import numpy as np

from quadrig.core.arrays import Array
from quadrig.solvers.cue import pseudo_huber

FIRST_DIFFERENCE, SECOND_DIFFERENCE = (-1.0, 1.0), (1.0, -2.0, 1.0)


def differences(
    values: Array, stencil: tuple[float, ...], scale: Array | float, loss_scale: float
) -> tuple[float, Array, Array]:
    """A robust cost on finite differences over time of `values` (frames, items, size).

    Returns the cost, its gradient, and its Hessian (gaps, frames, items) between each frame and the one `gap` later.
    """
    count = len(values) - len(stencil) + 1
    difference = np.sum([factor * values[i : i + count] for i, factor in enumerate(stencil)], axis=0)
    cost, weight = pseudo_huber((difference**2).sum(axis=-1) * scale**2, loss_scale)
    weight = weight * scale**2
    gradient, couplings = np.zeros_like(values), np.zeros((len(stencil), *values.shape[:2]))
    for i, factor in enumerate(stencil):
        gradient[i : i + count] += factor * weight[..., None] * difference
        for gap, other in enumerate(stencil[i:]):
            couplings[gap, i : i + count] += factor * other * weight
    return float(cost.sum()), gradient, couplings
