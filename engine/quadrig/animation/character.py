"""What retargeting knows of a character: the bones that move, its floor, and the parts of its skin."""

from dataclasses import dataclass

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.bone_map import ARM, LEG
from quadrig.animation.contacts import HAND, HEEL
from quadrig.animation.limb_ik import rotated, swing_between
from quadrig.animation.matching import standing_axes
from quadrig.animation.skin import DIRECTIONS, Skin, rigid_skin
from quadrig.animation.twist import twist_bones
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit

PARTS = ("LeftFoot", "RightFoot", "LeftHand", "RightHand", "LeftLeg", "RightLeg", "Hips", "rest")
"""The parts of the skin that may be on the floor, named after the joints that they surround. Limbs' ends come first."""
_UP = np.array([0.0, 0.0, 1.0])
# Fractions of the leg's length:
_SOLES = (-0.03, 0.25)  # how far above its floor a foot's lowest joint may rest
_OFF_FLOOR = 0.25  # how far from its floor a mesh's soles may rest
_FOOT = 0.16  # from the ankle to the ball, for a rig with no toes
_RADII = {"Hand": 0.03, "Leg": 0.06, "Hips": 0.12, "Head": 0.1}  # of the flesh around a joint that has no mesh
_NEAR_END = 0.6  # of a shin or forearm; skin further along goes with the foot or hand


@dataclass(frozen=True)
class Character:
    """Joints are numbered as in `bones`. Lengths are metres, and vectors are in the world, at rest."""

    bones: list[int]  # of the whole rig: the hips, and every bone on the way to one with a role; parents first
    roles: dict[str, int]
    rest: Array  # (joints, 3)
    axes: Array  # (3, 3) columns: left, back and up
    leg: float  # its length
    sole_height: float  # of its soles at rest
    floor: float  # the height that it is to stand on
    mesh: Skin  # the outermost vertices of its meshes, if it has any
    parts: tuple[Skin, ...]  # one for each of `PARTS`, made up from the joints where there is no mesh

    @property
    def limbs(self) -> list[list[int]]:
        """The left and right leg, then the arms."""
        return bone_map.limbs(self.roles)

    def spine(self, clip: Clip) -> list[int]:
        """The joints of a `clip` of these bones that bend the chest and not the legs, from the lowest."""
        carry_legs = {joint for leg in self.limbs[:2] for joint in bone_map.lineage(clip, leg[0])}
        return [joint for joint in bone_map.lineage(clip, self.roles.get("Spine2", 0)) if joint not in carry_legs]

    def lowest(self, positions: Array, matrices: Array) -> Array:
        """(frames, parts) how far each part is above the floor, given `Clip.world()`."""
        heights = (part.posed(self.rest, positions[..., 2:], matrices[..., 2:, :]) for part in self.parts)
        return np.column_stack([part.min(axis=(1, 2)) for part in heights]) - self.floor

    def sole(self, side: str) -> Array:
        """(2, 3) from the ankle to the heel and the ball, on the floor."""
        return _sole(self.rest, self.roles, side, self.axes, self.sole_height)

    def hand_mesh(self, side: str) -> Skin:
        """The vertices of one hand and its fingers."""
        return self.mesh.only(np.isin(self.mesh.joints[:, 0], _hand_joints(self.roles, side)))

    def hand(self, side: str) -> tuple[Array, Array]:
        """From the wrist to the fingertips, and the way that the palm faces: down, if the arm were held out."""
        wrist = self.rest[self.roles[side + "Hand"]]
        along = unit(wrist - self.rest[self.roles[side + "ForeArm"]])
        points = self.hand_mesh(side).points
        length = ((points - wrist) @ along).max() if len(points) else HAND * self.leg
        outwards = self.axes[:, 0] * (1 if side == "Left" else -1)
        return along * max(length, _RADII["Hand"] * self.leg), rotated(swing_between(outwards, along), -self.axes[:, 2])


def describe(rig: Clip, roles: dict[str, int], skin: Skin | None) -> Character:
    """`rig` is the whole skeleton at rest, whose first joint is the object's origin; `skin` is bound to it."""
    chains = (bone_map.lineage(rig, end) for end in roles.values())
    bones = sorted({bone for chain in chains if roles["Hips"] in chain for bone in chain[chain.index(roles["Hips"]) :]})
    index = {role: bones.index(bone) for role, bone in roles.items() if bone in bones}
    rest = rig.rest_positions()[bones]
    axes, leg = standing_axes(rest, index), bone_map.leg_length(rest, index)
    skin = skin or rigid_skin(np.zeros((0, 3)), np.zeros(0, int))
    mesh = skin.rebound(_carriers(rig, roles, bones)).outermost()
    sole_height, floor = _heights(mesh, rest, index, float(rig.offsets[0, 2]), leg)
    meshed = _part_of(mesh, rest, index)
    flesh = _flesh(rest, index, axes, sole_height, leg)
    guessed = _part_of(flesh, rest, index)
    parts = (mesh.only(meshed == n) if n in meshed else flesh.only(guessed == n) for n in range(len(PARTS)))
    return Character(bones, index, rest, axes, leg, sole_height, floor, mesh, tuple(parts))


