"""Random stretches of the library, varied so that the prior learns how people move and not these clips by heart."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from quadrig.body import proportions, rotations
from quadrig.body.model import Body
from quadrig.body.skeleton import (
    ANGLE_SIGNS,
    ANGLE_TWINS,
    ANGLES,
    DOF_INDEX,
    DOFS,
    HIGH,
    LOW,
    ORIENTATION,
    POSE_SIZE,
    POSITION,
    SIDES,
    SPREAD,
)
from quadrig.core.arrays import Array
from training.library import Library

_LOG_SPEEDS = (np.log(0.6), np.log(1.5))  # of playback, which covers rates that are no multiple of the network's
_TWINS, _SIGNS = np.append(range(6), 6 + ANGLE_TWINS), np.append([-1, 1, 1, 1, -1, -1], ANGLE_SIGNS)
_GRAFTS = {  # joints that may be taken from another clip, and how often
    ("LeftShoulder", "LeftArm", "LeftForeArm", "RightShoulder", "RightArm", "RightForeArm"): 0.2,
    ("LeftShoulder", "LeftArm", "LeftForeArm"): 0.08,
    ("Neck", "Head"): 0.3,
}
# Standard deviations of an angle's lasting offset and of its slow drift. The library's collar bones, wrists and toes
# never move, and its heads and feet are offset differently in each subject, so those are varied the most.
_VARIED = {"Shoulder": 0.6, "Hand": 0.8, "ToeBase": 0.6, "Foot": 0.4, "Head": 0.35, "Neck": 0.3}
_VARIATION = SPREAD[ANGLES] * [next((v for k, v in _VARIED.items() if d.joint.endswith(k)), 0.07) for d in DOFS]
# The library's knees and elbows stay 10 to 25 degrees short of straight, by the way that its skeletons were fitted.
_SLOUCH, _FULLY_BENT = np.radians(28), np.radians(110)
_PROPORTION_SPREAD = 0.045  # of each measure
_TUMBLING, _LYING = 0.08, 0.03  # shares of the stretches; the library has next to none of either


@dataclass(frozen=True)
class Motion:
    """Stretches of equal length."""

    poses: Array  # (stretches, frames, POSE_SIZE)
    orientation: Array  # (stretches, frames, 3, 3) of the root, as in `poses`
    contacts: Array  # (stretches, frames, 4)
    grounded: Array  # (stretches,) whether the contacts and the root's path still hold

    def mirrored(self) -> "Motion":
        """The same with left and right exchanged."""
        flip = np.array([-1, 1, 1])
        poses, orientation = self.poses[..., _TWINS] * _SIGNS, self.orientation * np.outer(flip, flip)
        return Motion(poses, orientation, self.contacts[..., [2, 3, 0, 1]], self.grounded)


def drift(random: Generator, shape: tuple[int, ...], memory: float) -> Array:
    """Noise of unit variance whose correlation from one frame (axis 1) to the next is `memory`."""
    noise = random.standard_normal(shape, np.float32)
    noise[:, 0] /= np.sqrt(1 - memory**2)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=1)


def draw_motion(library: Library, random: Generator, count: int, frames: int) -> Motion:
    """`count` varied stretches."""
    poses, contacts = _stretches(library, random, count, frames)
    for joints, share in _GRAFTS.items():
        chosen = np.flatnonzero(random.random(count) < share)
        taken = np.array([False] * 6 + [dof.joint in joints for dof in DOFS])
        poses[chosen] = np.where(taken, _stretches(library, random, len(chosen), frames)[0], poses[chosen])
    _straighten(poses, random)
    size = (count, frames, len(DOFS))
    poses[..., ANGLES] += _VARIATION * (random.normal(size=(count, 1, len(DOFS))) + 0.6 * drift(random, size, 0.98))
    flipped = random.random(count) < 0.5
    poses[flipped], contacts[flipped] = poses[flipped][..., _TWINS] * _SIGNS, contacts[flipped][..., [2, 3, 0, 1]]
    turns = _tumbles(random, count, frames)
    poses[..., ORIENTATION] = rotations.compose(turns, poses[..., ORIENTATION])
    orientation = rotations.to_matrix(rotations.from_vector(poses[..., ORIENTATION]))
    return Motion(np.clip(poses, LOW, HIGH), orientation, contacts, ~turns.any(axis=(1, 2)))


def draw_body(random: Generator) -> Body:
    """One of average height and random proportions."""
    measures = np.exp(random.normal(0, _PROPORTION_SPREAD, len(proportions.MEASURES)))
    return proportions.from_proportions(measures * proportions.AVERAGE_HEIGHT / (proportions.STATURE @ measures))


def camera_axes(random: Generator, single: Array, frames: int) -> Array:
    """(stretches, frames, 3, 3) world to camera. Phones are near level; triangulated points come in any axes."""
    count, time = len(single), np.linspace(-1, 1, frames)
    wide = np.where(single, 1.0, 1.8)[:, None]
    yaw = random.uniform(0, 2 * np.pi, (count, 1)) + time * random.normal(0, 0.15, (count, 1)) * single[:, None]
    pitch = random.normal(0.12, 0.22, (count, 1)) * wide + time * random.normal(0, 0.03, (count, 1)) * single[:, None]
    anyhow = random.random((count, 1)) < np.where(single, 0.07, 0.2)[:, None]
    roll = np.where(anyhow, random.uniform(-np.pi, np.pi, (count, 1)), random.normal(0, 0.07, (count, 1)) * wide**3)
    x, _, z = np.eye(3)
    turns = [roll[..., None] * z, (np.pi / 2 + pitch[..., None]) * x, yaw[..., None] * z]
    first, second, third = (rotations.to_matrix(rotations.from_vector(turn)) for turn in turns)
    return first @ second @ third


def _stretches(library: Library, random: Generator, count: int, frames: int) -> tuple[Array, Array]:
    """Poses and contacts at a random speed, now and then backwards; a short clip is played there and back."""
    middle = random.integers(len(library.poses), size=(count, 1))
    first, span = library.first[middle], library.last[middle] - library.first[middle]
    speed = np.exp(random.uniform(*_LOG_SPEEDS, (count, 1))) * np.where(random.random((count, 1)) < 0.1, -1, 1)
    places = span - np.abs((middle - first + speed * (np.arange(frames) - frames / 2)) % (2 * span) - span)
    before = first + np.minimum(places.astype(int), span - 1)
    share = (first + places - before)[..., None]
    start, end = library.poses[before], library.poses[before + 1]
    poses = start + share * (end - start)
    turn = rotations.compose(end[..., ORIENTATION], -start[..., ORIENTATION])
    poses[..., ORIENTATION] = rotations.compose(share * turn, start[..., ORIENTATION])
    poses[..., POSITION] -= poses[:, :1, POSITION]
    return poses.reshape(count, frames, POSE_SIZE), library.contacts[before + (share[..., 0] > 0.5)]


def _straighten(poses: Array, random: Generator) -> None:
    """Take a random part of the library's slouch out of the knees and elbows, leaving the feet's pitch as it is."""
    legs, arms = random.uniform(0.15, 1, (2, len(poses), 1)) * _SLOUCH
    for side in SIDES:
        knee, elbow = poses[..., DOF_INDEX[side + "Leg", "bend"]], poses[..., DOF_INDEX[side + "ForeArm", "bend"]]
        less = np.clip(legs * (1 - knee / _FULLY_BENT), 0, np.maximum(knee, 0))
        knee -= less
        poses[..., DOF_INDEX[side + "UpLeg", "forward"]] -= less / 2
        poses[..., DOF_INDEX[side + "Foot", "point"]] += less / 2
        elbow -= np.clip(arms * (1 - elbow / _FULLY_BENT), 0, np.maximum(elbow, 0))


def _tumbles(random: Generator, count: int, frames: int) -> Array:
    """(count, frames, 3) rotation vectors about a level axis: mostly none, else a somersault or lying down."""
    kind, heading = random.random((count, 1)), random.uniform(0, 2 * np.pi, count)
    phase = (np.arange(frames) - random.uniform(0, frames, (count, 1))) / random.uniform(12, 32, (count, 1)) + 0.5
    phase = np.clip(phase, 0, 1)
    somersault, lying = 2 * np.pi * phase**2 * (3 - 2 * phase), random.normal(np.pi / 2, 0.15, (count, 1))
    angles = np.where(kind < _TUMBLING, somersault, (kind > 1 - _LYING) * lying)
    return angles[..., None] * np.stack([np.cos(heading), np.sin(heading), np.zeros(count)], axis=-1)[:, None]
