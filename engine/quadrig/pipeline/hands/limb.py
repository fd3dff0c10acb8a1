"""One arm with its hand, on a body whose other joints are already solved."""

from dataclasses import dataclass

import numpy as np

from quadrig.body import hand, kinematics, skeleton
from quadrig.body.hand import Hand
from quadrig.body.model import Body
from quadrig.body.skeleton import DOF_INDEX, DOF_JOINTS, INDEX, SIDES
from quadrig.core.arrays import Array

ARM, FINGERS = slice(0, 7), slice(7, None)
"""A limb's angles: the upper arm's three, the elbow's bend and twist, the wrist's two, then those of `hand.DOFS`."""
UPPER, WRIST = slice(0, 4), slice(4, 7)  # the arm's that place the wrist, and those that turn the hand
ELBOW = 3  # the first below the upper arm
_LEFT = DOF_INDEX["LeftArm", "raise"] + np.arange(ARM.stop)
# Real wrists often turn as far as they can, so these stop just short of the limits, at which a joint is in doubt.
_MARGIN = np.radians(2.5) * (np.arange(ARM.stop) >= WRIST.start)
LOW, HIGH = np.append(skeleton.LOW[_LEFT] + _MARGIN, hand.LOW), np.append(skeleton.HIGH[_LEFT] - _MARGIN, hand.HIGH)
NEUTRAL = np.append(skeleton.NEUTRAL[_LEFT], hand.RELAXED)


@dataclass(frozen=True)
class PosedLimb:
    """In world axes and metres."""

    joints: Array  # (frames, 2, 3) the elbow and the wrist
    landmarks: Array  # (frames, landmarks, 3)
    pivots: Array  # (frames, 7, 3) of the arm's angles
    axes: Array  # (frames, 7, 3)
    rotations: Array  # (frames, 3, 3) the hand's
    fingers: hand.PosedHand

    def arm_jacobian(self, points: Array) -> Array:
        """(frames, points, 3, 7) the derivatives of points (frames, points, 3) on the hand in the arm's angles."""
        return np.cross(self.axes[:, None], points[:, :, None] - self.pivots[:, None]).swapaxes(2, 3)

    def jacobian(self) -> Array:
        """(frames, landmarks, 3, angles) the landmarks' derivatives."""
        fingers = self.rotations[:, None] @ self.fingers.jacobian()
        return np.concatenate([self.arm_jacobian(self.landmarks), fingers], axis=-1)


@dataclass(frozen=True)
class Limb:
    """The left (0) or right (1) arm and hand."""

    body: Body
    bones: Hand
    side: int
    poses: Array  # (frames, POSE_SIZE) the body's, as solved without hands

    @property
    def dofs(self) -> Array:
        """The indices of the arm's angles in a pose."""
        return DOF_INDEX[SIDES[self.side] + "Arm", "raise"] + np.arange(ARM.stop)

    def relaxed(self) -> Array:
        """(frames, angles) the body's own arm, with a relaxed hand."""
        angles = np.tile(NEUTRAL, (len(self.poses), 1))
        angles[:, ARM] = self.poses[:, self.dofs]
        return angles

    def forward(self, angles: Array) -> PosedLimb:
        """Pose it; `angles` is (frames, angles)."""
        poses, side = self.poses.copy(), SIDES[self.side]
        poses[:, self.dofs] = angles[:, ARM]
        posed, wrist = kinematics.forward(self.body, poses), INDEX[side + "Hand"]
        fingers, turns = hand.forward(self.bones, angles[:, FINGERS], side), posed.rotations[:, wrist]
        landmarks = posed.positions[:, wrist, None] + fingers.landmarks @ turns.swapaxes(1, 2)
        joints, pivots = posed.positions[:, [INDEX[side + "ForeArm"], wrist]], posed.positions[:, DOF_JOINTS[self.dofs]]
        return PosedLimb(joints, landmarks, pivots, posed.axes[:, self.dofs], turns, fingers)
