"""Maps our joints (roles) to a character's bones: by bone names, or else by the shape of the hierarchy."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quadrig.body import humanoid
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGERS, SIDES, WITH_FINGERS
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

ROLES = ("Root", *WITH_FINGERS.joints)
ARM, LEG = ("Arm", "ForeArm", "Hand"), ("UpLeg", "Leg", "Foot")
REQUIRED = ("Hips", *(side + part for side in SIDES for part in ARM + LEG))
CONTROL = re.compile(r"(?<![a-z])ik|IK|[Pp]ole|[Tt]arget")
_PELVIS = re.compile("(?i)pelvis|hip")
_HEIGHT_MARGIN = 0.04  # of the trunk's length; bones closer in height than this count as level
_MAX_NECK_CHILDREN = 3  # children; a bone with more is a head, with facial bones
# For limbs that are recognised by shape, as fractions of the rig's longest side:
_LONG_BONE = 0.05  # an upper or lower limb is longer, and a finger's bone shorter
_SAME_LENGTH, _SAME_HEIGHT = 0.02, 0.05  # between the two limbs of a pair
_MIN_LEG_DROP = 0.03  # by which each joint of a leg is below the last, unlike a foot's roll controls
_ANKLE_BELOW_MIDDLE, _SHOULDER_ABOVE_HIP = 0.1, 0.12
_FAR_FROM_TRUNK = 1.5  # times a limb's own length; a pair that starts further out is of fingers or toes
_REMEDY = "Choose a humanoid armature, or name its bones in the bone map"


def lineage(rig: Clip, bone: int) -> list[int]:
    """The bone's ancestors from the root down, and the bone itself."""
    return [*lineage(rig, int(rig.parents[bone])), bone] if bone >= 0 else []


def fork(rig: Clip, first: int, second: int) -> int:
    """The lowest common ancestor of two bones."""
    return max(set(lineage(rig, first)) & set(lineage(rig, second)))


def limbs(roles: dict[str, int]) -> list[list[int]]:
    """The three joints of the left and the right leg, then of the arms."""
    return [[roles[side + part] for part in limb] for limb in (LEG, ARM) for side in SIDES]


def leg_length(positions: Array, roles: dict[str, int]) -> float:
    """From hip to ankle, along the bones, for `positions` (joints, 3)."""
    return float(np.linalg.norm(np.diff(positions[limbs(roles)[:2]], axis=1), axis=-1).sum() / 2)


