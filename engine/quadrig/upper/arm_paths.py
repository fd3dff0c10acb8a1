"""The likeliest sequence of pairs of arms among each frame's candidates, by the max-product (Viterbi) recursion."""

from collections.abc import Sequence

import numpy as np

from quadrig.core.arrays import Array
from quadrig.upper.arm_search import Candidates

_SPEED = 0.55  # metres a second at which an elbow or a wrist costs one unit a step; the cost is linear beyond
_TEMPERATURE = 4.0  # of the costs, which count correlated points as independent
_SLACK = 0.04  # metres by which the particles miss their modes


def carried(totals: Array, before: Candidates, after: Candidates, seconds: float) -> Array:
    """(left, right) the least cost of reaching each pair of `after` from the pairs of `before`, which cost `totals`."""
    steps = before.joints[:, :, None] - after.joints[:, None]
    left, right = np.sqrt((steps * steps).sum(axis=-1) + _SLACK**2).sum(axis=-1) / np.float32(_SPEED * seconds)
    totals = (totals[:, None, :] + left[:, :, None]).min(axis=0)
    totals = (totals[:, :, None] + right[None]).min(axis=1)
    return totals - totals.min()


def min_marginals(frames: Sequence[Candidates], times: Array) -> list[Array]:
    """For each frame, (left, right): how much more than the best sequence the best through each pair costs."""
    forwards = [frames[0].costs]
    for at in range(1, len(frames)):
        forwards.append(frames[at].costs + carried(forwards[-1], frames[at - 1], frames[at], times[at] - times[at - 1]))
    backwards, marginals = np.zeros_like(forwards[-1]), [forwards[-1] - forwards[-1].min()]
    for at in range(len(frames) - 2, -1, -1):
        backwards = carried(backwards + frames[at + 1].costs, frames[at + 1], frames[at], times[at + 1] - times[at])
        total = forwards[at] + backwards
        marginals.append(total - total.min())
    return marginals[::-1]


def best_pair(candidates: Candidates, totals: Array) -> Array:
    """(2, 4) the angles of the pair with the least of `totals`."""
    return candidates.angles[(0, 1), np.unravel_index(np.argmin(totals), totals.shape)]


def ambiguity(candidates: Candidates, totals: Array) -> Array:
    """(2,) metres: the RMS distance of each arm's elbow or wrist from the best pair's, among pairs costing `totals`."""
    spreads = []
    for side, joints in enumerate(candidates.joints):
        costs = totals.min(axis=1 - side)
        squares = ((joints - joints[np.argmin(costs)]) ** 2).sum(axis=-1).max(axis=-1)
        spreads.append(np.average(squares, weights=np.exp((costs.min() - costs) / _TEMPERATURE)))
    return np.sqrt(spreads)
