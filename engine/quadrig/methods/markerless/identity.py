"""Refuse a detection that is of someone else: the detector marks whoever stands in front, and as surely as ever.

With two cameras nothing outvotes that view, and the body would slide along the other's line of sight to fit it.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance, Gallery
from quadrig.detectors.detector import Detection

# Someone else differs from the gallery by so much in colour, or is so many metres from the prediction, or part of each.
_OTHER_LOOK, _OTHER_PLACE = 0.37, 0.3
_SAME_LOOK = 0.15  # the distance from the gallery within which it is the performer, wherever they are
_SAME_PLACE = 0.035  # metres from the prediction within which it is the performer, perhaps in a new light
_WORTH_KEEPING = 0.27  # the distance from the gallery within which a view joins it
_SETTLE = 0.3  # seconds before it does, lest the gallery slide to a passer-by a frame at a time


class Identity:
    """What one performer looks like from each camera."""

    def __init__(self) -> None:
        self._galleries: dict[int, Gallery] = {}
        self._pending: dict[int, deque[tuple[float, Appearance]]] = {}

    def strangers(self, found: Sequence[Detection | None], cue: Reprojection, predicted: Array, time: float) -> Array:
        """(cameras,) whether each detection is of someone else. `cue` holds them; `predicted` is (keypoints, 3)."""
        either_side = np.minimum(*(cue.distances(each[None])[0] for each in (predicted, predicted[keypoints.TWINS])))
        refused = np.zeros(len(found), bool)
        for view, detection in enumerate(found):
            seen = keypoints.MAIN[cue.precision[0, view, keypoints.MAIN] > 0]
            if not (detection and detection.appearance and len(seen)):
                continue
            away = np.median(either_side[view, seen])
            if view not in self._galleries and away > _OTHER_PLACE:
                continue  # a gallery that began with someone else would refuse the performer
            unlike = self._galleries.setdefault(view, Gallery(detection.appearance)).distance(detection.appearance)
            may_differ = unlike > _SAME_LOOK and away > _SAME_PLACE
            refused[view] = may_differ and np.hypot(unlike / _OTHER_LOOK, away / _OTHER_PLACE) > 1
            if refused[view]:
                self._pending.pop(view, None)
            elif unlike < _WORTH_KEEPING or away < _SAME_PLACE:
                self._learn(view, detection.appearance, time)
        return refused

    def _learn(self, view: int, appearance: Appearance, time: float) -> None:
        pending = self._pending.setdefault(view, deque())
        pending.append((time, appearance))
        while abs(pending[0][0] - time) > _SETTLE:
            self._galleries[view].add(pending.popleft()[1])
