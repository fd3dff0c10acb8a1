"""Upper-body tracking as pictures come."""

from collections.abc import Callable

import numpy as np

from quadrig.realtime.method import LivePose
from quadrig.realtime.pairing import Instant
from quadrig.upper.arm_paths import ambiguity
from quadrig.upper.confidence import to_solution
from quadrig.upper.evidence import Evidence
from quadrig.upper.model import Model
from quadrig.upper.tracker import UpperBodyTracker


class LiveUpperBodyTracker:
    """A `Tracker` of live instants, whose evidence `measure` gives."""

    def __init__(self, model: Model, measure: Callable[[Instant], Evidence | None], seed: int) -> None:
        self._model, self._measure = model, measure
        self._tracker = UpperBodyTracker(model, np.random.default_rng(seed))

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless they are not found."""
        evidence = self._measure(instant)
        if evidence is None or (found := self._tracker.step((instant.time, evidence))) is None:
            return None
        frame = found.pose[None], evidence.points[None], ambiguity(found.candidates, found.totals)[None]
        return LivePose.of(to_solution(self._model, *frame, 1.0, len(instant.frames), ()))
