"""Fit poses to hulls, and say how well they fit."""

from collections.abc import Sequence

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, posture
from quadrig.body.model import Body
from quadrig.body.skeleton import POSE_SIZE
from quadrig.cues import voxels
from quadrig.cues.voxels import Volume
from quadrig.solvers import least_squares

COARSE, FINE = (0.06, 0.05, 0.04, 0.03, 0.025), (0.02, 0.015, 0.015, 0.012)
"""Metres of error expected in each round of matching."""
_STRIDE = np.array([0.1] * 3 + [0.2] * (POSE_SIZE - 3))  # metres and radians for which contacts hold
_JUDGED_SPREAD = 0.02  # metres
_NEAR, _STRAY = 0.05, 0.03  # metres: hull this near the body is explained; body this far out of the hull is wrong
_LEAST_EXPLAINED, _MOST_STRAYS = 0.8, 0.02  # shares of the hull's surface and of the body's


def settle(body: Body, poses: Array, volumes: Sequence[Volume], spreads: Sequence[float], count: int = 400) -> Array:
    """Improve each of `poses` (frames, POSE_SIZE) on `count` points of its volume, one round for each spread."""
    for spread in spreads:
        contacts = voxels.match(body, kinematics.forward(body, poses), volumes, spread, count)
        near = least_squares.Prediction.within(poses, _STRIDE)
        poses, _ = least_squares.fit(body, poses, [contacts], prediction=near, iterations=1)
    return poses


def costs(body: Body, poses: Array, volumes: Sequence[Volume]) -> Array:
    """(frames,) the voxel-model fitting error, with the strain of the posture."""
    posed = kinematics.forward(body, poses)
    contacts = voxels.match(body, posed, volumes, _JUDGED_SPREAD)
    misses = contacts.misses(posed.points(contacts.attachments))
    return contacts.weigh(misses)[0].sum(axis=1) + posture.strain(poses)[0]


def agreement(body: Body, poses: Array, volumes: Sequence[Volume]) -> tuple[Array, Array]:
    """(frames,) the share of each hull's surface that the body explains, and of the body's that strays outside."""
    posed = kinematics.forward(body, poses)
    distances = voxels.nearest_segments(body, posed, np.array([volume.surface for volume in volumes]))[3]
    probes = posed.points(voxels.probes(body))
    strays = [(volume.outside(points)[0] > _STRAY).mean() for volume, points in zip(volumes, probes, strict=True)]
    return (np.abs(distances) < _NEAR).mean(axis=1), np.array(strays)


def trusted(body: Body, poses: Array, volumes: Sequence[Volume]) -> Array:
    """(frames,) whether each pose accounts for its hull."""
    explained, strays = agreement(body, poses, volumes)
    return (explained >= _LEAST_EXPLAINED) & (strays <= _MOST_STRAYS)
