"""What goes into the motion prior's network and what comes out, shared by inference and training.

Both are in the axes of a virtual camera that is aimed at the performer: x right, y down, z along the line of sight.
Lengths are those of a body of average height.
"""

from itertools import accumulate

import numpy as np

from quadrig.body.skeleton import ANGLE_SIGNS, ANGLE_TWINS, DOFS
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints

RATE = 15.0
"""Steps a second between the frames that the network relates to each other."""
POINTS = np.concatenate([keypoints.MAIN, keypoints.indices("Heel", "Toe", "Ear"), [keypoints.NAMES.index("Nose")]])
"""The keypoints that it reads and predicts."""
TWINS = np.array([list(POINTS).index(twin) for twin in keypoints.TWINS[POINTS]])
"""Each one's counterpart on the other side, among `POINTS`."""

_TRUNK = np.isin(POINTS, keypoints.indices("Shoulder", "Hip"))
_LIMB_SHARE = 0.02  # of a trunk keypoint's weight in the centre, so that there is one even with no trunk in sight
_HALF_WEIGHT = 0.05  # metres of error at which a keypoint's weight is a half
_UNIT = 0.25  # metres, which brings coordinates to about unit variance
_UP_GAINS = np.array([2, 1, 4])  # likewise for up, whose z is the sine of a small pitch

INPUTS = 5 * len(POINTS) + 6
_SIZES = {
    "points": 3 * len(POINTS),
    "angles": len(DOFS),
    "orientation": 6,
    "up": 3,
    "velocity": 3,
    "contacts": 4,
    "lateral_error": len(POINTS),
    "depth_error": len(POINTS),
    "angle_error": len(DOFS),
    "up_error": 1,
    "velocity_error": 1,
}
OUTPUTS = {name: slice(end - _SIZES[name], end) for name, end in zip(_SIZES, accumulate(_SIZES.values()), strict=True)}
"""Where each quantity is in the output. Contacts are logits, and errors are logarithms of the mean absolute error."""
OUTPUT_SIZE = sum(_SIZES.values())
UNITS = {"points": _UNIT, "angles": 0.5, "up": 0.5, "velocity": 0.05}
"""What an output of 1 stands for: metres, radians, a unit vector's length, and metres a step."""


def centre(points: Array, errors: Array) -> Array:
    """(..., 1, dimensions) the middle of the trunk's keypoints that are seen, given (..., POINTS) errors in metres."""
    weights = (_weights(errors) * np.where(_TRUNK, 1, _LIMB_SHARE))[..., None] + 1e-9
    return (points * weights).sum(axis=-2, keepdims=True) / weights.sum(axis=-2, keepdims=True)


def encode(points: Array, errors: Array, nearness: Array, up: Array | None = None) -> Array:
    """(..., INPUTS) from `points` (..., POINTS, 3) and their `errors` (..., POINTS) in metres, infinite where unseen.

    `nearness` (...) is 0 for triangulated points. For one view it is 1 / the performer's distance: x and y are then
    the picture's, scaled to that distance, and z is the detector's guess. `up` (..., 3) is a unit vector where it is
    known to a degree or two, and else 0.
    """
    seen = np.isfinite(errors)[..., None]
    points = np.where(seen, points, 0.0)
    each = np.concatenate(
        [(points - centre(points, errors)) / _UNIT * seen, _weights(errors)[..., None], seen], axis=-1
    )
    up = np.zeros((*nearness.shape, 3)) if up is None else up
    view = np.concatenate([np.stack([nearness > 0, 3 * nearness, up.any(axis=-1)], axis=-1), up * _UP_GAINS], axis=-1)
    return np.concatenate([each.reshape(*nearness.shape, -1), view], axis=-1, dtype=np.float32)


def mirrored_outputs(outputs: Array) -> Array:
    """`outputs` (frames, OUTPUT_SIZE) as they are for the performer's mirror image, with x reversed."""
    order, signs = np.arange(OUTPUT_SIZE), np.ones(OUTPUT_SIZE)
    for name, twins in (
        ("points", (3 * TWINS[:, None] + np.arange(3)).ravel()),
        ("angles", ANGLE_TWINS),
        ("contacts", np.array([2, 3, 0, 1])),
        ("lateral_error", TWINS),
        ("depth_error", TWINS),
        ("angle_error", ANGLE_TWINS),
    ):
        order[OUTPUTS[name]] = OUTPUTS[name].start + twins
    for name in ("points", "up", "velocity"):
        signs[OUTPUTS[name]][::3] = -1
    signs[OUTPUTS["angles"]], signs[OUTPUTS["orientation"]] = ANGLE_SIGNS, (1, -1, -1, 1, -1, 1)
    return outputs[:, order] * signs


def _weights(errors: Array) -> Array:
    return 1 / (1 + (errors / _HALF_WEIGHT) ** 2)
