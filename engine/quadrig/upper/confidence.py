"""Each joint's expected error, from how well a pose explains its frame and how well other arms would have."""

import numpy as np
import scipy

from quadrig.body.skeleton import ANCESTORS, INDEX, SIDES
from quadrig.body.upper_body import LEG_JOINTS, hang_legs
from quadrig.core.arrays import Array
from quadrig.pipeline.confidence import bone_confidence
from quadrig.pipeline.result_assembly import Solution
from quadrig.upper.evidence import OUTLINE_POINTS
from quadrig.upper.model import Model
from quadrig.upper.ranging import distance_notes
from quadrig.upper.shape import ARM_PARTS, HIPS

NOTE = "Only the upper body was tracked; the legs hang still."
_BELOW_ELBOW = ANCESTORS[:, [INDEX[side + "ForeArm"] for side in SIDES]].T
_INLIER, _OUTLIER = 0.022, 0.05  # metres from the capsules, within which a point supports one, and beyond which none
# The weights below were fitted to the errors of rendered takes; the benchmarks check them on others.
_USUAL_MISFIT, _MISFIT_GAIN = 0.008, 4.0  # the outline's mean metres from the capsules; and error for each metre more
_UNSUPPORTED = np.array([0.068, 0.028, 0.04])  # metres of error for an upper arm, a forearm and a hand with no points
_OUTLIER_GAIN = 0.3  # metres of error for the share of the outline, over a tenth, that is unexplained
_SUPPORT = 3.0  # points that cut that by a factor of e
_AMBIGUITY_GAIN = 0.08
_LEAST, _UNSEEN = 0.015, 1.0  # metres of error: at best, and with no evidence
_SPAN = 0.2  # seconds over which errors are averaged


def to_solution(
    model: Model, poses: Array, points: Array, ambiguities: Array, fps: float, views: int, notes: tuple[str, ...]
) -> Solution:
    """The solution of `poses` that were fitted to `points`, given each arm's `ambiguities` (frames, 2) in metres.

    The legs hang, and have no confidence at all, which marks them as never measured and not as doubtful.
    """
    ends, body = model.ends(poses), model.shape.body
    matches, is_skin = model.surface(points).match(ends), np.arange(points.shape[1]) >= OUTLINE_POINTS
    misses = np.where(is_skin, np.maximum(matches.residuals, 0), np.abs(matches.residuals))
    counts = np.isfinite(misses[:, ~is_skin]).sum(axis=1)
    misfits = np.nansum(np.minimum(misses[:, ~is_skin], _OUTLIER), axis=1) / np.maximum(counts, 1)
    trunk = _MISFIT_GAIN * np.maximum(misfits - _USUAL_MISFIT, 0)
    trunk += _OUTLIER_GAIN * np.maximum((misses[:, ~is_skin] > _OUTLIER).sum(axis=1) / np.maximum(counts, 1) - 0.1, 0)
    supporting = np.where(misses < _INLIER, matches.capsules, -1)[..., None, None] == ARM_PARTS
    support = np.dstack([supporting[:, ~is_skin, :, :2].sum(axis=1), supporting[:, is_skin, :, 2:].sum(axis=1)])
    arms = np.exp(-support / _SUPPORT) @ _UNSUPPORTED + _AMBIGUITY_GAIN * ambiguities
    errors, seen = np.maximum(trunk[:, None] + arms @ _BELOW_ELBOW, _LEAST), counts > 0
    errors[seen] = scipy.ndimage.uniform_filter1d(errors[seen], 2 * round(_SPAN * fps / 2 - 0.1) + 1, axis=0)
    errors[~seen[:, None] | LEG_JOINTS] = _UNSEEN
    pixels = np.where(seen, misfits * model.camera.focal / model.camera.to_camera(ends[:, HIPS])[:, 2], np.nan)
    confidence, camera_errors = bone_confidence(errors) * ~LEG_JOINTS, np.repeat(pixels[:, None], views, axis=1)
    notes = (*notes, *distance_notes(model), NOTE)
    return Solution(body, hang_legs(body, poses), fps, confidence, camera_errors, notes, joint_errors=errors)
