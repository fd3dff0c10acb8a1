"""Which of a character's bones plays each of our joints: by the limbs' names, or else by the hierarchy's shape."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quadrig.arrays import Array
from quadrig.body import humanoid
from quadrig.body.clip import Clip
from quadrig.body.skeleton import JOINTS, SIDES
from quadrig.errors import InputError

ROLES = ("Root", *JOINTS)
ARM, LEG = ("Arm", "ForeArm", "Hand"), ("UpLeg", "Leg", "Foot")
REQUIRED = ("Hips", *(side + part for side in SIDES for part in ARM + LEG))
CONTROL = re.compile(r"(?<![a-z])ik|IK|[Pp]ole|[Tt]arget")
_PELVIS = re.compile("(?i)pelvis|hip")
_CLEARLY = 0.04  # of the trunk's length; bones nearer in height than this are level
_REMEDY = "Choose a humanoid armature, or name its bones in the bone map"


def lineage(rig: Clip, bone: int) -> list[int]:
    """The bones from the top of the hierarchy down to this one."""
    return [*lineage(rig, int(rig.parents[bone])), bone] if bone >= 0 else []


def guess(rig: Clip, subject: str) -> dict[str, int]:
    """The bone for each role that the rig has. A bone with no name stands for the scene, and gets no role."""
    rest = rig.rest_positions()
    try:
        named = replace(rig, names=tuple("" if CONTROL.search(name) else name for name in rig.names))
        roles = humanoid.find_roles(named, subject)
    except InputError:
        roles = _limbs_by_shape(rig, rest, subject)
    hips, chest = (_fork(rig, *(roles[side + part] for side in SIDES)) for part in ("UpLeg", "Arm"))
    hips = _fork(rig, hips, chest)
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
        places = {spine[len(spine) // 2]: "Spine1", spine[0]: "Spine", spine[-1]: "Spine2"}
        roles |= {role: bone for bone, role in places.items()}
    roles |= _neck_and_head(rig, rest, roles, chest)
    ankle = rest[roles["LeftFoot"], 2]
    for bone in lineage(rig, hips)[:-1]:
        if rig.names[bone] and rest[bone, 2] < (ankle + rest[hips, 2]) / 2:
            roles.setdefault("Root", bone)
    check(rig, roles, subject)
    return roles


def check(rig: Clip, roles: dict[str, int], subject: str) -> None:
    """Refuse a map that lacks a required bone, uses one twice, or has a limb out of order."""
    if missing := [role for role in REQUIRED if role not in roles]:
        raise InputError(subject, f"no bone was found for {', '.join(missing)}", _REMEDY)
    bones, rest = list(roles.values()), rig.rest_positions()
    if twice := sorted({rig.names[bone] for bone in bones if bones.count(bone) > 1}):
        raise InputError(subject, f"{', '.join(twice)} is mapped more than once", _REMEDY)
    chains = [["Root", "Hips", *(side + part for part in limb)] for side in SIDES for limb in (ARM, LEG)]
    for chain in chains:
        mapped = [roles[role] for role in chain if role in roles]
        for upper, lower in pairwise(mapped):
            if upper not in lineage(rig, lower) or (upper in mapped[-3:] and (rest[upper] == rest[lower]).all()):
                raise InputError(subject, f"{rig.names[lower]} is not further along than {rig.names[upper]}", _REMEDY)


def _fork(rig: Clip, first: int, second: int) -> int:
    return max(set(lineage(rig, first)) & set(lineage(rig, second)))


def _trunk_ends(rig: Clip, rest: Array, roles: dict[str, int], hips: int, chest: int) -> tuple[int, int]:
    """The pelvis and chest, from the bones where limbs fork. A Biped's fork a bone higher: at its spine and neck."""
    below, margin = int(rig.parents[hips]), _CLEARLY * np.linalg.norm(humanoid.trunk(rest, roles))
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
    lines = [line[depth:] for i in range(len(rest)) if chest in (line := lineage(rig, i))[:-1] and not arms & {*line}]
    if not lines:
        return {}
    line = next((line for line in lines if line[-1] == head), []) or max(lines, key=lambda x: rest[x[-1], 2])[:2]
    if head is None and (rig.parents == line[0]).sum() > 3:  # what a face hangs from is the head
        line = line[:1]
    return {"Head": line[-1]} | ({"Neck": line[0]} if len(line) > 1 else {})


def _limbs_by_shape(rig: Clip, rest: Array, subject: str) -> dict[str, int]:
    """Limbs are mirrored pairs of chains; of each, the two long bones in a row. The rig stands along Z."""
    count, size = len(rest), float(np.ptp(rest[1:], axis=0).max()) if len(rest) > 1 else 0.0
    lengths, lines = np.linalg.norm(rig.offsets, axis=-1), [lineage(rig, i) for i in range(count)]
    limbs = [limb[::-1] for i in range(count) if len(limb := humanoid.limb_ending(rig, i)) == 3]
    spans = np.array([np.linalg.norm(np.diff(rest[limb], axis=0), axis=-1) for limb in limbs]).reshape(-1, 2)
    pairs = []
    for i in np.flatnonzero(spans.min(axis=1) > 0.05 * size):
        for j in np.flatnonzero(np.abs(spans[:i] - spans[i]).max(axis=1, initial=0) < 0.02 * size):
            one, other = limbs[i], limbs[j]
            fork = _fork(rig, one[2], other[2])
            level = np.abs(rest[one, 2] - rest[other, 2]).max() < 0.05 * size
            reach = lengths[[b for b in lines[one[0]] if b > fork]].sum()
            if level and fork < min(one[0], other[0]) and reach < 1.5 * spans[i].sum():
                pairs.append((float(spans[i].prod()), one, other))
    pairs.sort(reverse=True)
    middle = (rest[1:, 2].min() + rest[1:, 2].max()) / 2 if pairs else 0.0
    hanging = [p for p in pairs if (np.diff(rest[p[1], 2]) < -0.03 * size).all()]  # unlike a foot's roll controls
    legs = next((p[1:] for p in hanging if rest[p[1][2], 2] < middle - 0.1 * size), None)
    arms = next((p[1:] for p in pairs if legs and rest[p[1][0], 2] > rest[legs[0][0], 2] + 0.12 * size), None)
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
