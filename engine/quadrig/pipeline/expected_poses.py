"""The poses that the keypoints suggest, whatever the bones' lengths: the motion prior's, with straight limbs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from quadrig import motion_prior
from quadrig.body import kinematics
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import ANGLES, DOF_INDEX, DOFS, INDEX, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.pipeline import time_filters
from quadrig.solvers.pose_prior import PosePrior

_POOLED = 0.05  # seconds: the deviation of the window in which observations are pooled, since views take turns
_VAGUE = 0.2  # metres: the error of a point along a direction that no camera measures
# The prior has read the keypoints that the solve reads too, so it must count for little where they are clear.
_PRIOR_WEIGHT, _POSTURE_WEIGHT = 0.2, 0.18
_LEARNT = np.array(  # its training data has no wrists, toes or collar bones
    [
        part_of(dof.joint) not in ("Hand", "ToeBase", "Shoulder")
        and (part_of(dof.joint), dof.name) != ("ForeArm", "twist")
        for dof in DOFS
    ]
)
# Each hinge's joints and keypoints, how firmly it is held, as an error, and the odds that it is locked if it looks so.
_HINGES = (
    (("UpLeg", "Leg", "Foot"), ("Hip", "Knee", "Ankle"), np.radians(1.5), 3.0),
    (("Arm", "ForeArm", "Hand"), ("Shoulder", "Elbow", "Wrist"), np.radians(3), 0.0),
)
_NEARLY_STRAIGHT = np.radians(20)  # the bend past which a limb's length is a fair measure of it
# The error of a bend that is measured between three keypoints: the least, and radians for each metre of theirs.
_BEND_ERROR, _BEND_PER_METRE = np.radians(4.5), 4.0
_TRIANGULATED = 0.07  # metres of error, past which a keypoint says little of a hinge


@dataclass(frozen=True)
class _Triangulation:
    """Where the observations alone put each keypoint."""

    shifts: Array  # (frames, keypoints, 3) metres from its place on the body
    errors: Array  # (frames, keypoints) metres along one axis; infinite where no view sees it

    @classmethod
    def of(cls, cue: Reprojection, points: Array, fps: float) -> Self:
        model = cue.linearise(points)
        gradient, hessian = (time_filters.gaussian(each, _POOLED * fps) for each in (model.gradient, model.hessian))
        covariance = np.linalg.inv(hessian + np.eye(3) / _VAGUE**2)
        errors = np.sqrt(np.einsum("fpii->fp", covariance) / 3)
        return cls(-(covariance @ gradient[..., None])[..., 0], np.where(errors < 0.8 * _VAGUE, errors, np.inf))


def expected_poses(body: Body, poses: Array, cue: Reprojection, fps: float) -> PosePrior:
    """A prior for the next solve, given the keypoints' `cue` and `poses` that roughly fit it."""
    posed = kinematics.forward(body, poses)
    seen = _Triangulation.of(cue, posed.points(cue.attachments), fps)
    points = posed.points(keypoints.LAYOUT.on(body)) + seen.shifts
    expected = motion_prior.from_points(points, seen.errors, cue.cameras[0].rotation, body.height, fps)
    prior = PosePrior(expected.poses, np.zeros(poses.shape), _POSTURE_WEIGHT)
    prior.precision[:, ANGLES] = _PRIOR_WEIGHT * _LEARNT / expected.angle_error**2
    _straighten(prior, posed, seen)
    return prior


def _straighten(prior: PosePrior, posed: Posed, seen: _Triangulation) -> None:
    """Hold each nearly straight knee and elbow at the angle between its three keypoints.

    A leg that bends by 15 degrees shortens by only 7 mm, which is less than the keypoints' lasting errors. Left to
    the bones' lengths, it bends whenever they are slightly too long, and nothing can make up for that the other way.
    People who stand lock their knees, so a bend that is within its error of none is likelier to be none.
    """
    for side in SIDES:
        for joints, parts, error, odds in _HINGES:
            marks, dof = [keypoints.NAMES.index(side + part) for part in parts], DOF_INDEX[side + joints[1], "bend"]
            ends = posed.positions[:, [INDEX[side + joint] for joint in joints]] + seen.shifts[:, marks]
            upper, lower = np.diff(ends, axis=1).swapaxes(0, 1)
            sine = (np.cross(upper, lower) * posed.axes[:, dof]).sum(axis=1)
            bend = np.maximum(np.arctan2(sine, (upper * lower).sum(axis=1)), 0)
            worst = seen.errors[:, marks].max(axis=1)
            bend /= 1 + odds * np.exp(-((bend / np.hypot(_BEND_ERROR, _BEND_PER_METRE * worst)) ** 2) / 2)
            doubt = (bend / _NEARLY_STRAIGHT) ** 2 + (worst / _TRIANGULATED) ** 4
            precision = np.exp(-doubt) / error**2
            prior.precision[:, dof] += precision
            prior.poses[:, dof] += (bend - prior.poses[:, dof]) * precision / prior.precision[:, dof]
