"""One performer's measurements: bones, and a super-quadric segment on each."""

from dataclasses import dataclass

import numpy as np

from quadrig.body import pose, rotations, superquadric
from quadrig.body.clip import Clip
from quadrig.body.hand import LENGTH_PER_HEIGHT, Hand
from quadrig.body.skeleton import INDEX, JOINTS, PARENTS, POSITION, SIDES, part_of, sided
from quadrig.core.arrays import Array


def _segment_frame(joint: str) -> Array:
    part = part_of(joint)
    if part in ("Shoulder", "Arm", "ForeArm", "Hand"):
        across, along = np.array([0.0, 1.0, 0.0]), sided(joint, (1, 0, 0))
    else:
        down, forward = (0.0, 0.0, -1.0), (0.0, -1.0, 0.0)
        directions = {"UpLeg": down, "Leg": down, "Foot": forward, "ToeBase": forward}
        across, along = np.array([1.0, 0.0, 0.0]), np.array(directions.get(part, (0.0, 0.0, 1.0)))
    return np.stack([across, np.cross(along, across), along], axis=1)


SEGMENT_FRAMES = np.array([_segment_frame(joint) for joint in JOINTS])
"""(joints, 3, 3): the columns are each segment's x, y and z in its joint's frame. z points away from the hips."""


@dataclass(frozen=True)
class Body:
    """All lengths are metres, and all vectors are in the rest pose's axes."""

    offsets: Array  # (joints, 3) from the parent; the root's is from the floor, standing
    tips: Array  # (joints, 3) from the joint to its bone's end
    shapes: Array  # (joints, 5) each segment's super-quadric
    centres: Array  # (joints, 3) from the joint to its segment's centre
    hand: Hand | None = None  # the fingers' bones, if they were measured

    def rest_positions(self) -> Array:
        """(joints, 3) where the joints are at rest, standing on the origin."""
        positions = self.offsets.copy()
        for joint in range(1, len(JOINTS)):
            positions[joint] += positions[PARENTS[joint]]
        return positions

    @property
    def height(self) -> float:
        """From the soles to the top of the head."""
        return float(self.rest_positions()[INDEX["Head"], 2] + self.tips[INDEX["Head"], 2])

    def segment_mesh(self, joint: int, rings: int = 12, sides: int = 16) -> tuple[Array, Array]:
        """A segment's vertices (n, 3), from its joint, and its triangles (m, 3)."""
        vertices, triangles = superquadric.mesh(self.shapes[joint], rings, sides)
        return vertices @ SEGMENT_FRAMES[joint].T + self.centres[joint], triangles

    def animate(self, poses: Array, fps: float) -> Clip:
        """This body in `poses` (frames, POSE_SIZE), as a clip."""
        quaternions = rotations.continuous(pose.to_rotations(poses))
        return Clip(JOINTS, PARENTS, self.offsets, self.tips, fps, poses[:, POSITION].copy(), quaternions)


def hand_of(body: Body) -> Hand:
    """The body's own hand, or else an average one for its height."""
    return body.hand or Hand.of_length(LENGTH_PER_HEIGHT * body.height)


def segment_meshes(body: Body, joints: tuple[str, ...]) -> list[tuple[Array, Array]]:
    """`Body.segment_mesh` for each joint of a skeleton. Where that has fingers, a hand's own segment is its palm."""
    meshes, hand = [], hand_of(body)
    for joint, name in enumerate(joints):
        side, _, part = name.partition("Hand")
        has_fingers = side in SIDES and len(joints) > len(JOINTS)
        meshes.append(hand.segment_mesh(side, part) if has_fingers else body.segment_mesh(joint))
    return meshes
