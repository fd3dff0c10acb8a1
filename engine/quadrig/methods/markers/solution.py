"""The `Solution` of a marker solve: confidence, and each detection as matched, missed or false."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from quadrig.body.skeleton import CHILDREN
from quadrig.capture.triangulation import triangulate
from quadrig.core.arrays import Array
from quadrig.methods.markers.lost_markers import lost_markers
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.skin_fit import without_skin
from quadrig.pipeline.result_assembly import Solution, joint_confidence
from quadrig.result import Markers
from quadrig.solvers.cue import Cue

_POSE_ERROR = 0.015  # metres by which a finished pose may still be off
_WINDOW = 0.1  # seconds either side over which a marker's matches count towards its confidence
_LOST = 0.3  # the most confidence in a bone whose marker is lost, which makes it doubtful
_SPREAD = 1 / 30  # seconds either side of a lost marker to which smoothing carries the error


def describe(
    model: MarkerModel, poses: Array, found: Array, names: tuple[str, ...], detections: Detections, pixels: Array
) -> Solution:
    """The solution for `poses`; `pixels` (frames, cameras, detections, 2) are the detections in the images."""
    matches = model.match(detections, np.arange(len(poses)), poses, _POSE_ERROR)
    matched = (matches.match_probability > 0.5) & found[:, None, None]
    labels = np.full(pixels.shape[:3], -1, np.int16)
    frames, views, markers = np.nonzero(matched)
    labels[frames, views, matches.best_detection[matched]] = markers
    measured, _ = triangulate(detections.cameras, matches.cue.normalised.swapaxes(0, 1), matched.swapaxes(0, 1) * 1.0)
    measured[matched.sum(axis=1) < 2] = np.nan
    inside, unoccluded = model.in_view(detections.cameras, poses)
    missed = inside & unoccluded & ~matched & found[:, None, None]
    matches.cue.precision[~matched] = 0
    reach = round(_WINDOW * detections.fps)
    padded = np.pad(matched.sum(axis=1), ((reach, reach), (0, 0)), mode="edge")
    mean_views = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).mean(axis=-1)
    confidence = np.minimum(mean_views / 1.5, 1) * found[:, None]
    bones = joint_confidence(model.attachments.joints, confidence)
    lost = lost_markers(model, detections, poses, matches)
    lost = maximum_filter1d(lost, 2 * max(round(_SPREAD * detections.fps), 1) + 1, axis=0)
    bones = np.where(_unsupported(model, lost), bones.clip(0, _LOST), bones)
    errors = matches.cue.pixel_errors(model.points(poses))
    seen = replace(matches.cue, precision=matches.cue.precision * (1 + (_POSE_ERROR / model.noise) ** 2))
    cue: Cue = seen
    if model.skin:
        model, poses, cue = without_skin(model, poses)
    return Solution(
        model.body,
        poses,
        detections.fps,
        bones,
        errors,
        _notes(names, matched),
        Markers(names, model.attachments, measured, pixels, labels, missed),
        (cue,),
        observed=replace(seen, attachments=model.attachments),
    )


def _unsupported(model: MarkerModel, lost: Array) -> Array:
    """(frames, joints) the bones that carry a `lost` (frames, markers) marker, or that start beside it."""
    joints = model.attachments.joints[:, None]
    return lost @ ((joints == np.arange(len(CHILDREN))) | (CHILDREN[joints] == np.arange(len(CHILDREN))))


def _notes(names: tuple[str, ...], matched: Array) -> tuple[str, ...]:
    counts = matched.sum(axis=(0, 1))
    rare = [name for name, count in zip(names, counts, strict=True) if count < 0.1 * np.median(counts)]
    return (f"Hardly ever seen: {', '.join(rare)}. Check those markers against the layout.",) if rare else ()
