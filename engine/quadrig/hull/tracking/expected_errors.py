"""Each joint's expected error, from how badly its limb fits the pictures and how loosely they hold it.

A lost limb either leaves silhouette uncovered, or hides within the body's, where it fits but could be anywhere. The
scales were set against the truth of rendered takes, which the benchmarks check.
"""

import numpy as np
import scipy

from quadrig.core.arrays import Array
from quadrig.hull.tracking.limb_search import LIMBS
from quadrig.pipeline.confidence import DOUBTFUL_ERROR

SILHOUETTE_SCORES, EDGE_SCORES = (1.0, 0.76), (0.66, 0.36)
"""A segment's score when it is surely right, and when it is doubtful."""
_DEVIATIONS = (0.009, 0.018)  # metres: likewise, a joint's posterior standard deviation
_UNDERSTATED = 2.0  # true errors over that deviation, in frames that are right
_DISPUTED = 1.5  # the risk of a limb on which two passes differ; 1 is doubtful
_SPAN = 0.1  # seconds over which a risk is averaged, and to either side of which it then spreads
_LOST_ERROR = 0.5  # metres, which is also the most that is ever expected


def expected_errors(
    scores: Array, deviations: Array, disputed: Array, found: Array, fps: float, scale: tuple[float, float]
) -> Array:
    """(frames, joints) metres, from the segments' `scores` on a `scale`, and the joints' posterior `deviations`."""
    misfit, slack = _between(scores, *scale), _between(deviations, *_DEVIATIONS)
    risk, span = misfit.copy(), max(round(_SPAN * fps), 1)
    for limb in LIMBS:
        risk[:, limb] = (misfit[:, limb[:3]].max(axis=1) + slack[:, limb[:3]].max(axis=1))[:, None]
    risk = scipy.ndimage.uniform_filter1d(risk * found[:, None], span, axis=0)
    risk = np.maximum(scipy.ndimage.maximum_filter1d(risk, 2 * span + 1, axis=0), _DISPUTED * disputed)
    errors = np.maximum(_UNDERSTATED * deviations, DOUBTFUL_ERROR * risk**2)
    return np.where(found[:, None], np.minimum(errors, _LOST_ERROR), _LOST_ERROR)


def _between(values: Array, right: float, doubtful: float) -> Array:
    return np.maximum((values - right) / (doubtful - right), 0)
