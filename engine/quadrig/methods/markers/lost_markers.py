"""Markers that the solve has left behind: find them, and fit their frames again.

The other markers may fit well meanwhile. The sign is an unmatched marker in plain view, near unmatched detections.
"""

import numpy as np

from quadrig.body.skeleton import ANCESTORS, DOF_JOINTS
from quadrig.core.arrays import Array
from quadrig.methods.markers.association import Association
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.tracker import LIMBS, limb_markers, pose_scores, search_limb

_UNLIKELY = 0.07  # the chance that so few cameras detect a marker, under which that needs another explanation
_NEAR = 0.25  # metres from a marker to the ray of a detection that may be its own
_POSE_ERROR = 0.01  # metres by which a marker that is not lost may be off
_SEARCH = (0.1, 0.05, 0.02, 0.0)  # metres by which one that is may be off, in turn
_MIN_GAIN = 9.0  # log likelihood that a frame's new pose must add


def lost_markers(model: MarkerModel, detections: Detections, poses: Array, matches: Association) -> Array:
    """(frames, markers) whether each is lost, given the whole take's `matches`."""
    p_detect = model.detection_probability(detections, np.arange(len(poses)), poses)
    matched = matches.match_probability > 0.5
    counts = matched.sum(axis=1)  # a single match may be chance, and does not place the marker
    chances = np.prod(1 - p_detect, axis=1) * (1 + (counts > 0) * (p_detect / (1 - p_detect)).sum(axis=1))
    frames, markers = np.nonzero((counts < 2) & (chances < _UNLIKELY))
    unclaimed, (when, views, _) = detections.normalised.copy(), np.nonzero(matched)
    unclaimed[when, views, matches.best_detection[matched]] = np.nan
    points, nearby = model.points(poses)[frames, markers], np.zeros(len(frames), int)
    for view, camera in enumerate(detections.cameras):
        local = camera.to_camera(points)[:, None]
        distances = np.linalg.norm(unclaimed[frames, view] * local[..., 2:] - local[..., :2], axis=-1)
        nearby += (distances < _NEAR).any(axis=1)
    lost = np.zeros(counts.shape, bool)
    lost[frames, markers] = nearby >= 2
    return lost


def recover_markers(
    model: MarkerModel, detections: Detections, poses: Array, found: Array, random: np.random.Generator
) -> Array:
    """`poses` with each frame that has a lost marker fitted again: as it is, as the one before, and by limb search."""
    matches, poses = model.match(detections, np.arange(len(poses)), poses, _POSE_ERROR), poses.copy()
    lost, on_limb = lost_markers(model, detections, poses, matches) & found[:, None], limb_markers(model)
    for frame, instant in detections.instants(np.flatnonzero(lost.any(axis=1))):
        limbs, start = lost[frame] @ on_limb, poses[frame]
        continued = np.where(ANCESTORS[DOF_JOINTS][:, LIMBS] @ limbs, poses[max(frame - 1, 0)], start)
        searched = [search_limb(model, instant, start, limb, random) for limb in LIMBS[limbs]]
        loose = lost[frame] | on_limb @ limbs
        pose_errors = [np.where(loose, error, min(error, _POSE_ERROR)) for error in _SEARCH]
        fitted, new = model.fit_frame(instant, np.vstack([start, continued, *searched]), pose_errors)
        scores, before = (
            pose_scores(fitted, new),
            pose_scores(start[None], model.fit_frame(instant, start[None], ())[1]),
        )
        if scores.max() > before[0] + _MIN_GAIN:
            poses[frame] = fitted[np.argmax(scores)]
    return poses
