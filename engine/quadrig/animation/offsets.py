"""The animator's offsets to a whole clip: posture and arm spacing."""

from dataclasses import replace

import numpy as np

from quadrig.animation.character import Character
from quadrig.animation.limb_ik import rotated
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array, unit


def with_posture(clip: Clip, character: Character, degrees: float) -> Clip:
    """The clip with its chest leant back, by a bend that the spine's bones share. The head keeps its gaze."""
    roles, spine, local = character.roles, character.spine(clip), clip.rotations.copy()
    if not (degrees and spine):
        return clip
    lean = np.radians(-degrees) * character.axes[:, 0]
    local[:, spine] = rotations.multiply(rotations.from_vector(lean / len(spine)), local[:, spine])
    if head := roles.get("Head"):
        local[:, head] = rotations.multiply(rotations.from_vector(-lean), local[:, head])
    return replace(clip, rotations=local)


def with_arm_spacing(clip: Clip, character: Character, degrees: float) -> Clip:
    """The clip with its upper arms swung outwards; less so as they near being held straight out."""
    local: Array = clip.rotations.copy()
    for (shoulder, elbow, _), sign in zip(character.limbs[2:], (1, -1), strict=True):
        arm = rotated(local[:, shoulder], unit(character.rest[elbow] - character.rest[shoulder]))
        swing = np.radians(degrees) * np.cross(arm, sign * character.axes[:, 0])
        local[:, shoulder] = rotations.multiply(rotations.from_vector(swing), local[:, shoulder])
    return replace(clip, rotations=local)
