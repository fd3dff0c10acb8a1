"""Put a tracked take's markers on the skin, solve it again, and carry the result back to the plain skeleton."""

from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments, Layout
from quadrig.body.skeleton import JOINTS, part_of
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.cues.reprojection import Reprojection
from quadrig.cues.targets import Targets
from quadrig.methods.markers.joint_centres import SkinnedBody, fit_joint_centres
from quadrig.methods.markers.lost_markers import recover_markers
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.pipeline.final_solve import frame_points
from quadrig.settings import Settings
from quadrig.solvers import least_squares, whole_take
from quadrig.solvers.body_fit import sample_frames

_MAX_NOISE = 0.012  # metres: noisier detections hide the skin's motion
_LEAST_NOISE = 0.002  # metres, since no model of skin is exact
_LASTING_ERROR = 0.0008  # metres of error that more frames do not average away
_RAYLEIGH_MEDIAN = 1.18  # the median distance in an image, in standard deviations along an axis
_POSE_ERRORS = (0.02, 0.008)  # metres, for matching in each round
# Metres by which the plain skeleton may depart from the skinned solve. Its trunk bends elsewhere, so that gives way.
_LIMB_ERROR, _TRUNK_ERROR = 0.005, 0.08
_TRUNK = np.isin([part_of(name) for name in JOINTS], ("Hips", "Spine", "Spine1", "Spine2", "Neck", "Shoulder"))


def fit_skin(
    model: MarkerModel, layout: Layout, detections: Detections, settings: Settings, poses: Array, found: Array,
    random: np.random.Generator, progress: Progress,
) -> tuple[MarkerModel, Array]:  # fmt: skip
    """The model with skin, and its poses. Both stay as they are if rigid markers explain the take as well."""
    if model.noise > _MAX_NOISE:
        return model, poses
    progress("Finding the joint centres", 0, 0)
    frames, bones = sample_frames(found), not (settings.body or settings.start)
    skinned, sampled, height = model, poses[frames], None if settings.body else settings.height

    def fitted(cue: Reprojection, noise: float, rigid: bool = False) -> SkinnedBody:
        evidence = noise**2 / (_LASTING_ERROR**2 + noise**2 / len(frames))
        start = replace(cue, attachments=model.attachments)
        return fit_joint_centres(
            model.body, poses[frames], layout, start, evidence, height=height, bones=bones, rigid=rigid
        )

    for pose_error in _POSE_ERRORS:
        cue, noise = _matches(skinned, detections, frames, sampled, pose_error)
        best = fitted(cue, noise)
        if skinned is model and fitted(cue, noise, rigid=True).cost < best.cost:
            return model, poses
        skinned = replace(model, body=best.body, attachments=best.attachments, skin=best.skin)
        skinned, sampled = replace(skinned, plain_body=best.plain_body), best.poses
    changes = pose.difference(sampled, poses[frames])
    poses = pose.advance(poses, np.transpose([np.interp(np.arange(len(poses)), frames, each) for each in changes.T]))
    for pose_error in _POSE_ERRORS:
        if pose_error == _POSE_ERRORS[-1]:
            poses = recover_markers(skinned, detections, poses, found, random)
        cue = _matches(skinned, detections, np.arange(len(poses)), poses, pose_error)[0]
        cue.precision[~found] = 0
        cues = [skinned.on_bones(cue)]
        poses = whole_take.refine(skinned.body, poses, cues, detections.fps, iterations=4, progress=progress)
    return skinned, poses


def _matches(
    model: MarkerModel, detections: Detections, frames: Array, poses: Array, pose_error: float
) -> tuple[Reprojection, float]:
    """The sure matches, weighted by their own scatter, and that scatter in metres."""
    matches, points = model.match(detections, frames, poses, pose_error), model.points(poses)
    sure = matches.match_probability > 0.8
    distances = matches.cue.distances(points)[sure]
    noise = max(float(np.median(distances)) / _RAYLEIGH_MEDIAN, _LEAST_NOISE) if sure.any() else model.noise
    return replace(matches.cue, precision=sure * (matches.cue.depths(points) / noise) ** 2, loss_scale=3.0), noise


def without_skin(model: MarkerModel, poses: Array) -> tuple[MarkerModel, Array, Targets]:
    """Rigid markers on the plain skeleton, its poses with the limbs where they were, and the cue that holds them so."""
    body = model.plain_body or model.body
    plain, moved = frame_points(body), model.body.rest_positions() - body.rest_positions()
    targets = kinematics.forward(model.body, poses).points(replace(plain, offsets=plain.offsets - moved[plain.joints]))
    errors = np.where(_TRUNK[plain.joints], _TRUNK_ERROR, _LIMB_ERROR)
    cue = Targets(plain, targets, np.broadcast_to(errors**-2, targets.shape[:2]))
    parts = np.array_split(np.arange(len(poses)), len(poses) // 200 + 1)  # which bounds memory
    fitted = np.concatenate([least_squares.fit(body, poses[part], [cue.during(part)])[0] for part in parts])
    posed, joints = kinematics.forward(body, fitted), model.attachments.joints
    offsets = np.einsum("fmij,fmi->fmj", posed.rotations[:, joints], model.points(poses) - posed.positions[:, joints])
    return MarkerModel(body, Attachments(joints, offsets.mean(axis=0)), model.noise, model.detection_rate), fitted, cue
