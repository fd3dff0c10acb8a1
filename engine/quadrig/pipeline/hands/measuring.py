"""Which of a hand's detections to believe, where that leaves it measured, and how it relaxes elsewhere."""

import numpy as np

from quadrig.body import hand
from quadrig.core.arrays import Array
from quadrig.core.runs import runs
from quadrig.pipeline.hands.landmark_cue import LandmarkCue

FINGER_PIXELS = 45.0  # the least length of a hand whose fingers can be told apart; a smaller one gives only its palm
_MISFIT = 22.0  # the cost at which a detection counts for half
_SPAN = 0.1  # seconds either side of a frame, over which detections speak for it
_ENOUGH = 0.1  # of a clear detection in each frame of that span, for a hand to count as measured
_BRIEFEST = 0.1  # seconds: a hand that is found for less between gaps may have been something else
_HOLDING, _EASING = 0.2, 0.45  # seconds for which a hand that is lost keeps its shape, and in which it then relaxes


def support(cue: LandmarkCue, costs: Array, frames: int, fps: float, least_scale: float = 0.0) -> Array:
    """(frames,) the clear detections a frame that agree with the solved hand; 0 where they are too few or too brief.

    `costs` are the detections' own, and only those with `least_scale` pixels in a metre count.
    """
    weights = cue.clarity / (1 + (costs / _MISFIT) ** 6) * (cue.scales >= least_scale)
    reach = round(_SPAN * fps)
    window, inside = np.ones(2 * reach + 1), slice(reach, reach + frames)
    mean = np.convolve(np.bincount(cue.frames, weights, frames), window)[inside]
    mean /= np.convolve(np.ones(frames), window)[inside]
    mean[mean < _ENOUGH] = 0
    for first, end in runs(mean > 0):
        if end - first < min(_BRIEFEST * fps + 2 * reach, frames):
            mean[first:end] = 0
    return mean


def confidence(supported: Array) -> Array:
    """0 to 1 from `support`, and 0 exactly where that is."""
    return 1 - np.exp(-3 * supported)


def relaxed(fingers: Array, measured: Array, fps: float) -> Array:
    """The `fingers` (frames, dofs) eased to the relaxed shape, away from the frames that are `measured`."""
    frames, keys = np.arange(len(fingers)), np.flatnonzero(measured)
    if not len(keys):
        return np.tile(hand.RELAXED, (len(fingers), 1))
    after = np.searchsorted(keys, frames)
    before, after = keys[np.maximum(after - 1, 0)], keys[np.minimum(after, len(keys) - 1)]
    share = (1 - np.cos(np.pi * np.clip((frames - before) / np.maximum(after - before, 1), 0, 1))) / 2
    bridged = fingers[before] + share[:, None] * (fingers[after] - fingers[before])
    kept = 1 - (1 - _faded(frames - before, fps)) * (1 - _faded(after - frames, fps) * (after > before))
    return np.where(measured[:, None], fingers, hand.RELAXED + kept[:, None] * (bridged - hand.RELAXED))


def _faded(frames: Array, fps: float) -> Array:
    return (1 + np.cos(np.pi * np.clip((np.abs(frames) / fps - _HOLDING) / _EASING, 0, 1))) / 2
