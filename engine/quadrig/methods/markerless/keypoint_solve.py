"""From a take's 2D keypoints and rough poses to the finished motion: fit the body, then refine the whole take."""

from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.detector import Detector
from quadrig.methods.markerless import sides
from quadrig.methods.markerless.keypoint_errors import unbiased, with_true_errors
from quadrig.methods.markerless.keypoint_flow import FLOW_POINTS, flow_attachments
from quadrig.methods.markerless.out_of_sight import OutOfSight
from quadrig.methods.markerless.performer_track import PerformerTrack
from quadrig.methods.markerless.tracking_pass import Sampling
from quadrig.pipeline.confidence import bone_confidence, expected_errors
from quadrig.pipeline.expected_poses import expected_poses
from quadrig.pipeline.given import given_body
from quadrig.pipeline.result_assembly import Solution
from quadrig.settings import Settings
from quadrig.solvers import whole_take
from quadrig.solvers.body_fit import fit_body, sample_frames
from quadrig.solvers.cue import Cue

_MIN_LAG = 0.001  # seconds
# Where optical flow smooths the detector's jitter, its keypoints get this many times the precision. The loss scale
# grows far less than in proportion, or an occluded joint that is detected with confidence would pull as much harder.
_FLOW_BOOST, _BOOSTED_LOSS_SCALE = 3.0, 2.6
_FLOW_WEIGHT = 1.7  # times the precision that tracking gives optical flow
_EVIDENCE = 2.0  # independent frames that a take is worth to the body's proportions, since the keypoints' errors last


def solve_keypoints(
    track: PerformerTrack, detector: Detector, sampling: Sampling, settings: Settings, progress: Progress
) -> Solution:
    """Fit the body, unless the settings give one, and refine the motion."""
    known, flow, fps = given_body(settings), track.flow, sampling.fps
    body, poses = known or track.body, pose.fill_gaps(track.poses, track.tracked)
    progress("Fitting the body", 0, 0)
    cue = _unswapped(body, poses, replace(track.cue, attachments=detector.layout.on(body)))
    points, stated = kinematics.forward(body, poses).points(cue.attachments), cue.precision
    cue = with_true_errors(cue, points, body.height) if detector.reads_video else cue
    unseen = OutOfSight.of(cue, points, fps)
    detected = unseen.without_guesses(cue)

    def corrected(body: Body, poses: Array, attachments: Attachments) -> Reprojection:
        cue = replace(detected, attachments=attachments)
        if not detector.reads_video:
            return cue
        return unbiased(cue, stated, kinematics.forward(body, poses).points(detector.layout.on(body)), body.height)

    def reweighted(cue: Reprojection) -> Reprojection:
        boosted = flow and not detector.gives_masks  # the outlines' errors are set against unboosted ones
        return replace(cue, precision=cue.precision * _FLOW_BOOST, loss_scale=_BOOSTED_LOSS_SCALE) if boosted else cue

    cue = corrected(body, poses, cue.attachments)
    samples = sample_frames(track.cue.precision.any(axis=(1, 2)))[::2]
    sampled = _lag_corrected(body, poses, cue, track.lags, fps).during(samples)
    fitted = fit_body(
        body, poses[samples], detector.layout, reweighted(sampled),
        height=settings.height, bones=not known, evidence=_EVIDENCE, iterations=5,
    )  # fmt: skip
    body, cue = fitted.body, replace(cue, attachments=fitted.attachments)
    flow_weights = _FLOW_WEIGHT * (1 - unseen.hidden[:, None, FLOW_POINTS])
    steps = flow and flow.on(flow_attachments(cue.attachments), flow_weights)
    poses = whole_take.refine(body, poses, [reweighted(cue)], fps, steps=steps, iterations=3)
    cue = _lag_corrected(body, poses, _unswapped(body, poses, corrected(body, poses, cue.attachments)), track.lags, fps)
    weighted = reweighted(cue)
    poses, prior, feet = unseen.rested(body, poses, expected_poses(body, poses, weighted, fps), weighted, fps)
    cues: tuple[Cue, ...] = (weighted, *feet)
    poses = whole_take.refine(body, poses, cues, fps, steps=steps, prior=prior, iterations=3, progress=progress)
    if settings.quality == "best" and detector.reads_video:
        from quadrig.methods.markerless.outline_solve import Outlines  # slow to import, and seldom needed

        outlines = Outlines(detector.take, sampling.times, track.masks)
        progress("Fitting the build", 0, 0)
        body = body if known else outlines.fit_shape(body, poses, weighted)
        poses, outline = outlines.refine(body, poses, weighted, steps, prior, fps, progress)
        cues += (outline,)
    points = kinematics.forward(body, poses).points(cue.attachments)
    observed = _fill_skipped(cue, points, track.nearest)
    errors = expected_errors(body, poses, observed, fps)
    confidence = bone_confidence(errors) * track.tracked[:, None] * ~unseen.bones
    return Solution(
        body, poses, fps, confidence, observed.pixel_errors(points), unseen.notes,
        cues=cues, steps=steps, prior=prior, observed=observed, joint_errors=errors,
    )  # fmt: skip


def _fill_skipped(cue: Reprojection, points: Array, nearest: Array) -> Reprojection:
    """The cue with each skipped view filled from its `nearest` detection, moved along with the body's `points`."""
    misses, detected = cue.misses(points), (nearest, np.arange(nearest.shape[1]))
    return replace(cue, normalised=cue.normalised + misses - misses[detected], precision=cue.precision[detected])


def _lag_corrected(body: Body, poses: Array, cue: Reprojection, lags: Array, fps: float) -> Reprojection:
    """The cue with each observation moved back along its point's path to the frame's own time."""
    if len(poses) < 2 or np.abs(lags).max() < _MIN_LAG:
        return cue
    points = kinematics.forward(body, poses).points(cue.attachments)
    speeds = np.gradient(cue.misses(points) + cue.normalised, axis=0) * fps
    return replace(cue, normalised=cue.normalised - speeds * lags[..., None, None])


def _unswapped(body: Body, poses: Array, cue: Reprojection) -> Reprojection:
    points = kinematics.forward(body, poses).points(cue.attachments)
    return sides.unswapped(cue, points, keypoints.TWINS, keypoints.SWAPPABLE)
