"""The rotations by which one hand copies another that has other fingers and another rest pose.

Each bone's rest pose is described as a rotation from that of `body/hand.py`: flat, palm down and held out sideways.
"""

from dataclasses import dataclass

import numpy as np

from quadrig.animation.finger_map import fingers_in
from quadrig.animation.matching import standing_axes
from quadrig.animation.thumb_contact import thumb_corrections
from quadrig.body import hand, rotations
from quadrig.body.clip import Clip
from quadrig.body.humanoid import turn_between
from quadrig.body.skeleton import FINGER_PARTS, FINGERS, SIDES, sided
from quadrig.core.arrays import Array, unit

_AIMED, _ONWARDS = np.cos(np.radians([15, 60]))  # a bone's end from its child; a lone bone from the palm's direction
_SAME_ROLL = np.cos(np.radians(45))  # a mitten's palm faces down unless its thumb says otherwise by more than this
_STILL = 1e-4  # of a quaternion's vector part


@dataclass(frozen=True)
class RestHand:
    """One hand of a skeleton at rest. Its bones go by their roles."""

    side: str
    fingers: dict[str, list[str]]
    palm: Array  # (3, 3) its rotation from the flat hand
    bones: dict[str, Array]  # (3, 3) likewise
    spans: dict[str, Array]  # (3,) from each joint to the next, or to the finger's tip
    knuckles: dict[str, Array]  # (3,) by finger, from the wrist

    @classmethod
    def of(cls, rig: Clip, roles: dict[str, int], side: str) -> "RestHand":
        """That of a `rig`, from its joints' places alone, so that the bones' own axes do not matter."""
        rest, fingers = rig.rest_positions(), fingers_in(roles, side)
        palm, bones, spans = _palm(rig, rest, roles, side), {}, {}
        for finger, chain in fingers.items():
            straight, turn = sided(side, hand.FRAMES[FINGERS.index(finger), :, 0]), palm
            for role, span in zip(chain, _spans(rig, rest, [roles[x] for x in chain], turn @ straight), strict=True):
                turn = turn_between(turn @ straight, span) @ turn
                bones[role], spans[role] = turn, span
        knuckles = {finger: rest[roles[chain[0]]] - rest[roles[side + "Hand"]] for finger, chain in fingers.items()}
        return cls(side, fingers, palm, bones, spans, knuckles)

    def points(self, turns: dict[str, Array]) -> dict[str, Array]:
        """Each finger's joints and tip (frames, bones + 1, 3) from the wrist, for rotations (frames, 3, 3) by role."""
        points, wrist = {}, turns[self.side + "Hand"]
        for finger, chain in self.fingers.items():
            steps = [wrist @ self.knuckles[finger], *(turns[role] @ self.spans[role] for role in chain)]
            points[finger] = np.cumsum(np.stack(steps, axis=1), axis=1)
        return points

    def shaped(self, angles: Array) -> dict[str, Array]:
        """Each role's rotation (1, 3, 3) away from rest, for `angles` of `hand.DOFS` and a wrist that stays at rest."""
        turns = rotations.to_matrix(hand.to_rotations(angles[None], self.side)).swapaxes(0, 1)
        for joint, part in enumerate(FINGER_PARTS):
            turns[joint] = turns[joint] if part.endswith("1") else turns[joint - 1] @ turns[joint]
        flat = {f"{self.side}Hand{part}": turn for part, turn in zip(FINGER_PARTS, turns, strict=True)}
        goals = {role: self.palm @ flat[role] @ rest.T for role, rest in self.bones.items()}
        points = hand.forward(hand.Hand.of_length(1.0), angles, self.side).landmarks[1:] @ self.palm.T
        wanted = dict(zip(FINGERS, points.reshape(len(FINGERS), 1, -1, 3), strict=True))
        return self.with_thumb_placed({self.side + "Hand": np.eye(3)[None], **goals}, wanted)

    def with_thumb_placed(self, goals: dict[str, Array], theirs: dict[str, Array]) -> dict[str, Array]:
        """The `goals`, with the thumb against the fingers as it is in another hand's `points`."""
        thumb = self.fingers.get("Thumb", [])
        whole = [f for f in FINGERS[1:] if f in theirs and len(self.fingers.get(f, ())) == theirs[f].shape[1] - 1 == 3]
        whole = [f for f in whole if np.ptp(theirs[f][0], axis=0).any() and self.spans[self.fingers[f][0]].any()]
        if not (len(thumb) > 1 and whole and "Thumb" in theirs and goals.keys() >= self.bones.keys()):
            return goals
        ours, hinge = self.points(goals), sided(self.side, hand.FRAMES[0, :, 1])
        hinges = np.stack([goals[role] @ self.bones[role] @ hinge for role in thumb], axis=1)
        fingers, their_fingers = (np.stack([each[finger] for finger in whole], axis=1) for each in (ours, theirs))
        turns = thumb_corrections(ours["Thumb"], hinges, fingers, theirs["Thumb"][:, -1], their_fingers)
        return goals | {role: turns[:, bone] @ goals[role] for bone, role in enumerate(thumb)}


