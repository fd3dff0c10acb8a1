"""A hand: its bones, its finger angles with their limits and coupling, and its forward kinematics.

Everything is in the wrist's frame, which at rest is the world's. The left hand then lies palm down with its fingers
straight along +X and its thumb towards -Y. The right hand is its mirror image, and the same angles give the same shape.

A hand's pose is one angle in radians for each of `DOFS`. A joint turns about each of its axes in their order.
"""

from dataclasses import dataclass

import numpy as np

from quadrig.body import rotations, superquadric
from quadrig.body.skeleton import FINGER_PARTS, FINGERS, DegreeOfFreedom, sided
from quadrig.core.arrays import Array

LANDMARKS = ("Wrist", *(f"{finger}{number}" for finger in FINGERS for number in "1234"))
"""The 21 points of a hand, in the order of MediaPipe, OpenPose and COCO-WholeBody. A finger's fourth is its tip."""
LENGTH_PER_HEIGHT = 0.106  # from the wrist to the middle finger's tip

# An average adult's left hand, as fractions of its length: each finger's first joint, its three bones, and its radius.
_FINGERS = {
    "Thumb": ((0.137, -0.115, -0.120), (0.186, 0.175, 0.158), 0.060),
    "Index": ((0.490, -0.123, -0.027), (0.219, 0.123, 0.128), 0.052),
    "Middle": ((0.480, 0.000, 0.000), (0.241, 0.147, 0.132), 0.052),
    "Ring": ((0.450, 0.118, -0.005), (0.226, 0.141, 0.124), 0.049),
    "Pinky": ((0.408, 0.226, -0.027), (0.177, 0.100, 0.108), 0.044),
}
_SQUARENESS, _TAPER, _NARROWING = 5.0, -0.15, (1.05, 0.96, 0.88)  # of a finger's segments, from its root
_PALM = (0.24, 0.085, 0.60, 4.0, 0.2), (0.245, 0.045, -0.02)  # its super-quadric and that one's centre


def _finger_frame(along: tuple[float, ...], curl: tuple[float, ...]) -> Array:
    direction = np.array(along) / np.linalg.norm(along)
    hinge = np.cross(direction, curl)
    hinge /= np.linalg.norm(hinge)
    return np.column_stack([direction, hinge, np.cross(direction, hinge)])


FRAMES = np.array([_finger_frame((0.72, -0.58, -0.38), (0, 0.9, -0.44))] + [_finger_frame((1, 0, 0), (0, 0, -1))] * 4)
"""(5, 3, 3): the columns are each left finger's direction at rest, its hinge, and its nail's side."""

# In degrees: joint, name, axis in the finger's frame, low, high, relaxed, spread. Limits are clinical ranges, widened
# because a knuckle also stands for the cupping of the palm. Spread is positive towards the thumb's side; for the thumb
# itself, away from the index finger.
_ALONG, _HINGE, _NAIL = np.eye(3)
_THUMB = (
    ("1", "spread", -_NAIL, -40, 40, -5, 14),
    ("1", "bend", _HINGE, -35, 55, 8, 18),
    ("1", "twist", _ALONG, -40, 40, 0, 10),
    ("2", "bend", _HINGE, -20, 70, 15, 20),
    ("3", "bend", _HINGE, -30, 85, 12, 24),
)
_SPREADS = {"Index": (-25, 30, 0, 9), "Middle": (-28, 22, -3, 8), "Ring": (-35, 18, -6, 8), "Pinky": (-50, 18, -10, 12)}
_RELAXED_BENDS = {"Index": (20, 22, 12), "Middle": (25, 28, 15), "Ring": (28, 33, 18), "Pinky": (30, 36, 20)}


def _finger_angles(finger: str) -> tuple[tuple[str, str, Array, int, int, int, int], ...]:
    if finger == "Thumb":
        return _THUMB
    first, second, third = _RELAXED_BENDS[finger]
    return (
        ("1", "spread", -_NAIL, *_SPREADS[finger]),
        ("1", "bend", _HINGE, -30, 105, first, 32),
        ("2", "bend", _HINGE, -5, 115, second, 38),
        ("3", "bend", _HINGE, -10, 85, third, 26),
    )


DOFS = tuple(
    DegreeOfFreedom(finger + number, name, tuple(frame @ axis), *np.radians(degrees))
    for finger, frame in zip(FINGERS, FRAMES, strict=True)
    for number, name, axis, *degrees in _finger_angles(finger)
)
DOF_INDEX = {(dof.joint, dof.name): index for index, dof in enumerate(DOFS)}
LOW, HIGH, RELAXED, SPREAD = np.array([(dof.low, dof.high, dof.neutral, dof.spread) for dof in DOFS]).T

_AXES = np.array([dof.axis for dof in DOFS])
_DOF_JOINTS = np.array([FINGER_PARTS.index(dof.joint) for dof in DOFS])
_PIVOTS = np.array([LANDMARKS.index(dof.joint) for dof in DOFS])
_MOVES = np.array([[name[:-1] == dof.joint[:-1] and name > dof.joint for dof in DOFS] for name in LANDMARKS])


def _couplings() -> Array:
    """A row for each angle that follows another: its departure from `ratio` times that one, in standard deviations."""
    ties = [((f"{finger}3", "bend"), (f"{finger}2", "bend"), 0.65, 8) for finger in FINGERS[1:]]  # one tendon
    ties += [((f"{finger}2", "bend"), (f"{finger}1", "bend"), 1.0, 30) for finger in FINGERS[1:]]
    ties += [(("Thumb3", "bend"), ("Thumb2", "bend"), 1.0, 20)]
    for first, second, degrees in (("Index", "Middle", 35), ("Middle", "Ring", 25), ("Ring", "Pinky", 22)):
        ties += [((first + number, "bend"), (second + number, "bend"), 1.0, degrees) for number in "12"]
        ties += [((f"{first}1", "spread"), (f"{second}1", "spread"), 1.0, 10)]
    rows = np.zeros((len(ties), len(DOFS)))
    for row, (follower, leader, ratio, degrees) in zip(rows, ties, strict=True):
        row[[DOF_INDEX[follower], DOF_INDEX[leader]]] = np.array([1, -ratio]) / np.radians(degrees)
    return rows


