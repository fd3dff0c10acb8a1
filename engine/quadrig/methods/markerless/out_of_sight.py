"""Limbs that the cameras hardly ever see, as in a take from the waist up: which they are, and how such legs rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.animation import contacts
from quadrig.body import kinematics, upper_body
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, DOF_JOINTS, INDEX, JOINTS, NEUTRAL, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.cues.targets import Targets
from quadrig.detectors import keypoints
from quadrig.pipeline import time_filters
from quadrig.pipeline.confidence import has_feet
from quadrig.result import Result
from quadrig.result.doubts import attached_points
from quadrig.solvers import least_squares
from quadrig.solvers.pose_prior import PosePrior

_SEEN, _CLEAR = 0.05, 0.025  # the most metres of error of a keypoint that is seen, and seen clearly
_INLIER = 0.5  # and its least agreement
_HARDLY = 0.25  # of the frames: a limb that is seen in fewer is out of sight
_GLIMPSE = 0.5  # seconds around a frame, in most of which such a limb must be seen for the detector to be believed
_STEADY = 1.0  # seconds over which the hips' place and heading are averaged, for the feet to rest under
_STRIDE = 0.12  # metres by which the hips may leave that place before the feet go along
_SEATED, _STANDING = 0.65, 0.85  # of the hips' standing height: between them, the feet move from in front to under
# The same, between which the calibration's floor can be the performer's. With no legs to measure, a body may be fitted
# a fifth too small, and a given floor is not moved on such a guess.
_ON_FLOOR = (0.3, 1.35)
_FOOT_ERROR, _ANGLE_ERROR = 0.01, np.radians(4)  # metres and radians by which resting legs may give
_HOLD, _HOLD_LOSS_SCALE = 0.1, 2.0  # the feet's weight once the body may move, and where they let go of it
_THIGHS, _SHINS, _FEET, _TOES = ([INDEX[s + part] for s in SIDES] for part in ("UpLeg", "Leg", "Foot", "ToeBase"))
_LOWER_TRUNK = [INDEX[name] for name in ("Hips", "Spine", "Spine1")]
_FOLLOWERS = {"Neck": 1, "Head": 2, "Foot": 1, "ToeBase": 2}  # bones with no main keypoint: how far back theirs is
_JUDGED_BY = [joint - _FOLLOWERS.get(part_of(name), 0) for joint, name in enumerate(JOINTS)]
_LEGS = upper_body.LEG_JOINTS[DOF_JOINTS]


@dataclass(frozen=True)
class OutOfSight:
    """What a take hardly ever shows."""

    bones: Array  # (joints,) whether each is out of sight
    hidden: Array  # (frames, keypoints) from 0 to 1 for those bones' keypoints, and 0 for the rest

    @classmethod
    def of(cls, cue: Reprojection, points: Array, fps: float) -> Self:
        """From the keypoints' `cue`, and their `points` (frames, keypoints, 3) on the tracked body."""
        joints, detected = cue.attachments.joints, cue.precision.any(axis=(1, 2))
        precision = cue.precision / (cue.depths(points) ** 2 + 1e-9) * (cue.agreement(points) > _INLIER)
        seen, fixed = (precision > _SEEN**-2).any(axis=1), (precision > _CLEAR**-2).sum(axis=1) > 1
        often = seen[detected].mean(axis=0) > _HARDLY
        # With its foot out of sight, a knee is at the picture's edge, and a range for each time it leaves is no help.
        knees, ankles = keypoints.indices("Knee"), keypoints.indices("Ankle")
        often[knees] &= often[ankles] | (fixed[detected][:, knees].mean(axis=0) > 1 - _HARDLY)
        shown = ANCESTORS[joints[keypoints.MAIN[often[keypoints.MAIN]]]].any(axis=0)
        bones = ~shown[_JUDGED_BY]
        bones[_LOWER_TRUNK] = not often[keypoints.HIPS].any() and bones[_THIGHS].all()
        share = _averaged(seen, _GLIMPSE * fps) / np.maximum(_averaged(detected, _GLIMPSE * fps), 1e-6)[:, None]
        return cls(bones, np.clip(2 - 4 * share, 0, 1) * (bones[joints] & ~np.isin(joints, _LOWER_TRUNK)))

    def without_guesses(self, cue: Reprojection) -> Reprojection:
        """The cue without what the detector made up for these limbs."""
        return replace(cue, precision=cue.precision * (1 - self.hidden[:, None]))

    def rested(
        self, body: Body, poses: Array, prior: PosePrior, cue: Reprojection, fps: float
    ) -> tuple[Array, PosePrior, tuple[Targets, ...]]:
        """The poses with unseen legs standing or seated under an upright performer; a prior and cues that hold them."""
        if not self.bones[_SHINS].all():
            return poses, prior, ()
        posed, whole = kinematics.forward(body, poses), self.bones[_THIGHS].all()
        feet = _resting_feet(body, posed.positions[:, _THIGHS], None if whole else posed.positions[:, _SHINS], fps)
        start = upper_body.hang_legs(body, poses) + NEUTRAL * _LEGS if whole else poses  # straight legs would not bend
        resting, _ = least_squares.fit(body, start, [cue, feet], free=_LEGS)
        upright = np.clip(4 * posed.rotations[:, INDEX["Spine1"], 2, 2] - 1, 0, 1)
        share = (upright * self.hidden[:, keypoints.indices("Ankle")].min(axis=1))[:, None]
        means, poses = (each + share * _LEGS * (resting - each) for each in (prior.poses, poses))
        held = replace(prior, poses=means, precision=np.maximum(prior.precision, share * _LEGS / _ANGLE_ERROR**2))
        return poses, held, (replace(feet, precision=feet.precision * share * _HOLD, loss_scale=_HOLD_LOSS_SCALE),)

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence for the user, if a limb is out of sight."""
        return unseen_notes(self.bones)


def unseen_notes(bones: Array) -> tuple[str, ...]:
    """A sentence that names the limbs among the `bones` (joints,) that are out of sight, if there are any."""
    limbs = (("ForeArm", "forearm"), ("Leg", "lower leg" if not bones[_THIGHS].all() else "leg"))
    names = [f"{side.lower()} {limb}" for part, limb in limbs for side in SIDES if bones[INDEX[side + part]]]
    return (f"Hardly ever seen, so posed and not measured: {', '.join(names)}.",) if names else ()


def onto_floor(results: Sequence[Result]) -> tuple[Result, ...]:
    """The results, raised or lowered with their cameras if no feet were seen and the floor cannot be at zero."""
    first = results[0]
    height = np.median(first.motion.world()[0][:, _THIGHS, 2]) / first.body.rest_positions()[_THIGHS[0], 2]
    if _ON_FLOOR[0] < height < _ON_FLOOR[1] or any(has_feet(each.joint_confidence) for each in results):
        return tuple(results)
    shift = np.array([0, 0, -np.median(attached_points(first.motion, contacts.soles(first.body))[..., 2])])
    cameras = tuple(replace(each, translation=each.translation - each.rotation @ shift) for each in first.cameras)
    note = f"No feet were seen, and the floor cannot be at zero, so it was guessed to be at {-shift[2]:.2f} m."
    return tuple(
        replace(
            each, motion=replace(each.motion, root=each.motion.root + shift), cameras=cameras, notes=(*each.notes, note)
        )
        for each in results
    )


def _resting_feet(body: Body, hips: Array, knees: Array | None, fps: float) -> Targets:
    """Ankles and toes flat on the floor, under the `hips` (frames, 2, 3) or, if seated, under the `knees`."""
    rest, steady = body.rest_positions(), _averaged(hips, _STEADY * fps)
    standing, tallest = rest[_THIGHS[0], 2], np.quantile(steady[..., 2], 0.75)
    # Hips are too uncertain to tell straight legs from bent ones, so a standing performer's floor is set by them.
    floor = 0.0 if _ON_FLOOR[0] < tallest / standing < _STANDING else tallest - standing
    forwards = np.cross(steady[:, 0] - steady[:, 1], (0, 0, 1))[:, None]
    forwards /= np.linalg.norm(forwards, axis=-1, keepdims=True) + 1e-9
    seated = np.interp((steady[..., 2:] - floor) / standing, (_SEATED, _STANDING), (1, 0))
    thighs = forwards * -body.offsets[_SHINS[0], 2] if knees is None else _averaged(knees, _STEADY * fps) - steady
    behind = (steady - hips).mean(axis=1, keepdims=True)
    excess = 1 - _STRIDE / np.maximum(np.linalg.norm(behind[..., :2], axis=-1, keepdims=True), _STRIDE)
    ankles = steady - excess * behind + seated * thighs
    points = np.concatenate([ankles, ankles - forwards * body.offsets[_TOES[0], 1]], axis=1)
    points[..., 2] = floor + rest[_FEET + _TOES, 2]
    attachments = Attachments(np.array(_FEET + _TOES), np.zeros((4, 3)))
    return Targets(attachments, points, np.full(points.shape[:2], _FOOT_ERROR**-2), loss_scale=100.0)


def _averaged(values: Array, frames: float) -> Array:
    return time_filters.gaussian(values, frames, hold_ends=True)
