"""From the lifted scene to the body's motion: fit the proportions, then solve the whole take against the keypoints."""

from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, rotations
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import ANGLES, ORIENTATION, POSE_SIZE, POSITION
from quadrig.capture.take import View
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.methods.markerless.out_of_sight import unseen_notes
from quadrig.methods.markerless.single_view.depth_cue import LiftedPoints
from quadrig.methods.markerless.single_view.flow import measure_flow
from quadrig.methods.markerless.single_view.scene import Scene
from quadrig.motion_prior.encoding import POINTS
from quadrig.pipeline.result_assembly import Solution, joint_confidence
from quadrig.solvers import whole_take
from quadrig.solvers.body_fit import fit_body, sample_frames
from quadrig.solvers.pose_prior import PosePrior

# Shares of the precision that the prior states. It has already read the keypoints, so across the line of sight it
# should count only where they are hidden.
_DEPTH_TRUST, _LATERAL_TRUST, _ANGLE_TRUST = 0.8, 0.3, 0.3
_LEAST_LATERAL, _LEAST_DEPTH = 0.01, 0.03  # metres of error that the path adds to every point
DOUBTFUL_ERROR = 0.125  # metres of expected error at which confidence is a half: errors of 30 cm are rare below it
_OVERRULED = 1.3  # times the expected error, where the detector's sides were overruled
_SELDOM_SEEN = 0.1  # of the frames that show the performer; such a keypoint rests naturally, and raises no doubt


def solve_body(
    body: Body, track: ViewTrack, overruled: Array, scene: Scene, times: Array, fps: float, progress: Progress,
    *, known: bool, view: View | None = None,
) -> Solution:  # fmt: skip
    """The motion. The body's proportions are fitted at its height, unless it is `known`. `view` gives optical flow."""
    sites = keypoints.LAYOUT.on(body)
    lifted, prior = lifted_points(scene, sites), pose_prior(body, scene, sites)
    poses = whole_take.refine(body, prior.poses, [lifted], fps, prior=prior, iterations=2)
    samples = sample_frames(scene.lifted.placed)[::2]
    sampled = replace(lifted, across=lifted.across / _LATERAL_TRUST).during(samples)
    fitted = fit_body(
        body, poses[samples], keypoints.LAYOUT, sampled, height=body.height, bones=not known, iterations=4
    )
    body, lifted, camera = fitted.body, replace(lifted, attachments=fitted.attachments), scene.camera
    normalised, precision = camera.undistort(track.pixels), track.precision * camera.focal**2
    image = Reprojection(fitted.attachments, (camera,), normalised[:, None], precision[:, None], times=times)
    poses = whole_take.refine(body, poses, [image, lifted], fps, prior=prior, iterations=2)
    points = kinematics.forward(body, poses).points(image.attachments)
    steps = measure_flow(view, image, points, fps, progress) if view else None
    poses = whole_take.refine(
        body, poses, [image, lifted], fps, steps=steps, prior=prior, iterations=2, progress=progress
    )
    points = kinematics.forward(body, poses).points(image.attachments)
    errors, measured = joint_errors(scene, image, points, overruled)
    confidence = measured * track.seen[:, None] / (1 + (errors / DOUBTFUL_ERROR) ** 4)
    solution = Solution(body, poses, fps, confidence, image.pixel_errors(points), unseen_notes(~measured))
    return replace(solution, cues=(image, lifted), steps=steps, prior=prior, joint_errors=errors)


def joint_errors(scene: Scene, image: Reprojection, points: Array, overruled: Array) -> tuple[Array, Array]:
    """Each joint's expected error from the hips (frames, joints) in metres, and (joints,) whether it is ever in sight.

    The error is the prior's own, with how far the solved `points` miss their keypoints.
    """
    expected, visible, joints = scene.lifted.expected, scene.lifted.visible, image.attachments.joints[POINTS]
    missed = np.where(visible, image.distances(points)[:, 0, POINTS], 0)
    errors = np.sqrt(expected.depth_error**2 + 2 * expected.lateral_error**2 + missed**2)
    errors[overruled] *= _OVERRULED
    in_sight = visible[scene.lifted.placed].mean(axis=0) > _SELDOM_SEEN
    share = joint_confidence(joints, in_sight[None] * 1.0)[0]
    on_joints = joint_confidence(joints, errors * in_sight) / np.maximum(share, 1e-9)
    return np.where(share > 0, on_joints, joint_confidence(joints, errors)), share > 0


def lifted_points(scene: Scene, sites: Attachments) -> LiftedPoints:
    """The prior's keypoints along the solved path."""
    expected, to_world = scene.lifted.expected, scene.trajectory.orientations.swapaxes(1, 2)
    positions = np.zeros((len(to_world), len(sites.joints), 3))
    across, along = np.zeros((2, *positions.shape[:2]))
    positions[:, POINTS] = scene.trajectory.hips[:, None] + expected.points @ to_world
    across[:, POINTS] = _LATERAL_TRUST / (expected.lateral_error**2 + _LEAST_LATERAL**2)
    along[:, POINTS] = _DEPTH_TRUST / (expected.depth_error**2 + _LEAST_DEPTH**2)
    return LiftedPoints(sites, positions, (expected.sight[:, None] @ to_world)[:, 0], across, along)


def pose_prior(body: Body, scene: Scene, sites: Attachments) -> PosePrior:
    """The prior's poses along the solved path; only their angles have any weight."""
    expected, poses = scene.lifted.expected, scene.lifted.expected.poses.copy()
    turns = rotations.to_vector(rotations.from_matrix(scene.trajectory.orientations))
    poses[:, ORIENTATION] = rotations.compose(turns, poses[:, ORIENTATION])
    hips = kinematics.forward(body, poses).points(sites)[:, keypoints.HIPS].mean(axis=1)
    poses[:, POSITION] = scene.trajectory.hips - hips
    precision = np.zeros((len(poses), POSE_SIZE))
    precision[:, ANGLES] = _ANGLE_TRUST / expected.angle_error**2
    return PosePrior(poses, precision)
