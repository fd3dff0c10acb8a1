"""The body segments that a voxel may belong to, by its chain and its place along it (Sundaresan, section 3).

Matched only to those, an arm's voxels cannot attract the trunk beside them, nor one shin's the other shin.
"""

import numpy as np

from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX, JOINTS, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.hull.acquisition.chains import TRUNK, Chains

_ARM, _LEG = ("Hand", "ForeArm", "Arm", "Shoulder"), ("ToeBase", "Foot", "Leg", "UpLeg")
# The bones of the head, the arms and the legs, from the tip inwards, and on into the trunk.
_BONES = (
    ("Head", "Neck", "Spine2"),
    *((*(side + part for part in _ARM), "Spine2") for side in SIDES),
    *((*(side + part for part in _LEG), "Hips") for side in SIDES),
)
_NEAR_TRUNK = ("Hips", "Spine", "Spine1", "Spine2", "Neck", "Shoulder", "Arm", "UpLeg")
_SLACK = 0.12  # metres along a chain by which a voxel's place may be wrong, or a segment overlap the next


def segments_of(chains: Chains, facing: int, body: Body) -> Array:
    """(voxels, joints) whether each voxel may belong to each segment, for one of `Chains.facings`."""
    allowed = np.zeros((len(chains.labels), len(JOINTS)), bool)
    allowed[chains.labels == TRUNK] = [part_of(name) in _NEAR_TRUNK for name in JOINTS]
    for chain, names in zip(chains.facings[facing], _BONES, strict=True):
        joints, voxels = [INDEX[name] for name in names], np.flatnonzero(chains.labels == chain)
        bounds = np.concatenate([[0], np.cumsum(np.linalg.norm(body.tips[joints[:-1]], axis=1)), [np.inf]])
        from_tip = (1 - chains.places[voxels, None]) * chains.lengths[chain]
        allowed[voxels[:, None], joints] = (from_tip > bounds[:-1] - _SLACK) & (from_tip < bounds[1:] + _SLACK)
    return allowed