def guess(rig: Clip, subject: str) -> dict[str, int]:
    """The bone for each role of the body that the rig has. A bone with no name stands for the scene, and gets none."""
    rest = rig.rest_positions()
    try:
        named = replace(rig, names=tuple("" if CONTROL.search(name) else name for name in rig.names))
        roles = humanoid.find_roles(named, subject)
    except InputError:
        roles = _limbs_by_shape(rig, rest, subject)
    hips, chest = (fork(rig, *(roles[side + part] for side in SIDES)) for part in ("UpLeg", "Arm"))
    hips = fork(rig, hips, chest)
    for side in SIDES:
        if collar := lineage(rig, roles[side + "Arm"])[len(lineage(rig, chest)) : -1]:
            roles[side + "Shoulder"] = collar[0]
        foot = roles[side + "Foot"]
        toes = [int(i) for i in np.flatnonzero(rig.parents == foot) if not re.search("(?i)end|heel", rig.names[i])]
        if toes:
            roles[side + "ToeBase"] = max(toes, key=lambda toe: float(np.linalg.norm(rig.offsets[toe])))
    hips, chest = _trunk_ends(rig, rest, roles, hips, chest)
    if rig.names[hips]:
        roles["Hips"] = hips
    if spine := lineage(rig, chest)[len(lineage(rig, hips)) :]:
        spine_roles = {spine[len(spine) // 2]: "Spine1", spine[0]: "Spine", spine[-1]: "Spine2"}
        roles |= {role: bone for bone, role in spine_roles.items()}
    roles |= _neck_and_head(rig, rest, roles, chest)
    ankle = rest[roles["LeftFoot"], 2]
    for bone in lineage(rig, hips)[:-1]:
        if rig.names[bone] and rest[bone, 2] < (ankle + rest[hips, 2]) / 2:
            roles.setdefault("Root", bone)
    check(rig, roles, subject)
    return roles


def check(rig: Clip, roles: dict[str, int], subject: str) -> None:
    """Refuse a map that lacks a required bone, uses one twice, or has a limb or a finger out of order."""
    if missing := [role for role in REQUIRED if role not in roles]:
        raise InputError(subject, f"no bone was found for {', '.join(missing)}", _REMEDY)
    bones, rest = list(roles.values()), rig.rest_positions()
    if twice := sorted({rig.names[bone] for bone in bones if bones.count(bone) > 1}):
        raise InputError(subject, f"{', '.join(twice)} is mapped more than once", _REMEDY)
    chains = [["Root", "Hips", *(side + part for part in limb)] for side in SIDES for limb in (ARM, LEG)]
    fingers = [[f"{side}Hand", *(f"{side}Hand{finger}{n}" for n in "123")] for side in SIDES for finger in FINGERS]
    for chain in chains + fingers:
        mapped = [roles[role] for role in chain if role in roles]
        for upper, lower in pairwise(mapped):
            has_no_length = chain in chains and upper in mapped[-3:] and (rest[upper] == rest[lower]).all()
            if upper not in lineage(rig, lower) or has_no_length:
                raise InputError(subject, f"{rig.names[lower]} is not further along than {rig.names[upper]}", _REMEDY)


def _trunk_ends(rig: Clip, rest: Array, roles: dict[str, int], hips: int, chest: int) -> tuple[int, int]:
    """The pelvis and chest, from the bones where the limbs branch. A 3ds Max Biped's branch one bone higher."""
    below, margin = int(rig.parents[hips]), _HEIGHT_MARGIN * np.linalg.norm(humanoid.trunk(rest, roles))
    if below >= 0 and rig.names[below] and not _PELVIS.search(rig.names[hips]):
        thighs = rest[[roles[side + "UpLeg"] for side in SIDES]].mean(axis=0)
        nearer = 2 * np.linalg.norm(rest[below] - thighs) + margin < rest[hips, 2] - thighs[2]
        if nearer or ("spine" in rig.names[hips].lower() and _PELVIS.search(rig.names[below])):
            hips = below
    shoulders = [roles[side + part] for side in SIDES for part in ("Shoulder", "Arm") if side + part in roles]
    above = rest[chest, 2] > rest[shoulders, 2].max() + margin and hips in lineage(rig, chest)[:-2]
    if "neck" in rig.names[chest].lower() or (above and not re.search("(?i)spine|chest", rig.names[chest])):
        chest = int(rig.parents[chest])
    return hips, chest


def _neck_and_head(rig: Clip, rest: Array, roles: dict[str, int], chest: int) -> dict[str, int]:
    depth, head = len(lineage(rig, chest)), roles.pop("Head", None)
    arms = {roles.get(side + "Shoulder", roles[side + "Arm"]) for side in SIDES}
    chains = [path[depth:] for i in range(len(rest)) if chest in (path := lineage(rig, i))[:-1] and not arms & {*path}]
    if not chains:
        return {}
    chain = next((chain for chain in chains if chain[-1] == head), []) or max(chains, key=lambda x: rest[x[-1], 2])[:2]
    if head is None and (rig.parents == chain[0]).sum() > _MAX_NECK_CHILDREN:
        chain = chain[:1]
    return {"Head": chain[-1]} | ({"Neck": chain[0]} if len(chain) > 1 else {})


def _mirrored_pairs(rig: Clip, rest: Array, size: float) -> list[tuple[list[int], list[int]]]:
    """Pairs of three-joint chains of equal length and height that start near their common ancestor; largest first."""
    lengths = np.linalg.norm(rig.offsets, axis=-1)
    limbs = [limb[::-1] for end in range(len(rest)) if len(limb := humanoid.limb_ending(rig, end)) == 3]
    spans = np.array([np.linalg.norm(np.diff(rest[limb], axis=0), axis=-1) for limb in limbs]).reshape(-1, 2)
    pairs = []
    for i in np.flatnonzero(spans.min(axis=1) > _LONG_BONE * size):
        for j in np.flatnonzero(np.abs(spans[:i] - spans[i]).max(axis=1, initial=0) < _SAME_LENGTH * size):
            one, other = limbs[i], limbs[j]
            ancestor = fork(rig, one[2], other[2])
            level = np.abs(rest[one, 2] - rest[other, 2]).max() < _SAME_HEIGHT * size
            reach = lengths[[bone for bone in lineage(rig, one[0]) if bone > ancestor]].sum()
            if level and ancestor < min(one[0], other[0]) and reach < _FAR_FROM_TRUNK * spans[i].sum():
                pairs.append((float(spans[i].prod()), one, other))
    return [(one, other) for _, one, other in sorted(pairs, reverse=True)]


def _limbs_by_shape(rig: Clip, rest: Array, subject: str) -> dict[str, int]:
    """The legs are the largest pair that hangs low, and the arms the largest above them. The rig stands along Z."""
    size, heights = float(np.ptp(rest[1:], axis=0).max()) if len(rest) > 1 else 0.0, rest[:, 2]
    pairs = _mirrored_pairs(rig, rest, size)
    middle = (heights[1:].min() + heights[1:].max()) / 2 if pairs else 0.0

    def is_leg(limb: list[int]) -> bool:
        hangs = (np.diff(heights[limb]) < -_MIN_LEG_DROP * size).all()
        return bool(hangs and heights[limb[2]] < middle - _ANKLE_BELOW_MIDDLE * size)

    legs = next((pair for pair in pairs if is_leg(pair[0])), None)
    lowest_shoulder = heights[legs[0][0]] + _SHOULDER_ABOVE_HIP * size if legs else np.inf
    arms = next((pair for pair in pairs if heights[pair[0][0]] > lowest_shoulder), None)
    if legs is None or arms is None:
        missing = ", ".join(side + part for side in SIDES for part in (ARM if legs else ARM + LEG))
        raise InputError(subject, f"it does not look humanoid: no bone was found for {missing}", _REMEDY)
    ankles = [leg[2] for leg in legs]
    forward = rig.tips[ankles].sum(axis=0)
    if (toes := np.isin(rig.parents, ankles)).any():
        forward = rig.offsets[toes].sum(axis=0)
    left = np.cross((0, 0, 1), forward)
    roles: dict[str, int] = {}
    for parts, pair in ((ARM, arms), (LEG, legs)):
        for side, limb in zip(SIDES, sorted(pair, key=lambda limb: -rest[limb[0]] @ left), strict=True):
            roles |= {side + part: bone for part, bone in zip(parts, limb, strict=True)}
    return roles
