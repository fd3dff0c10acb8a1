"""How the pose network errs on a given pose from a given side, as learnt from its output on rendered people.

It draws a face nearer to front-on than it is, puts hips and shoulders towards the outline, and flattens depths.
`training/error_model.py` makes the weights, from the VALID avatars (Tiffany Do and others) moved by the CMU Graphics
Lab Motion Capture Database (mocap.cs.cmu.edu, created with funding from NSF EIA-0196217).
"""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.keypoints import indices

WEIGHTS = Path(__file__).with_name("error_model.npz")
UNSEEN = 1.0  # metres: the stated error of a keypoint that the network did not find
_NOSE = keypoints.NAMES.index("Nose")
_READ = np.concatenate([keypoints.MAIN, indices("Heel", "Toe", "Ear"), [_NOSE]])
_TWINS = indices("Shoulder", "Elbow", "Wrist", "Hip", "Knee", "Ankle", "Toe").reshape(-1, 2)
_ACROSS, _ALONG = indices("Ear", "Shoulder", "Hip"), indices("Heel", "Shoulder", "Toe", "Hip")
_BONES = np.vstack([keypoints.LIMB_BONES.reshape(-1, 2), _ACROSS.reshape(-1, 2), _ALONG.reshape(2, -1).T])
_SHOULDERS, _EARS, _KNEES = indices("Shoulder"), indices("Ear"), indices("Knee")
_SPAN, _OVERLAP, _SOFT_EDGE, _USUAL = 0.3, 0.12, 0.08, 0.03  # metres, which bring the inputs to about unit variance
OUTPUT_UNITS = np.array([0.02, 0.02, 0.1, 1, 1, 1], np.float32)
OUTPUT_MEANS = np.array([0, 0, 0, np.log(0.012), np.log(0.06), np.log(_USUAL)], np.float32)
"""For each keypoint: the bias in x, y and depth; then logarithms of the spread across, in depth, and as stated."""


@dataclass(frozen=True)
class Errors:
    """What to expect of each keypoint, in metres on a body of average height."""

    bias: Array  # (..., keypoints, 3) in the camera's axes; the last is of `Detection.relative`, from the hips
    spread: Array  # (..., keypoints) about that bias, along one axis of the picture: the scale of a Student's t
    depth_spread: Array  # (..., keypoints) the mean absolute error of depth, about its bias
    stated: Array  # (..., keypoints) the error that the network will state; to be read only if none was given


def predict(points: Array, stated: Array | None = None, cover: Array | None = None) -> Errors:
    """The errors on `points` (..., keypoints, 3) in the axes of a camera that is aimed at them. See `encode`."""
    inputs, turn = encode(points, stated, cover)
    layers = _layers()
    for weight, offset in layers[:-1]:
        inputs = np.maximum(inputs @ weight + offset, 0)
    outputs = (inputs @ layers[-1][0] + layers[-1][1]).reshape(*points.shape[:-1], -1) * OUTPUT_UNITS + OUTPUT_MEANS
    spreads = np.exp(outputs[..., 3:])
    bias = np.concatenate([outputs[..., :2] @ turn, outputs[..., 2:3]], axis=-1)
    return Errors(bias, spreads[..., 0] * growth(stated), spreads[..., 1], spreads[..., 2])


def growth(stated: Array | None) -> Array:
    """The factor by which the spread grows with the `stated` error, on top of which the model learns the rest."""
    return np.ones(1) if stated is None else np.sqrt(np.minimum(stated, 0.2) / _USUAL)


def encode(points: Array, stated: Array | None, cover: Array | None) -> tuple[Array, Array]:
    """The model's inputs, and (..., 2, 2) the rotations from the picture's axes to those of the network's crop.

    `stated` (..., keypoints) are the network's own errors in metres, if they are known. `cover` (..., 2) are the
    heights in normalised image coordinates below which furniture hides the body, and at which the picture ends.
    """
    hips = points[..., keypoints.HIPS, :].mean(axis=-2, keepdims=True)
    distance, heights = hips[..., 2:], points[..., 1] / points[..., 2]
    flat = (points[..., :2] / points[..., 2:] - hips[..., :2] / distance) * distance
    shoulders, ears, knees = (flat[..., pair, :].mean(axis=-2) for pair in (_SHOULDERS, _EARS, _KNEES))
    up = _directions(shoulders + 0.1 * (ears - knees))
    turn = np.stack([up[..., ::-1] * (-1, 1), -up], axis=-2)
    local = np.concatenate([flat @ turn.swapaxes(-1, -2), points[..., 2:] - distance], axis=-1)
    facing = local[..., [_NOSE], :] - local[..., _EARS, :].mean(axis=-2, keepdims=True)
    bones = np.concatenate([local[..., _BONES[:, 1], :] - local[..., _BONES[:, 0], :], facing], axis=-2)
    apart = np.linalg.norm(flat[..., _TWINS[:, 0], :] - flat[..., _TWINS[:, 1], :], axis=-1)
    edges = np.full((*up.shape[:-1], 2), np.inf) if cover is None else cover
    covered = 1 + np.tanh((heights[..., None, _READ] - edges[..., None]) * distance / (2 * _SOFT_EDGE))
    logarithms = np.zeros_like(heights) if stated is None else 0.7 * np.log(np.clip(stated, 0.005, UNSEEN) / _USUAL)
    parts = (
        local[..., _READ, :] / _SPAN, 1.5 * _directions(bones), 2 * np.exp(-apart / _OVERLAP), 3 / distance - 1, up,
        covered / 2, logarithms, np.full_like(distance, stated is not None),
    )  # fmt: skip
    return np.concatenate([part.reshape(*up.shape[:-1], -1) for part in parts], axis=-1, dtype=np.float32), turn


def _directions(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-6)


@functools.cache
def _layers() -> list[tuple[Array, Array]]:
    with np.load(WEIGHTS) as stored:
        arrays = [array.astype(np.float32) for array in stored.values()]
    return [(weight.T, offset) for weight, offset in zip(arrays[::2], arrays[1::2], strict=True)]
