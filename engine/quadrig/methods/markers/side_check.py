"""Find limbs that have taken each other's markers, as crossed shins do, and exchange them.

A fitted model adapts its bones and offsets to such a fault until the markers fit, so the check uses the nominal one.
"""

import numpy as np

from quadrig.body import proportions
from quadrig.body.attachments import Layout
from quadrig.body.skeleton import ANCESTORS, DOF_JOINTS, INDEX, NEUTRAL, SIDES, mirrored
from quadrig.core.arrays import Array
from quadrig.cues.targets import Targets
from quadrig.methods.markers.limb_repair import choose_path
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.solving import fit_model
from quadrig.methods.markers.tracker import pose_scores
from quadrig.settings import Settings
from quadrig.solvers import least_squares

# The bone from which markers are exchanged with their twins, and the root of its limb.
_EXCHANGES = (("UpLeg", "UpLeg"), ("Leg", "UpLeg"), ("Arm", "Arm"), ("ForeArm", "Arm"))
_MISPLACEMENT = 0.018  # metres between a marker and its nominal place, along an axis
_POSE_ERRORS = (0.06, 0.03, 0.0)  # metres
_STEP = 0.3  # seconds between the frames that are checked first
_DISTINCT = 0.08  # metres by which an exchange must still have moved the markers once it is fitted
_MIN_GAIN = 3.0  # log likelihood a frame
_SWITCH_COST = 10.0  # log likelihood for the start or the end of a stretch
_CHUNK = 200  # frames fitted at once, which bounds memory


def check_sides(
    model: MarkerModel, layout: Layout, detections: Detections, settings: Settings, poses: Array, found: Array
) -> tuple[MarkerModel, Array]:
    """The model and the poses, both fitted again if any limbs had to be exchanged."""
    noise, average = float(np.hypot(model.noise, _MISPLACEMENT)), proportions.from_height(model.body.height)
    exchanged = _exchanged(MarkerModel(average, layout.on(average), noise), layout.names, detections, poses, found)
    if exchanged is poses:
        return model, poses
    body = model.body if settings.body or settings.start else average
    fresh = MarkerModel(body, layout.on(body), noise)
    return fit_model(fresh, layout, detections, settings, np.flatnonzero(found), exchanged[found]), exchanged


def _exchanged(
    nominal: MarkerModel, names: tuple[str, ...], detections: Detections, poses: Array, found: Array
) -> Array:
    """`poses` with limbs exchanged wherever that clearly explains the detections better; the same array if nowhere."""
    frames = np.flatnonzero(found)
    sampled = frames[:: max(round(_STEP * detections.fps), 1)]
    kept = _fitted(nominal, detections, sampled, poses[sampled])
    twins = np.array([names.index(mirrored(name) if mirrored(name) in names else name) for name in names])
    for bone, root in _EXCHANGES:
        below = ANCESTORS[nominal.attachments.joints][:, [INDEX[side + bone] for side in SIDES]].any(axis=1)
        order = np.where(below & below[twins], twins, np.arange(len(names)))
        slots = ANCESTORS[DOF_JOINTS][:, [INDEX[side + root] for side in SIDES]].any(axis=1)
        if _gains(nominal, detections, sampled, kept, order, slots)[1].max() < 0:
            continue
        other, gains = poses.copy(), np.zeros(len(poses))
        for part in np.array_split(frames, len(frames) // _CHUNK + 1):
            fitted = _fitted(nominal, detections, part, poses[part])
            other[part], gains[part] = _gains(nominal, detections, part, fitted, order, slots)
        if (taken := choose_path(gains[:, None], np.full((len(poses), 1), _SWITCH_COST)) & found[:, None]).any():
            poses = np.where(taken, other, poses)
            kept = _fitted(nominal, detections, sampled, poses[sampled])
    return poses


def _gains(
    model: MarkerModel, detections: Detections, frames: Array, kept: tuple[Array, Array], order: Array, slots: Array
) -> tuple[Array, Array]:
    """Poses with the markers in another `order`, and by how much more than `_MIN_GAIN` each beats the `kept` one."""
    points = model.points(kept[0])
    targets = Targets(model.attachments, points[:, order], np.full(points.shape[:2], _MISPLACEMENT**-2), 100.0)
    start = np.where(slots, (kept[0] + NEUTRAL) / 2, kept[0])
    other, _ = least_squares.fit(model.body, start, [targets], free=slots, iterations=6)
    other, scores = _fitted(model, detections, frames, other)
    distinct = np.linalg.norm(model.points(other) - points, axis=-1).max(axis=1) > _DISTINCT
    return other, (scores - kept[1]) * distinct - _MIN_GAIN


def _fitted(model: MarkerModel, detections: Detections, frames: Array, poses: Array) -> tuple[Array, Array]:
    """The poses of these frames matched and fitted anew, and their scores."""
    for pose_error in _POSE_ERRORS:
        cue = model.match(detections, frames, poses, pose_error).cue
        poses, _ = least_squares.fit(model.body, poses, [cue], iterations=2)
    return poses, pose_scores(poses, model.match(detections, frames, poses))
