"""Each joint's expected error, from the posterior of a solve to several views' keypoints, and confidence from that.

Only keypoints and smoothness count as evidence. Optical flow and the motion prior improve the motion, but they are as
sure of a limb that is wrong as of one that is right. An outlier has little weight at the solution, so a joint on which
the cameras disagree is uncertain too.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadrig.body.model import Body
from quadrig.body.skeleton import CHILDREN, INDEX, JOINTS, part_of
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.pipeline import time_filters
from quadrig.result import Result
from quadrig.solvers import posterior
from quadrig.solvers.cue import Cue

# A keypoint's error lasts, so a second of observations is worth the same at any frame rate, and the posterior is too
# narrow by a factor, which was measured against the truth of rendered takes (the benchmark `home` checks it).
_SAMPLES, _UNDERSTATED = 60.0, 3.2  # independent observations a second; and that factor
# A third view adds less to a limb than it seems to, since all views mistake a limb in the same way.
_ALIKE = np.where([part_of(name) in ("ForeArm", "Hand", "Leg", "Foot", "ToeBase") for name in JOINTS], 1.2, 1)
_OUTLIER = 1.45  # of its stated error, at which a keypoint has half its weight
_REACH = 1 / 30  # seconds either side to which a joint's error spreads
DOUBTFUL_ERROR = 0.068  # metres of expected error at which confidence is a half: beyond it, errors of 15 cm are common
_ENDS = np.where(CHILDREN < 0, np.arange(len(JOINTS)), CHILDREN)  # the joint that tells where each bone points


def expected_errors(body: Body, poses: Array, seen: Reprojection, fps: float, others: Sequence[Cue] = ()) -> Array:
    """(frames, joints) each joint's expected RMS error in metres, given the keypoints `seen` and any `others` cues."""
    weight = _SAMPLES / fps
    cue = replace(seen, precision=seen.precision * weight, loss_scale=_OUTLIER * np.sqrt(weight))
    errors = _UNDERSTATED * posterior.joint_errors(body, poses, [cue, *others], fps)
    errors *= _ALIKE if len(seen.cameras) > 2 else 1
    return time_filters.maximum(errors, round(_REACH * fps))


def bone_confidence(errors: Array) -> Array:
    """(frames, joints) from 0 to 1, given the joints' expected `errors` in metres."""
    return 1 / (1 + (errors[:, _ENDS] / DOUBTFUL_ERROR) ** 4)


def with_errors(result: Result, errors: Array) -> Result:
    """The result with other expected errors, and the confidence that they give. What had none still has none."""
    confidence = bone_confidence(errors) * (result.joint_confidence > 0)
    return replace(
        result, joint_errors=errors, joint_confidence=confidence, frame_confidence=frame_confidence(confidence)
    )


def has_feet(confidence: Array) -> bool:
    """Whether either foot was ever measured, by the bones' `confidence` (frames, joints). If not, none is planted."""
    return bool(confidence[:, [INDEX["LeftFoot"], INDEX["RightFoot"]]].any())


def frame_confidence(confidence: Array) -> Array:
    """(frames,) the mean of the bones' `confidence` (frames, joints), without those that never have any."""
    measured = confidence.any(axis=0)
    return confidence @ measured / max(measured.sum(), 1)
