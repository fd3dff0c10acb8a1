"""What is expected of an upper body before it is seen: the trunk upright, and each arm in an easy pose.

One picture shows that a limb is foreshortened, but not which way it points, so these few rules often decide its depth.
"""

from dataclasses import dataclass

import numpy as np

from quadrig.body.skeleton import DOF_INDEX, NEUTRAL, ORIENTATION, POSE_SIZE, SIDES
from quadrig.body.upper_body import ARM_SLOTS
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.solvers.pose_prior import PosePrior

_ARM_SIGMAS = np.radians([70, 90, 60, 90])  # of raise, forward, twist and bend about `_easy_arm`
_HANGING, _BENT = np.radians([-78, 55])
_FORWARD = np.radians([(-80, -40), (0, 42)])  # an arm comes forwards as it rises
_TWIST = (np.radians(5), 0.62, -0.3)  # it also turns outwards: when hanging, and for each radian of raise and of bend
_TILT, _HEADING = np.radians([5, 25])  # standard deviations of the hips
_STIFF = {"bend": np.radians(6), "twist": np.radians(10)}  # of each of the spine's joints
_SPINE = ("Spine", "Spine1", "Spine2")
_TURNING = [ORIENTATION.stop - 1, *(DOF_INDEX[joint, "twist"] for joint in _SPINE)]
_WRIST, _COLLAR = np.radians([10, 3.5])


def facing(camera: Camera) -> Array:
    """The root's rotation vector (3,) that stands upright and faces a camera."""
    return np.array([0.0, 0.0, np.arctan2(-camera.rotation[2, 0], camera.rotation[2, 1])])


def _easy_arm(angles: Array) -> Array:
    """(..., 4) the likeliest raise, forward, twist and bend, each given the others of `angles` (..., 4)."""
    easy, raised = np.empty_like(angles), angles[..., 0]
    easy[..., 0], easy[..., 1], easy[..., 3] = _HANGING, np.interp(raised, *_FORWARD), _BENT
    easy[..., 2] = _TWIST[0] + _TWIST[1] * (raised - _HANGING) + _TWIST[2] * (angles[..., 3] - _BENT)
    return easy


def arm_costs(angles: Array) -> Array:
    """(...) the negative log prior of an arm's raise, forward, twist and bend (..., 4)."""
    return ((angles - _easy_arm(angles)) ** 2) @ (_ARM_SIGMAS**-2 / 2)


@dataclass(frozen=True)
class Stance:
    """How the performer stands."""

    heading: Array  # (3,) the root's rotation vector, on average
    turning: float = 1.0  # times the usual standard deviations of the heading and of the spine's twist

    def prior(self, poses: Array) -> PosePrior:
        """The Gaussian that stands for these rules near `poses` (frames, POSE_SIZE)."""
        means, sigmas = np.tile(NEUTRAL, (len(poses), 1)), np.full(POSE_SIZE, np.inf)
        means[:, ORIENTATION], sigmas[ORIENTATION] = self.heading, (_TILT, _TILT, _HEADING)
        means[:, ARM_SLOTS], sigmas[ARM_SLOTS] = _easy_arm(poses[:, ARM_SLOTS]), _ARM_SIGMAS
        for name, sigma in _STIFF.items():
            sigmas[[DOF_INDEX[joint, name] for joint in _SPINE]] = sigma
        sigmas[_TURNING] *= self.turning
        sigmas[[DOF_INDEX[side + "Hand", name] for side in SIDES for name in ("bend", "sideways")]] = _WRIST
        sigmas[[DOF_INDEX[side + "Shoulder", name] for side in SIDES for name in ("raise", "forward")]] = _COLLAR
        return PosePrior(means, np.broadcast_to(sigmas**-2.0, means.shape))
