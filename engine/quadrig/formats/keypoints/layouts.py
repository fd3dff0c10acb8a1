"""Which keypoint is which in other detectors' files: by its index in a known layout, or by its name."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quadrig.capture.keypoint_tracks import NAMES
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

# A dash is a point that the body has no use for: the neck, the crown, the middle of the hips, a little toe.
_COCO = "Nose LEye REye LEar REar LShoulder RShoulder LElbow RElbow LWrist RWrist LHip RHip LKnee RKnee LAnkle RAnkle"
_ARMS = "Nose - RShoulder RElbow RWrist LShoulder LElbow LWrist"
_LEGS_AND_FACE = "RHip RKnee RAnkle LHip LKnee LAnkle REye LEye REar LEar"
_FEET = "LToe - LHeel RToe - RHeel"
_HALPE = f"{_COCO} - - - LToe RToe - - LHeel RHeel"
LAYOUTS = {
    "coco_17": _COCO.split(),
    "coco_18": f"{_ARMS} {_LEGS_AND_FACE}".split(),
    "body_25": f"{_ARMS} - {_LEGS_AND_FACE} {_FEET}".split(),
    "body_25b": f"{_COCO} - - {_FEET}".split(),
    "halpe_26": _HALPE.split(),
    "coco_133": f"{_COCO} {_FEET}".split() + ["-"] * 110,
    "mediapipe_33": list(NAMES),
    "halpe_136": _HALPE.split() + ["-"] * 110,
}
_FACE = ("Nose", "LEye", "REye", "LEar", "REar")
_TIGHTER = 3  # times smaller a face must be than the same five indices in the other layout, which span a limb
_MIN_VOTES, _AGREEMENT = 10, 0.95  # detections that distinguish the layouts, and the fraction that must agree
_SYNONYMS = {"bigtoe": "toe", "footindex": "toe", "toes": "toe", "innereye": "eyeinner", "outereye": "eyeouter"}
_INDICES = {name.lower(): index for index, name in enumerate(NAMES)}
_SIDED = (r"(?P<side>left|right|l|r)(?P<part>.+)", r"(?P<part>.+?)(?P<side>left|right|l|r)")


class AmbiguousLayoutError(InputError):
    """The user must say which layout it is."""


def index_of(name: str) -> int | None:
    """The index in NAMES of a point called `left_wrist`, `LWrist`, `wrist.L` or the like."""
    plain = re.sub(r"[\W_]", "", name.lower())
    spellings = [plain]
    for found in filter(None, (re.fullmatch(pattern, plain) for pattern in _SIDED)):
        spellings.append(("left" if found["side"][0] == "l" else "right") + _SYNONYMS.get(found["part"], found["part"]))
    return next((_INDICES[spelling] for spelling in spellings if spelling in _INDICES), None)


def arranged(points: Array, names: Sequence[str]) -> Array:
    """(..., names, 3) x, y and confidence as (..., NAMES, 3), with zeros for all that is unseen or not a number."""
    people = np.zeros((*points.shape[:-2], len(NAMES), 3), np.float32)
    for column, index in enumerate(map(index_of, names)):
        if index is not None:
            people[..., index, :] = points[..., column, :]
    return cleaned(people)


def cleaned(points: Array) -> Array:
    """(..., 3) x, y and confidence up to 1, with zeros for all that is unseen or not a number."""
    points = np.where((np.isfinite(points).all(axis=-1) & (points[..., 2] > 0))[..., None], points, 0)
    np.minimum(points[..., 2], 1, out=points[..., 2])
    return points


def choose_layout(subject: Path, detections: Array, chosen: str | None) -> tuple[str, list[str]]:
    """The layout of (detections, points, 3), and notes. Of two with as many points, the data must rule one out."""
    count = detections.shape[1]
    fitting = [name for name, points in LAYOUTS.items() if len(points) == count]
    if not fitting:
        known = ", ".join(LAYOUTS)
        raise InputError(subject, f"a person has {count} keypoints, which fits no known layout", f"Use one of {known}")
    if chosen and chosen not in fitting:
        cause = f"a person has {count} keypoints, and {chosen} has {len(LAYOUTS[chosen])}"
        raise InputError(subject, cause, f"Set --keypoint-layout to {' or '.join(fitting)}")
    if len(fitting) == 1:
        return fitting[0], []
    evident = _layout_by_face(detections, fitting)
    if chosen:
        doubt = f"The keypoints were read as {chosen}, as set, but only as {evident} do they form a face."
        return chosen, [doubt] if evident not in (None, chosen) else []
    if not evident:
        cause = f"its {count} keypoints could be {' or '.join(fitting)}"
        remedy = "Say which the detector wrote: Keypoint Layout, or --keypoint-layout"
        raise AmbiguousLayoutError(subject, cause, remedy)
    return evident, [f"The keypoints were read as {evident}: in no other layout of {count} points do they form a face."]


def _layout_by_face(detections: Array, layouts: list[str]) -> str | None:
    """The one of two layouts in which the nose, eyes and ears nearly always lie close together."""
    first, second = (_spread(detections[:, [LAYOUTS[name].index(point) for point in _FACE]]) for name in layouts)
    votes = np.array([np.sum(_TIGHTER * first < second), np.sum(_TIGHTER * second < first)])
    voters = np.isfinite(first + second).sum()
    decisive = votes.max() >= max(_MIN_VOTES, _AGREEMENT * votes.sum(), voters / 2)
    return layouts[int(votes.argmax())] if decisive else None


def _spread(points: Array) -> Array:
    """(detections,) pixels across the points that were seen; NaN with fewer than three."""
    seen = (points[..., 2:] > 0) & np.isfinite(points).all(axis=-1, keepdims=True)
    pixels = points[..., :2].astype(float)
    sides = np.where(seen, pixels, -np.inf).max(axis=1) - np.where(seen, pixels, np.inf).min(axis=1)
    return np.where(seen.sum(axis=(1, 2)) >= 3, sides.max(axis=1), np.nan)
