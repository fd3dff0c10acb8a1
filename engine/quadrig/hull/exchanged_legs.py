"""The sign that a pose has its legs exchanged, which in a stride fits the silhouettes almost as well as the truth.

Each thigh then crosses the midline and twists inwards to reach the other's place, as people's seldom do at once.
"""

import numpy as np

from quadrig.body.skeleton import DOF_INDEX, SIDES
from quadrig.core.arrays import Array

_SLOTS = [DOF_INDEX[side + "UpLeg", name] for side in SIDES for name in ("out", "twist")]
_USUAL, _SIGMA = np.radians([30, 15])  # the four angles' sum, inwards: the most that is usual, and its tail beyond
DOUBTFUL = 3.0
"""The `exchange_cost` beyond which the legs are likelier exchanged than not."""


def exchange_cost(poses: Array) -> Array:
    """(frames,) a one-sided Gaussian cost on thighs that both turn inwards."""
    return (np.maximum(-poses[:, _SLOTS].sum(axis=1) - _USUAL, 0) / _SIGMA) ** 2 / 2
