"""The skeleton for the upper-body methods: its free degrees of freedom, visible skin, and the pose of unseen legs."""

import numpy as np

from quadrig.body import kinematics
from quadrig.body.attachments import Layout, Site
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, AXES, DOF_INDEX, DOF_JOINTS, HIGH, INDEX, LOW, NEUTRAL, POSE_SIZE, SIDES
from quadrig.core.arrays import Array


def dofs(*joints: str) -> Array:
    """(POSE_SIZE,) whether each degree of freedom belongs to one of the joints; those of `Hips` are the root's six."""
    return np.isin(DOF_JOINTS, [INDEX[joint] for joint in joints])


_ARM_DOFS = (("Arm", "raise"), ("Arm", "forward"), ("Arm", "twist"), ("ForeArm", "bend"))
ARM_SLOTS = np.array([[DOF_INDEX[side + joint, name] for joint, name in _ARM_DOFS] for side in SIDES])
"""(2, 4) the left and right arm's three angles at the shoulder, and one at the elbow."""
ARMS = np.isin(np.arange(POSE_SIZE), ARM_SLOTS)
"""Those, as a mask."""
DOFS_17 = ARMS | dofs("Hips", "Neck")
"""The arms, the root's six and three at the neck."""
TORSO_DOFS = DOFS_17 | dofs("Spine", "Spine1", "Spine2", "LeftShoulder", "RightShoulder")
"""Those, the spine and the collar bones."""

LEG_JOINTS = ANCESTORS[:, [INDEX[side + "UpLeg"] for side in SIDES]].any(axis=1)
"""(joints,) whether each is in a leg."""
UPPER_JOINTS = np.flatnonzero(~LEG_JOINTS)
"""The indices of the joints that are not in a leg."""
STANDING = np.where(LEG_JOINTS[DOF_JOINTS], 0.0, NEUTRAL)
"""(POSE_SIZE,) the neutral pose on straight legs."""

_HAND_SITES = {side + "Hand": Site(side + "Hand", along=0.4, slack=0.02) for side in SIDES}
SKIN = Layout.of({"Head": Site("Head", offset=(0.0, -0.05, 0.02), slack=0.025), **_HAND_SITES})
"""The centres of the visible skin regions: the face with the throat, and each hand."""


def hang_legs(body: Body, poses: Array) -> Array:
    """The poses (frames, POSE_SIZE) with straight legs that point at the floor, however the hips tilt."""
    poses = np.where(LEG_JOINTS[DOF_JOINTS], 0.0, poses)
    down = -kinematics.forward(body, poses).rotations[:, 0, 2]  # in the hips' axes
    axis = np.cross((0.0, 0.0, -1.0), down)
    sine = np.maximum(np.linalg.norm(axis, axis=1, keepdims=True), 1e-9)
    swing = axis / sine * np.arctan2(sine, -down[:, 2:])
    thighs = dofs("LeftUpLeg", "RightUpLeg")
    poses[:, thighs] = np.clip(swing @ AXES[thighs].T, LOW[thighs], HIGH[thighs])
    return poses
