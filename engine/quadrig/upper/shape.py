"""The upper body as tapered capsules on the bones, and which of them show an outline or skin."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from quadrig.body.attachments import Attachments, Layout, Site
from quadrig.body.model import Body
from quadrig.body.skeleton import SIDES, sided
from quadrig.core.arrays import Array

_SLACK = 0.001  # metres: the ends stay on their bones, so that the outline constrains the joints
# Each end: a joint, a fraction of its bone, metres outwards and forwards on an average body, and radius over height.
_End: TypeAlias = tuple[str, float, float, float, float]
_MIDDLE: dict[str, tuple[_End, _End]] = {
    "pelvis": (("Hips", 0.0, 0, 0.0, 0.05), ("Spine", 0.0, 0, 0.0, 0.05)),  # never seen: it marks the hips
    "neck": (("Neck", 0.0, 0, 0.0, 0.032), ("Head", 0.0, 0, 0.0, 0.032)),
    "head": (("Head", 0.2, 0, 0.015, 0.04), ("Head", 0.55, 0, 0.01, 0.047)),
    "face": (("Head", -0.1, 0, 0.045, 0.034), ("Head", 0.55, 0, 0.03, 0.046)),
    "throat": (("Neck", -0.2, 0, 0.045, 0.03), ("Head", 0.0, 0, 0.02, 0.034)),
}
_SIDED: dict[str, tuple[_End, _End]] = {
    "belly": (("Hips", -1.0, 0.075, 0.0, 0.054), ("Spine1", 0.0, 0.045, 0.015, 0.055)),
    "chest": (("Spine1", 0.0, 0.045, 0.015, 0.055), ("Spine2", 0.3, 0.055, 0.015, 0.06)),
    "shoulder": (("{}Shoulder", 0.0, 0, 0, 0.038), ("{}Arm", 0.0, 0, 0, 0.033)),
    "upper arm": (("{}Arm", 0.0, 0, 0, 0.033), ("{}ForeArm", 0.0, 0, 0, 0.025)),
    "forearm": (("{}ForeArm", 0.0, 0, 0, 0.025), ("{}Hand", 0.0, 0, 0, 0.016)),
    "hand": (("{}Hand", 0.15, 0, 0, 0.018), ("{}Hand", 0.65, 0, 0, 0.018)),
}
PARTS = np.array([*_MIDDLE, *_SIDED, *_SIDED])
"""Each capsule's name: those on the midline, the left side's, and the right's. Capsule k has ends 2 k and 2 k + 1."""
ARM_PARTS = np.flatnonzero(np.isin(PARTS, ("upper arm", "forearm", "hand"))).reshape(2, 3)
"""Each arm's capsules, from the shoulder down."""
HEAD, FACE = (PARTS.tolist().index(part) for part in ("head", "face"))
HIPS, NECK = (2 * PARTS.tolist().index(part) for part in ("pelvis", "neck"))
"""The ends that lie on those joints."""
SOLID = np.flatnonzero(np.isin(PARTS, ("belly", "chest", "head")))
"""The capsules that a forearm cannot enter."""
_ENDS = [("", end) for pair in _MIDDLE.values() for end in pair]
_ENDS += [(side, end) for side in SIDES for pair in _SIDED.values() for end in pair]
TWINS = np.concatenate([np.arange(2 * len(_MIDDLE)), 2 * len(_MIDDLE) + np.tile(np.arange(2 * len(_SIDED)), 2)])
"""(ends,) the same number for an end and its mirror image."""
LAYOUT = Layout.of({
    str(index): Site(joint.format(side), along, (float(sided(side, (out, 0, 0))[0]), -forward, 0.0), _SLACK)
    for index, (side, (joint, along, out, forward, _)) in enumerate(_ENDS)
})  # fmt: skip
RADII = np.array([end[-1] for _, end in _ENDS])
"""(ends,) an average body's, over its height."""
NEVER = 1e3
"""The cost of explaining a point by a capsule that cannot show it."""
_SKIN_COSTS = {"face": 0.0, "throat": 0.0, "hand": 0.0, "forearm": 0.6}  # a forearm may be bare, but seldom is


@dataclass(frozen=True)
class Outlined:
    """What a method's outline encloses."""

    parts: tuple[str, ...]
    lowest: float  # metres above the hips, below which it is the outline of the legs or of a hem, and says nothing
    width: float  # metres to either side of them that this holds for


SILHOUETTE = Outlined(("neck", "head", *_SIDED), -0.1, 0.33)
SHIRT = Outlined(("belly", "chest", "shoulder", "upper arm", "forearm"), 0.07, 0.24)


@dataclass(frozen=True)
class Shape:
    """A body with its capsules."""

    body: Body
    ends: Attachments
    radii: Array  # (ends,) metres
    outlined: Outlined

    @classmethod
    def of(cls, body: Body, outlined: Outlined) -> "Shape":
        """With average girths."""
        return cls(body, LAYOUT.on(body), body.height * RADII, outlined)

    @cached_property
    def offsets(self) -> Array:
        """(capsules, 2) what it costs each to explain a point of the outline, and one of skin, that lies on it."""
        outline = np.where(np.isin(PARTS, self.outlined.parts), 0.0, NEVER)
        return np.column_stack([outline, [_SKIN_COSTS.get(part, NEVER) for part in PARTS]])


def ends_of(capsules: Array) -> Array:
    """The indices of some capsules' ends, in pairs."""
    return (2 * capsules[:, None] + np.arange(2)).ravel()