COUPLING = _couplings()
"""(ties, dofs): `COUPLING @ (angles - RELAXED)` is how far coupled joints are apart, in standard deviations."""


@dataclass(frozen=True)
class Hand:
    """The bones of a performer's left hand, in metres. The right is its mirror image."""

    knuckles: Array  # (5, 3) each finger's first joint, from the wrist
    lengths: Array  # (5, 3) each finger's three bones

    @classmethod
    def of_length(cls, length: float) -> "Hand":
        """The average hand that is `length` metres from the wrist to the middle finger's tip."""
        knuckles, lengths, _ = zip(*_FINGERS.values(), strict=True)
        return cls(np.array(knuckles) * length, np.array(lengths) * length)

    @property
    def length(self) -> float:
        """From the wrist to the middle finger's tip."""
        middle = FINGERS.index("Middle")
        return float(np.linalg.norm(self.knuckles[middle]) + self.lengths[middle].sum())

    def bones(self, side: str) -> tuple[Array, Array]:
        """Each of `FINGER_PARTS` at rest: its offset from its parent (15, 3), and from it to its bone's end (15, 3)."""
        tips = self.lengths[..., None] * FRAMES[:, None, :, 0]
        offsets = np.concatenate([self.knuckles[:, None], tips[:, :-1]], axis=1)
        return sided(side, offsets.reshape(-1, 3)), sided(side, tips.reshape(-1, 3))

    def segment_mesh(self, side: str, part: str, rings: int = 12, sides: int = 16) -> tuple[Array, Array]:
        """The super-quadric of one of `FINGER_PARTS`, or the palm's for "": vertices from its joint, and triangles."""
        if part:
            finger, bone = divmod(FINGER_PARTS.index(part), 3)
            length, radius = self.lengths[finger, bone], _FINGERS[part[:-1]][2] * _NARROWING[bone] * self.length
            overlap = radius * (0.6 if bone == 2 else 1.2)  # into its neighbours, so that a bent finger has no gaps
            shape = np.array([radius, radius, length + overlap, _SQUARENESS, _TAPER])
            frame, centre = FRAMES[finger], FRAMES[finger, :, 0] * (length + overlap - 1.2 * radius) / 2
        else:
            shape = np.array(_PALM[0]) * (*[self.length] * 3, 1, 1)
            frame, centre = np.eye(3), np.array(_PALM[1]) * self.length
        vertices, triangles = superquadric.mesh(shape, rings, sides)
        vertices = sided(side, vertices @ frame[:, [1, 2, 0]].T + centre)
        return vertices, triangles[:, ::-1] if side == "Right" else triangles


@dataclass(frozen=True)
class PosedHand:
    """A hand in some poses, in its wrist's frame."""

    landmarks: Array  # (..., 21, 3) metres, as in `LANDMARKS`
    axes: Array  # (..., dofs, 3) angular velocity per unit of each angle

    def jacobian(self) -> Array:
        """(..., 21, 3, dofs) the landmarks' derivatives in the angles."""
        levers = self.landmarks[..., :, None, :] - self.landmarks[..., None, _PIVOTS, :]
        return (np.cross(self.axes[..., None, :, :], levers) * _MOVES[..., None]).swapaxes(-1, -2)


def forward(hand: Hand, angles: Array, side: str) -> PosedHand:
    """Pose the "Left" or the "Right" hand; `angles` is (..., dofs)."""
    batch, axes = angles.shape[:-1], _sided_axes(side)
    steps = rotations.to_matrix(rotations.from_vector(angles[..., None] * axes))
    turns = steps.copy()  # each finger's rotation up to and including each of its angles
    for dof in np.flatnonzero(np.diff(_DOF_JOINTS // 3) == 0) + 1:
        turns[..., dof, :, :] = turns[..., dof - 1, :, :] @ steps[..., dof, :, :]
    last = np.searchsorted(_DOF_JOINTS, np.arange(len(FINGER_PARTS)), side="right") - 1
    bones = (turns[..., last, :, :] @ hand.bones(side)[1][..., None]).reshape(*batch, len(FINGERS), 3, 3)
    knuckles = np.broadcast_to(sided(side, hand.knuckles)[:, None], (*batch, len(FINGERS), 1, 3))
    fingers = np.cumsum(np.concatenate([knuckles, bones], axis=-2), axis=-2).reshape(*batch, len(LANDMARKS) - 1, 3)
    landmarks = np.concatenate([np.zeros((*batch, 1, 3)), fingers], axis=-2)
    return PosedHand(landmarks, (turns @ axes[..., None])[..., 0])


def to_rotations(angles: Array, side: str) -> Array:
    """The quaternion of each of `FINGER_PARTS` in its parent's frame, (..., 15, 4), from `angles` (..., dofs)."""
    steps = rotations.from_vector(angles[..., None] * _sided_axes(side))
    quaternions = rotations.from_vector(np.zeros((*angles.shape[:-1], len(FINGER_PARTS), 3)))
    for dof, joint in enumerate(_DOF_JOINTS):
        quaternions[..., joint, :] = rotations.multiply(quaternions[..., joint, :], steps[..., dof, :])
    return quaternions


def _sided_axes(side: str) -> Array:
    return sided(side, _AXES) * (-1 if side == "Right" else 1)
