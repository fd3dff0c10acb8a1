"""Fit the super-quadrics, the bones and the poses together (Sundaresan and Chellappa, figure 10)."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from quadrig.body import kinematics, pose, posture
from quadrig.body.kinematics import Posed
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import ANCESTORS, PARENTS, POSE_SIZE
from quadrig.core.arrays import Array
from quadrig.hull.plane_matches import PlaneMatches
from quadrig.hull.shape import ShapeParameters, shape_prior
from quadrig.solvers.least_squares import damped_diagonal

Match: TypeAlias = Callable[[Body, Posed], Sequence[PlaneMatches]]
"""Finds the correspondences of a posed body."""
_DAMPING = 60.0  # per square radian or metre; correspondences hold only near the pose that they were found in
_POSE, _SHAPE = slice(POSE_SIZE), slice(POSE_SIZE, None)


def fit_shape(
    parameters: ShapeParameters, poses: Array, match: Match, height: float | None, iterations: int, evidence: float
) -> tuple[ShapeParameters, Array]:
    """Update the shape and the poses together, matching again in each iteration.

    Errors from clothes repeat in every frame, so all frames together count as `evidence` independent ones. The poses
    are eliminated by the Schur complement: with plain alternation, a knee would creep along its leg for hundreds of
    iterations.
    """
    weight = min(1.0, evidence / len(poses))
    for _ in range(iterations):
        body = parameters.body
        posed = kinematics.forward(body, poses)
        terms = [linearise(parameters, posed, matches) for matches in match(body, posed)]
        gradient, hessian = (np.sum(each, axis=0) for each in zip(*terms, strict=True))
        slope = gradient[:, _POSE] + posture.prior_cost(poses)[1]
        system = hessian[:, _POSE, _POSE] + posture.PRECISION
        system += damped_diagonal(poses, slope, _DAMPING)[..., None] * np.eye(POSE_SIZE)
        solved = np.linalg.solve(system, np.concatenate([hessian[:, _POSE, _SHAPE], slope[..., None]], axis=-1))
        schur = (hessian[:, _SHAPE, _POSE] @ solved).sum(axis=0)
        rows, target = shape_prior(body.height, height)
        step = -np.linalg.solve(
            weight * (hessian[:, _SHAPE, _SHAPE].sum(axis=0) - schur[:, :-1]) + rows.T @ rows,
            weight * (gradient[:, _SHAPE].sum(axis=0) - schur[:, -1]) + rows.T @ (rows @ parameters.values - target),
        )
        parameters = ShapeParameters(parameters.values + step)
        poses = pose.advance(poses, -solved[..., -1] - solved[..., :-1] @ step)
    return parameters, poses


def linearise(parameters: ShapeParameters, posed: Posed, matches: PlaneMatches) -> tuple[Array, Array]:
    """Each frame's gradient and Gauss-Newton Hessian, in its pose and then the shape parameters."""
    body, joints = parameters.body, matches.attachments.joints
    offsets, centres, shapes = parameters.derivatives()
    bones = posed.rotations[:, PARENTS[1:]] @ offsets[1:]
    moved = np.einsum("jk,fkib->fjib", ANCESTORS[:, 1:].astype(float), bones, optimize=True)
    points = posed.points(matches.attachments)
    residuals = matches.residuals(points)
    precision = matches.robust_cost(residuals)[1]
    by_pose = (matches.normals[:, :, None] @ posed.jacobian(joints, points))[:, :, 0]
    gradients, hessians = [], []
    for frame, used in enumerate(precision > 0):
        own, normals = joints[frame, used], matches.normals[frame, used]
        by_shape = np.einsum("pi,pib->pb", normals, moved[frame, own])
        if matches.on_surface:
            inwards = np.einsum("pi,pij->pj", normals, posed.rotations[frame, own])
            by_segment = _by_segment(body, own, matches.attachments.offsets[frame, used], inwards)
            by_shape += (by_segment[:, None] @ np.concatenate([centres, shapes], axis=1)[own])[:, 0]
        rows, weights = np.hstack([by_pose[frame, used], by_shape]), precision[frame, used]
        gradients.append((weights * residuals[frame, used]) @ rows)
        hessians.append(rows.T @ (weights[:, None] * rows))
    return np.array(gradients), np.array(hessians)


def _by_segment(body: Body, joints: Array, offsets: Array, normals: Array) -> Array:
    """(points, 8) how surface points move along `normals`, in their joints' axes, with the centre and the shape."""
    axes, shapes = SEGMENT_FRAMES[joints], body.shapes[joints]
    local = np.einsum("pi,pij->pj", offsets - body.centres[joints], axes)
    swell = local * np.einsum("pi,pij->pj", normals, axes)
    radial, along = swell[:, :2].sum(axis=1), np.clip(local[:, 2] / shapes[:, 2] + 0.5, 0, 1)
    logs = np.log(np.clip(np.abs(1 - 2 * along), 1e-6, 1 - 1e-6))
    by_exponent = -radial * logs / (2 * np.expm1(-shapes[:, 3] * logs))
    by_taper = radial * along / (2 * (1 + shapes[:, 4] * along))
    return np.column_stack([normals, swell / shapes[:, :3], by_exponent, by_taper])
