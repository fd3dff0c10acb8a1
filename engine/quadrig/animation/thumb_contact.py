"""Puts a thumb's tip where it was against the fingers, so that a pinch or a fist closes on any hand."""

import numpy as np

from quadrig.animation.easing import ease
from quadrig.body import rotations
from quadrig.core.arrays import Array

# In lengths of a finger, some 9 cm:
_TOUCHING = (0.3, 0.7)  # a tip nearer than the first to a finger is placed by it; beyond the second, not at all
_SHARING = 0.08  # finger joints that are this much further than the nearest count for a third as much
_STIFFNESS = 0.15  # a miss by this much is as bad as a radian's turn
_ITERATIONS = 4


def thumb_corrections(thumb: Array, hinges: Array, fingers: Array, their_tip: Array, their_fingers: Array) -> Array:
    """(frames, bones, 3, 3) the rotation to apply to each bone of a thumb, in the world's axes.

    `thumb` (frames, bones + 1, 3) is its joints and tip, and `hinges` (frames, bones, 3) the axes that they bend about.
    `fingers` (frames, fingers, 4, 3) are the others' joints and tips. The hand to copy has `their_tip` (frames, 3).
    """
    size, their_size = (np.linalg.norm(np.diff(x[0], axis=1), axis=-1).sum(1).mean() for x in (fingers, their_fingers))
    ours, theirs = (each[:, :, 1:].reshape(len(thumb), -1, 3) for each in (fingers, their_fingers))
    gaps = (their_tip[:, None] - theirs) / their_size
    distances = np.linalg.norm(gaps, axis=-1)
    nearest = distances.min(axis=1, keepdims=True)
    shares = np.exp((nearest - distances) / _SHARING)
    goal = np.einsum("fp,fpi->fi", shares / shares.sum(axis=1, keepdims=True), ours + size * gaps)
    touching = 1 - ease((nearest - _TOUCHING[0]) / (_TOUCHING[1] - _TOUCHING[0]))
    return _reaching(thumb / size, hinges, (thumb[:, -1] + touching * (goal - thumb[:, -1])) / size)


def _reaching(thumb: Array, hinges: Array, goal: Array) -> Array:
    """Damped Gauss-Newton over a free rotation of the first bone and a bend of each other."""
    bones, angles = np.diff(thumb, axis=1), np.zeros((len(thumb), 2 + hinges.shape[1]))
    for _ in range(_ITERATIONS):
        turns = _turns(angles, hinges)
        levers = np.cumsum((turns @ bones[..., None])[:, ::-1, :, 0], axis=1)[:, ::-1]  # from each joint to the tip
        bends = np.cross((turns @ hinges[..., None])[:, 1:, :, 0], levers[:, 1:])
        rates = np.concatenate([np.cross(np.eye(3), levers[:, :1]), bends], axis=1)
        gradient = rates @ (goal - thumb[:, 0] - levers[:, 0])[..., None] - _STIFFNESS**2 * angles[..., None]
        hessian = rates @ rates.swapaxes(1, 2) + _STIFFNESS**2 * np.eye(angles.shape[1])
        angles = angles + np.linalg.solve(hessian, gradient)[..., 0]
    return _turns(angles, hinges)


def _turns(angles: Array, hinges: Array) -> Array:
    vectors = np.concatenate([angles[:, None, :3], angles[:, 3:, None] * hinges[:, 1:]], axis=1)
    turns = rotations.to_matrix(rotations.from_vector(vectors))
    for bone in range(1, turns.shape[1]):
        turns[:, bone] = turns[:, bone - 1] @ turns[:, bone]
    return turns