def has_fingers(roles: dict[str, int], side: str) -> bool:
    """Whether a motion's hand has a jointed finger, or three of any kind. CMU's two single bones hold only noise."""
    chains = fingers_in(roles, side).values()
    return len(chains) > 2 or any(len(chain) > 1 for chain in chains)


def moving_hands(clip: Clip, roles: dict[str, int]) -> list[str]:
    """The sides whose fingers ever leave their rest pose."""

    def moves(side: str) -> bool:
        joints = [roles[role] for chain in fingers_in(roles, side).values() for role in chain]
        return bool(np.abs(clip.rotations[:, joints, 1:]).max(initial=0) > _STILL)

    return [side for side in SIDES if has_fingers(roles, side) and moves(side)]


def matched_hand(
    clip: Clip, source: dict[str, int], orientations: Array, rig: Clip, roles: dict[str, int], side: str
) -> dict[str, Array]:
    """World rotations (frames, 3, 3) of a `rig`'s wrist and fingers, by role, that point each bone as the clip's does.

    A finger that the clip lacks follows its nearest neighbour, so that a mitten moves all four.
    """
    theirs, ours, wrist = RestHand.of(clip, source, side), RestHand.of(rig, roles, side), side + "Hand"
    turns = {role: orientations[:, source[role]] for role in (wrist, *theirs.bones)}
    goals = {wrist: turns[wrist] @ theirs.palm @ ours.palm.T}
    for finger, chain in ours.fingers.items():
        alike = [other for other in theirs.fingers if (other == "Thumb") == (finger == "Thumb")]
        nearest = min(alike, key=lambda other: abs(FINGERS.index(other) - FINGERS.index(finger)), default="")
        for role in chain:
            if leaders := [leader for leader in theirs.fingers.get(nearest, ()) if leader[-1] <= role[-1]]:
                goals[role] = turns[leaders[-1]] @ theirs.bones[leaders[-1]] @ ours.bones[role].T
    return ours.with_thumb_placed(goals, theirs.points(turns))


def local_rotations(rig: Clip, roles: dict[str, int], goals: dict[str, Array]) -> dict[int, Array]:
    """Each finger bone's quaternions (frames, 4) in its parent's frame, from its hand's rotations by role."""
    world, local = {roles[role]: goal for role, goal in goals.items()}, {}
    for role in (role for role in goals if not role.endswith("Hand")):
        above = int(rig.parents[roles[role]])
        while above not in world:
            above = int(rig.parents[above])
        local[roles[role]] = rotations.from_matrix(world[above].swapaxes(-1, -2) @ goals[role])
    return local


def _palm(rig: Clip, rest: Array, roles: dict[str, int], side: str) -> Array:
    """By the knuckles. A hand with too few faces down when its arm is held out, or as its thumb shows."""
    fingers, wrist = fingers_in(roles, side), rest[roles[side + "Hand"]]
    thumb = [roles[role] for role in fingers.pop("Thumb", [])]
    knuckles = {finger: rest[roles[chain[0]]] - wrist for finger, chain in fingers.items()}
    along = knuckles["Middle"] if len(knuckles) == len(FINGERS) - 1 else sum(knuckles.values(), np.zeros(3))
    along = unit(along if along.any() else wrist - rest[roles[side + "ForeArm"]])
    axes, outwards = standing_axes(rest, roles), sided(side, (1, 0, 0))
    palm = turn_between(axes @ outwards, along) @ axes

    def roll(usual: Array, actual: Array) -> Array:
        """About the palm's length, from where the flat hand has a direction to where this one has it."""
        first, second = (unit(each - along * (each @ along)) for each in (palm @ usual, actual))
        return rotations.from_vector(along * np.arctan2(np.cross(first, second) @ along, first @ second))

    turn = rotations.from_vector(np.zeros(3))
    if len(knuckles) > 1:
        first, *_, last = knuckles.values()
        turn = roll(np.array([0.0, 1.0, 0.0]), last - first)
    elif thumb:
        by_thumb = roll(sided(side, hand.FRAMES[0, :, 0]), rest[thumb[-1]] - wrist)
        turn = by_thumb if 2 * by_thumb[0] ** 2 - 1 < _SAME_ROLL else turn
    return np.asarray(rotations.to_matrix(turn) @ palm)


def _spans(rig: Clip, rest: Array, chain: list[int], straight: Array) -> list[Array]:
    """Each bone of a finger as a vector. Importers make up the end of a last bone, so that is checked first."""
    spans, tip = list(np.diff(rest[chain], axis=0)), rig.tips[chain[-1]]
    before = spans[-1] if spans else straight
    beyond = rig.offsets[rig.parents == chain[-1]]
    if len(beyond) == 1 and beyond[0] @ before > 0:
        return [*spans, beyond[0]]
    is_aimed = unit(rig.tips[chain[-2]]) @ unit(before) > _AIMED if spans else unit(tip) @ before > _ONWARDS
    return [*spans, tip if is_aimed and tip.any() else before]
