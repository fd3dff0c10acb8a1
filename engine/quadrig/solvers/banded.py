"""Costs that couple each frame to its neighbours, and the banded normal equations that they give."""

import numpy as np
import scipy  # which loads `linalg`, a slow import, on first use

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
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


def solve_banded(blocks: Array, diagonal: Array, right: Array) -> Array:
    """Solve for (frames, size) unknowns. `blocks[t, k]` couples frame t with frame t + k; `diagonal` is added."""
    frames, gaps, size, _ = blocks.shape
    band = np.zeros((frames, size, gaps * size))
    _to_band(blocks, band)
    band[:, :, 0] += diagonal
    lower = band.reshape(-1, gaps * size).T
    steps = scipy.linalg.solveh_banded(lower, right.ravel(), overwrite_ab=True, lower=True, check_finite=False)
    return steps.reshape(frames, size)


@kernel()
def _to_band(blocks: Array, band: Array) -> None:
    """Copy the blocks to LAPACK's banded storage: each row of the matrix, from its diagonal on."""
    frames, gaps, size, _ = blocks.shape
    for frame in range(frames):
        for gap in range(gaps):
            for row in range(size):
                for column in range(0 if gap else row, size):
                    band[frame, row, gap * size + column - row] = blocks[frame, gap, row, column]
