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
from quadrig.solvers.cue import Cue
from quadrig.stages.markerless.outline_solve import Outlines
from quadrig.stages.results import Solve, joint_confidence
from quadrig.vision import keypoints


def solve_keypoints(
    body: Body,
    poses: Array,
    cue: Reprojection,
    fps: float,
    progress: Progress,
    *,
    height: float | None = None,
    known: bool = False,
    outlines: Outlines | None = None,
) -> Solve:
    """`poses` (frames, POSE_SIZE) matter only in the frames where `cue` saw something. A `known` body is kept."""
    seen = cue.precision.any(axis=(1, 2))
    poses, samples = pose.fill_gaps(poses, seen), sample_frames(seen)
    progress("Fitting the body", 0, 0)
    sampled = _labelled(body, poses[samples], replace(cue.during(samples), attachments=keypoints.LAYOUT.on(body)))
    fitted = fit_body(body, poses[samples], keypoints.LAYOUT, sampled, height=height, bones=not known)
    body, cue = fitted.body, replace(cue, attachments=fitted.attachments)
    poses = whole_take.refine(body, poses, [_labelled(body, poses, cue)], fps, iterations=3)
    cue = _labelled(body, poses, cue)
    poses, cues = whole_take.refine(body, poses, [cue], fps, iterations=3, progress=progress), tuple[Cue, ...]([cue])
    if outlines:
        progress("Fitting the build", 0, 0)
        body = body if known else outlines.fit_build(body, poses, cue)
        poses, outline = outlines.refine(body, poses, cue, fps, progress)
        cues += (outline,)
    points = kinematics.forward(body, poses).points(cue.attachments)
    confidence = np.minimum(cue.agreement(points).sum(axis=1) / 2, 1)  # two views fix a point
    return Solve(
        body, poses, fps, joint_confidence(cue.attachments.joints, confidence), cue.pixel_errors(points), cues=cues
    )


def _labelled(body: Body, poses: Array, cue: Reprojection) -> Reprojection:
    points = kinematics.forward(body, poses).points(cue.attachments)
    return sides.unswapped(cue, points, keypoints.TWINS, keypoints.SWAPPABLE)
