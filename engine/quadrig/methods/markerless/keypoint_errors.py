"""What the whole-take solve believes of the pose network's keypoints, as measured against rendered takes' truth.

The network's heat-map peaks overstate the error of a faint keypoint, most in the legs, where clothes alone dim them.
Tracking keeps the overstated errors, since it has no later frames with which to outvote a wrong keypoint.
"""

from dataclasses import replace

import numpy as np

from quadrig.body import rotations
from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.body.skeleton import INDEX, part_of
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import NEAREST_DEPTH, Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.pose import error_model

# For each part: the error that the network states for a clear keypoint, and its true error, in metres on an average
# body; then the power of the stated error by which the true one grows. Other parts' errors are as stated.
_ERRORS = {
    "Shoulder": (0.014, 0.011, 0.85),
    "Elbow": (0.014, 0.014, 0.85),
    "Wrist": (0.014, 0.013, 0.85),
    "Hip": (0.015, 0.019, 0.4),
    "Knee": (0.015, 0.014, 0.5),
    "Ankle": (0.014, 0.017, 0.5),
    "Heel": (0.018, 0.021, 0.5),
    "Toe": (0.017, 0.014, 0.5),
}
_STATED, _TRUE, _POWER = np.array([_ERRORS.get(part_of(name), (1, 1, 1)) for name in keypoints.NAMES]).T
# A limb that the network cannot find is often marked on its twin, in every view alike. Of two twins within so many
# metres in the picture, the fainter keeps only a share of its stated weight.
_SAME_PLACE, _COPY_WEIGHT = 0.1, 0.25
# The share of the error model's bias that is removed. Real views agree better without half of a limb's than all,
# and the model does not know how a hand is turned.
_FACE_BIAS, _LIMB_BIAS = 0.95, 0.55
_BIAS = np.where(keypoints.LAYOUT.joints == INDEX["Head"], _FACE_BIAS, _LIMB_BIAS)
_BIAS[keypoints.indices("Pinky", "Index", "Thumb")] = 0
_MODEL_SHARE, _SPREAD = 0.6, 1.2  # its share in a keypoint's precision, and a standard deviation in its spreads
_TRUNK = keypoints.indices("Shoulder", "Hip")
_CHUNK = 2000  # detections at once, which bounds memory


def with_true_errors(cue: Reprojection, points: Array, height: float) -> Reprojection:
    """The cue with the precision that its keypoints really have, on a body of that height near `points`."""
    metres = cue.depths(points) * AVERAGE_HEIGHT / height
    true = true_precision(cue.precision, metres)
    apart = ((cue.normalised - cue.normalised[:, :, keypoints.TWINS]) ** 2).sum(axis=-1) * metres**2
    fainter = (cue.precision < cue.precision[:, :, keypoints.TWINS]) & (_POWER < 1)
    copied = fainter * np.exp(-apart / _SAME_PLACE**2)
    return replace(cue, precision=true + copied * (_COPY_WEIGHT * np.minimum(true, cue.precision) - true))


def unbiased(cue: Reprojection, stated: Array, points: Array, height: float) -> Reprojection:
    """The cue without the network's bias on a body of that height at `points`, given the precision that it `stated`.

    Its sides must be the body's.
    """
    frames, views = np.nonzero(cue.precision.any(axis=2))
    normalised, precision, size = cue.normalised.copy(), cue.precision.copy(), height / AVERAGE_HEIGHT
    for part in np.array_split(np.arange(len(frames)), len(frames) // _CHUNK + 1):
        at = frames[part], views[part]
        extrinsics = cue.extrinsics[np.minimum(at[0], len(cue.extrinsics) - 1), at[1]]
        local = points[at[0]] @ extrinsics[..., :3].swapaxes(1, 2) + extrinsics[:, None, :, 3]
        local[..., 2] = np.maximum(local[..., 2], NEAREST_DEPTH)
        axes = rotations.aimed_along(local[:, _TRUNK].mean(axis=1))
        metres = local[..., 2] / size
        errors = error_model.predict(local @ axes.swapaxes(1, 2) / size, metres / np.sqrt(stated[at] + 1e-9))
        moved = local + errors.bias[..., :2] @ axes[:, :2] * size * _BIAS[:, None]
        normalised[at] -= moved[..., :2] / moved[..., 2:] - local[..., :2] / local[..., 2:]
        precision[at] = precision[at] ** (1 - _MODEL_SHARE) * (metres / _SPREAD / errors.spread) ** (2 * _MODEL_SHARE)
    return replace(cue, normalised=normalised, precision=precision)


def true_precision(stated: Array, metres: Array) -> Array:
    """(..., keypoints) from the `stated` precision, in image units that span so many `metres` of an average body."""
    square = metres**2 + 1e-9
    return (stated / square * _STATED**2) ** _POWER / _TRUE**2 * square