def _hand_joints(roles: dict[str, int], side: str) -> list[int]:
    return [joint for role, joint in roles.items() if role.startswith(side + "Hand")]


def _carriers(rig: Clip, roles: dict[str, int], bones: list[int]) -> Array:
    """For each bone of the rig, the joint that it moves with; -1 for none."""
    carriers, twisting = np.full(len(rig.names), -1), twist_bones(rig, roles)
    wrists = [bones.index(roles[side + "Hand"]) for side in SIDES]
    for bone, parent in enumerate(rig.parents[1:], start=1):
        in_palm = bone not in roles.values() and carriers[parent] in wrists  # such as a metacarpal
        leader = twisting.get(bone, bone if bone in bones and not in_palm else None)
        carriers[bone] = carriers[parent] if leader is None else bones.index(leader)
    return carriers


def _heights(mesh: Skin, rest: Array, roles: dict[str, int], origin: float, leg: float) -> tuple[float, float]:
    """The soles' height at rest, and the floor: the height of the object's origin if it stands on that, or else 0."""
    feet = [roles[side + part] for side in SIDES for part in ("Foot", "ToeBase") if side + part in roles]
    if (on_feet := np.isin(mesh.joints[:, 0], feet)).any():
        soles = float(mesh.points[on_feet, 2].min())
    else:
        lowest = float(rest[feet, 2].min())
        soles = next((z for z in (origin, 0.0) if _SOLES[0] < (lowest - z) / leg < _SOLES[1]), lowest)
    return soles, origin if abs(soles - origin) < min(abs(soles), _OFF_FLOOR * leg) else 0.0


def _sole(rest: Array, roles: dict[str, int], side: str, axes: Array, height: float) -> Array:
    ankle, toe = rest[roles[side + "Foot"]], roles.get(side + "ToeBase")
    ahead = -_FOOT * bone_map.leg_length(rest, roles) * axes[:, 1] if toe is None else rest[toe] - ankle
    return np.outer((-HEEL, 1), ahead * (1, 1, 0)) + (height - ankle[2]) * _UP


def _flesh(rest: Array, roles: dict[str, int], axes: Array, sole_height: float, leg: float) -> Skin:
    """Soles, and balls around the other joints that may touch the floor."""
    points = {roles[s + "Foot"]: rest[roles[s + "Foot"]] + _sole(rest, roles, s, axes, sole_height) for s in SIDES}
    radii = {side + part: radius for part, radius in _RADII.items() for side in ("", *SIDES)}
    radii |= {side + "Arm": _RADII["Leg"] for side in SIDES}
    for role in radii.keys() & roles.keys():
        points[roles[role]] = rest[roles[role]] + radii[role] * leg * DIRECTIONS
    joints = sorted(points)
    counts = [len(points[joint]) for joint in joints]
    return rigid_skin(np.concatenate([points[joint] for joint in joints]), np.repeat(joints, counts))


def _part_of(skin: Skin, rest: Array, roles: dict[str, int]) -> Array:
    """(vertices,) each one's index in `PARTS`."""
    joints, parts = skin.joints[:, 0], np.full(len(skin.points), len(PARTS) - 1)

    def assign(start: str, stop: str, before: str, after: str, split: float) -> None:
        span = rest[roles[stop]] - rest[roles[start]]
        along = (skin.points - rest[roles[start]]) @ span / (span @ span)
        on = joints == roles[start]
        parts[on] = np.where(along[on] < split, PARTS.index(before), PARTS.index(after))

    parts[joints == roles["Hips"]] = PARTS.index("Hips")
    for side in SIDES:
        (hip, knee, ankle), (_, elbow, wrist) = ([side + part for part in limb] for limb in (LEG, ARM))
        assign(hip, knee, "Hips", knee, 0.5)
        assign(knee, ankle, knee, ankle, _NEAR_END)
        assign(elbow, wrist, "rest", wrist, _NEAR_END)
        parts[np.isin(joints, [roles[ankle], roles.get(side + "ToeBase", -1)])] = PARTS.index(ankle)
        parts[np.isin(joints, _hand_joints(roles, side))] = PARTS.index(wrist)
    return parts
