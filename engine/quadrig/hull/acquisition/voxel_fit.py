"""Fit poses to hulls, and score the fits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, posture
from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX, JOINTS, POSE_SIZE, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.hull.acquisition import voxel_cue
from quadrig.hull.acquisition.voxel_cue import Volume
from quadrig.hull.exchanged_legs import exchange_cost
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.solvers import least_squares

COARSE, FINE = (0.06, 0.05, 0.04, 0.03, 0.025), (0.02, 0.015, 0.015, 0.012)
"""The residuals' standard deviation in each iteration of matching, in metres."""
_TRUST_REGION = np.array([0.1] * 3 + [0.2] * (POSE_SIZE - 3))  # metres and radians within which matches hold
_SCORE_SIGMA = 0.02  # metres
_ARM_JOINTS = np.array([INDEX[side + part] for side in SIDES for part in ("ForeArm", "ForeArm", "Hand", "Hand")])
_ARM_FRACTIONS = np.tile([0.0, 0.5], 4)[:, None]
_IS_TRUNK = np.array([part_of(name) in ("Hips", "Spine", "Spine1", "Spine2", "Head", "UpLeg") for name in JOINTS])
_SLACK, _PENETRATION_COST = 0.005, 150.0  # metres that clothes yield, and the cost of each metre more
_NEAR, _OUTSIDE = 0.03, 0.03  # metres: hull this near the body is explained; body this far out of the hull is wrong
_MAX_COST_RATIO = 1.35  # times the cost of a good frame
_MIN_RAY_INLIERS, _MIN_FACE_INLIERS = 0.88, 0.75  # fractions; a hull's faces include its phantom volumes
_MAX_OUTSIDE = 0.02  # a fraction of the body's surface


def fit(body: Body, poses: Array, volumes: Sequence[Volume], sigmas: Sequence[float], count: int = 400) -> Array:
    """Fit each of `poses` (frames, POSE_SIZE) to `count` points of its volume, with one iteration per sigma."""
    for sigma in sigmas:
        matches = voxel_cue.match(body, kinematics.forward(body, poses), volumes, sigma, count)
        near = least_squares.Prediction.within(poses, _TRUST_REGION)
        poses, _ = least_squares.fit(body, poses, [matches], prediction=near, iterations=1)
    return poses


def costs(body: Body, poses: Array, volumes: Sequence[Volume]) -> Array:
    """(frames,) the fitting error, plus the posture prior and penalties on exchanged legs and self-penetration."""
    posed = kinematics.forward(body, poses)
    matches = voxel_cue.match(body, posed, volumes, _SCORE_SIGMA)
    error = matches.robust_cost(matches.residuals(posed.points(matches.attachments)))[0].sum(axis=1)
    return error + posture.prior_cost(poses)[0] + exchange_cost(poses) + _PENETRATION_COST * _penetration(body, posed)


def _penetration(body: Body, posed: Posed) -> Array:
    """(frames,) metres by which elbows, forearms and hands are inside the trunk, which a hull cannot detect."""
    points = posed.points(Attachments(_ARM_JOINTS, body.tips[_ARM_JOINTS] * _ARM_FRACTIONS))
    trunk = replace(body, shapes=body.shapes * np.where(_IS_TRUNK[:, None], 1.0, (0.01, 0.01, 0.01, 1, 1)))
    distances = nearest_segments(trunk, posed, points, np.zeros(points.shape))[3]
    return np.maximum(-distances - _SLACK, 0).sum(axis=1)


def coverage(body: Body, poses: Array, volumes: Sequence[Volume]) -> tuple[Array, Array]:
    """(frames,) the fraction of each hull's surface that the body explains, and of the body's that is outside it."""
    posed = kinematics.forward(body, poses)
    surface, directions = np.array([each.surface for each in volumes]), np.array([each.directions for each in volumes])
    distances = nearest_segments(body, posed, surface, directions)[3]
    probes = posed.points(voxel_cue.probes(body))
    protruding = [(volume.outside(points)[0] > _OUTSIDE).mean() for volume, points in zip(volumes, probes, strict=True)]
    return (np.abs(distances) < _NEAR).mean(axis=1), np.array(protruding)


def reliable(body: Body, poses: Array, volumes: Sequence[Volume]) -> Array:
    """(frames,) whether each pose explains its hull."""
    explained, protruding = coverage(body, poses, volumes)
    minimum = np.array([_MIN_RAY_INLIERS if volume.directions.any() else _MIN_FACE_INLIERS for volume in volumes])
    return (explained >= minimum) & (protruding <= _MAX_OUTSIDE)


def typical(body: Body, poses: Array, volumes: Sequence[Volume]) -> Array:
    """(frames,) whether each pose fits about as well as the take's better ones; if not, a limb is misplaced."""
    errors = costs(body, poses, volumes)
    return errors <= _MAX_COST_RATIO * np.percentile(errors, 30)
