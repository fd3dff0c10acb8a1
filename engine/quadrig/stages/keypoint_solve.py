"""From a take's 2D keypoints and rough poses to the finished motion: fit the body, then refine the whole take."""

from dataclasses import replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose
from quadrig.body.model import Body
from quadrig.cues import sides
from quadrig.cues.reprojection import Reprojection
from quadrig.progress import Progress
from quadrig.solvers import whole_take
from quadrig.solvers.body_fit import fit_body, sample_frames
from quadrig.stages.results import Solve, joint_confidence
from quadrig.vision import keypoints


def solve_keypoints(
    body: Body, poses: Array, cue: Reprojection, fps: float, height: float | None, progress: Progress
) -> Solve:
    """`poses` (frames, POSE_SIZE) matter only in the frames where `cue` saw something."""
    seen = cue.precision.any(axis=(1, 2))
    poses = pose.fill_gaps(poses, seen)

    def labelled(body: Body, poses: Array, cue: Reprojection) -> Reprojection:
        points = kinematics.forward(body, poses).points(cue.attachments)
        return sides.unswapped(cue, points, keypoints.TWINS, keypoints.SWAPPABLE)

    progress("Fitting the body", 0, 0)
    samples = sample_frames(seen)
    fitted = fit_body(
        body, poses[samples], keypoints.LAYOUT, labelled(body, poses[samples], cue.during(samples)), height=height
    )
    body, cue = fitted.body, replace(cue, attachments=fitted.attachments)
    poses = whole_take.refine(body, poses, [labelled(body, poses, cue)], fps, iterations=3)
    cue = labelled(body, poses, cue)
    poses = whole_take.refine(body, poses, [cue], fps, progress=progress)
    points = kinematics.forward(body, poses).points(cue.attachments)
    confidence = np.minimum(cue.agreement(points).sum(axis=1) / 2, 1)  # two views fix a point
    return Solve(body, poses, fps, joint_confidence(cue.attachments.joints, confidence), cue.pixel_errors(points))
