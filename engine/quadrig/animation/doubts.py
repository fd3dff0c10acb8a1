"""How strongly a review tints each body segment, from a result's confidences and doubts."""

import numpy as np

from quadrig.body.skeleton import INDEX
from quadrig.core.arrays import Array
from quadrig.result import Result
from quadrig.result.doubts import LOST, Doubt

_UNTINTED, _TINTED = 0.8, 0.2  # the confidences between which a segment's tint goes from none to full
_DOUBT_TINT = 0.7  # the minimum within a doubt; a lost performer gets the full tint


def doubts(result: Result) -> list[Doubt]:
    """`result.doubts()`, under the name that released scripts call."""
    return result.doubts()


def segment_tints(result: Result, found: list[Doubt]) -> Array:
    """(frames, joints) each segment's tint, 0 to 1: it grows as confidence falls, and is strong within a doubt."""
    tint = np.clip((_UNTINTED - result.joint_confidence) / (_UNTINTED - _TINTED), 0, 1)
    if not (result.hands_measured.any() or result.settings.get("hands")):  # the animator chose its fingers' shapes
        tint[:, len(INDEX) :] = 0
    for doubt in found:
        cells = slice(doubt.first, doubt.last + 1), [INDEX[name] for name in doubt.bones]
        tint[cells] = np.maximum(tint[cells], 1.0 if doubt.reason == LOST else _DOUBT_TINT)
    return tint
