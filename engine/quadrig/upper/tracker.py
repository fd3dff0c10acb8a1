"""Track the upper body an instant at a time: search for the arms on the predicted trunk, then fit the whole pose."""

from dataclasses import dataclass

import numpy as np

from quadrig.body import pose, rotations
from quadrig.body.skeleton import ORIENTATION, POSE_SIZE
from quadrig.body.upper_body import ARM_SLOTS, ARMS
from quadrig.core.arrays import Array
from quadrig.upper.arm_paths import best_pair, carried
from quadrig.upper.arm_search import ArmSearch, Candidates
from quadrig.upper.evidence import Evidence
from quadrig.upper.model import Model

_MOMENTUM = 0.6  # the share of the last velocity that the prediction keeps
_LOOSE = 4.0  # the fit's looseness when it starts afresh
_HEADING = ORIENTATION.stop - 1
_MAX_HEADING, _BACK_COST = np.radians(75), 100.0  # the cost of each radian beyond: a back has a front's outline
_TURNS = np.zeros((3, POSE_SIZE))
_TURNS[:, _HEADING] = np.radians([0, -25, 25])  # an outline says little of which way the trunk turns
_TURN_COST = 2.0  # by which a turned start must be better
_LOST_RATIO = 1.4  # times the usual cost, at which a fresh start is tried too
_FORGETTING = 0.15  # of the usual cost, in a step
_RESTART_COST = 8.0  # by which it must be better
_RETRY, _MAX_GAP = 0.4, 0.4  # seconds between such attempts; and without evidence, after which the pose is forgotten


@dataclass(frozen=True)
class Estimate:
    """A pose, and the other arms that the frame allows."""

    pose: Array  # (POSE_SIZE,)
    cost: float
    candidates: Candidates
    totals: Array  # (left, right) the cost of the best sequence so far that ends in each pair of them


class UpperBodyTracker:
    """A `Tracker` whose instants are a time in seconds and its evidence. It starts by itself, unless given a pose."""

    def __init__(self, model: Model, random: np.random.Generator, start: Array | None = None) -> None:
        self._model, self._start = model, start
        self._search = ArmSearch(model.shape, model.camera, model.particles, model.layers, model.weights, random)
        self._last: Estimate | None = None
        self._time, self._retry, self._usual, self._velocity = -np.inf, -np.inf, 0.0, np.zeros(POSE_SIZE)

    def step(self, instant: tuple[float, Evidence | None]) -> Estimate | None:
        """The estimate at the next instant, or None without evidence."""
        time, evidence = instant
        if evidence is None:
            return None
        last, seconds, velocity = self._last, max(time - self._time, 1e-3), np.zeros(POSE_SIZE)
        if self._start is not None:
            found, self._start = self._estimate(evidence, self._start, self._start[ARM_SLOTS][:, None]), None
        elif last is None or seconds > _MAX_GAP:
            found = self.acquire(evidence)
        else:
            found = self._advance(evidence, last, seconds)
            velocity = _MOMENTUM * pose.difference(found.pose, last.pose) / seconds
            if found.cost > _LOST_RATIO * self._usual and time >= self._retry:
                fresh, self._retry = self.acquire(evidence), time + _RETRY
                if fresh.cost + _RESTART_COST < found.cost:
                    found, velocity = fresh, np.zeros(POSE_SIZE)
        self._usual += (found.cost - self._usual) * _FORGETTING  # it starts at 0, so the first starts are questioned
        self._last, self._time, self._velocity = found, time, velocity
        return found

    def acquire(self, evidence: Evidence) -> Estimate:
        """The estimate from one frame alone."""
        starts = self._model.upright(evidence), self._model.upright(evidence, lowered=True)
        tries = (self._estimate(evidence, start, start[ARM_SLOTS][:, None], looseness=_LOOSE) for start in starts)
        found = min(tries, key=lambda each: each.cost)
        return self._estimate(evidence, found.pose, _parents(found, found.pose), looseness=_LOOSE)

    def _advance(self, evidence: Evidence, last: Estimate, seconds: float) -> Estimate:
        step = self._velocity * min(seconds, 0.1)
        parents = _parents(last, pose.advance(last.pose, step))
        return self._estimate(evidence, pose.advance(last.pose, step * ~ARMS), parents, (last, seconds))

    def _estimate(
        self, evidence: Evidence, expected: Array, parents: Array, since: tuple[Estimate, float] | None = None,
        looseness: float = 1.0,
    ) -> Estimate:  # fmt: skip
        model = self._model
        found = self._search.search(evidence, expected, parents)
        totals = found.costs + (carried(since[0].totals, since[0].candidates, found, since[1]) if since else 0)
        starts = pose.advance(np.tile(expected, (len(_TURNS), 1)), _TURNS)
        starts[:, ARM_SLOTS] = best_pair(found, totals)
        poses, costs = model.fit(starts, np.stack([evidence.points] * len(starts)), looseness)
        headings = rotations.compose(poses[:, ORIENTATION], -model.stance.heading)[:, 2]
        costs += _BACK_COST * np.maximum(np.abs(headings) - _MAX_HEADING, 0)
        best = np.argmin(costs + _TURN_COST * (since is not None) * _TURNS.any(axis=1))
        return Estimate(poses[best], float(costs[best]), found, totals)


def _parents(last: Estimate, predicted: Array) -> Array:
    """(2, parents, 4) each arm's predicted angles, its last, and its last candidates from the best down."""
    ranked = [last.candidates.angles[side, np.argsort(last.totals.min(axis=1 - side))] for side in range(2)]
    return np.concatenate([np.stack([predicted[ARM_SLOTS], last.pose[ARM_SLOTS]], axis=1), ranked], axis=1)
