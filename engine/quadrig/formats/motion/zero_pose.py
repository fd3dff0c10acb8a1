"""Give a T-pose to a skeleton whose pose at zero rotation is no standing person, as when every bone lies along X.

The motion is kept exactly. Each joint's frame is turned by a constant, found from two directions in it: along its bone,
and across it. The second comes from the motion: the line of the hips or shoulders, or the hinge of a knee or an elbow.
"""

from dataclasses import replace

import numpy as np

from quadrig.body import humanoid, rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit

_X, _Y, _Z = np.eye(3)
_UPRIGHT, _HANGING, _ALIKE = np.cos(np.radians([25, 50, 25]))  # of the trunk, the legs, and one side with the other
_ON_AXIS = np.cos(np.radians(5))
_FOOT_SNAP = np.cos(np.radians(15))  # rigs often roll a foot's axes, since its bone slopes
_SAMPLES = 300  # frames
_STRAIGHT = 0.03  # the sine of a bend below which a hinge is rather taken from the trunk
_FOOT_SLOPES = np.radians([10, 25, 45])  # from the ankle down to the ball of a flat foot: least, usual and most
_PLANTED = 0.02  # metres above an ankle's lowest


def is_standing(clip: Clip, roles: dict[str, int]) -> bool:
    """Whether the rest pose stands along an axis with its sides alike, as a T-pose and an A-pose do."""
    rest = clip.rest_positions()
    up = unit(humanoid.trunk(rest, roles))
    left = unit(rest[roles["LeftUpLeg"]] - rest[roles["RightUpLeg"]])
    limbs = [[side + part for part in ("UpLeg", "Leg", "Foot", "Arm", "ForeArm", "Hand")] for side in SIDES]
    ours, theirs = unit(np.diff(rest[[[roles[name] for name in side] for side in limbs]], axis=1))
    alike = (ours * (theirs - 2 * np.outer(theirs @ left, left))).sum(axis=1).min() > _ALIKE
    outwards = (rest[roles["LeftArm"]] - rest[roles["RightArm"]]) @ left > 0 and (ours[3:] @ up).max() < _HANGING
    toes = [clip.tips[roles[side + "Foot"]] for side in SIDES]
    forwards = all(toe @ np.cross(left, up) >= 0 for toe in toes)
    return bool(np.abs(up).max() > _UPRIGHT and (ours[:2] @ -up).min() > _HANGING and alike and outwards and forwards)


def with_t_pose(clip: Clip, roles: dict[str, int]) -> Clip:
    """The same motion, on a hierarchy that rests in a T-pose facing -Y."""
    stride = -(-len(clip.root) // _SAMPLES)
    positions, world = replace(clip, root=clip.root[::stride], rotations=clip.rotations[::stride]).world()
    frames = _trunk_frames(clip, roles, positions, world)
    for side, outwards in zip(SIDES, (_X, -_X), strict=True):
        frames |= _limb_frames(clip, roles, positions, world, side, outwards)
    turns = np.empty((len(clip.names), 3, 3))  # from each joint's own axes to the T-pose's
    for joint, parent in enumerate(clip.parents):
        if joint in frames:
            turns[joint] = frames[joint]
        elif parent < 0:  # a reference above the hips
            turns[joint] = np.eye(3)
        else:
            turns[joint] = _follower(clip, roles, joint, turns[parent], world)
    quaternions = rotations.from_matrix(turns)
    above = np.vstack([[1.0, 0, 0, 0], quaternions[clip.parents[1:]]])
    local = rotations.multiply(rotations.multiply(above, clip.rotations), rotations.invert(quaternions))
    offsets = np.einsum("jab,jb->ja", rotations.to_matrix(above), clip.offsets)
    posed = replace(clip, offsets=offsets, tips=np.einsum("jab,jb->ja", turns, clip.tips), rotations=local)
    offsets[0] -= _Z * (posed.rest_positions() + posed.tips)[:, 2].min()
    return replace(posed, rotations=rotations.continuous(local))


def _trunk_frames(clip: Clip, roles: dict[str, int], positions: Array, world: Array) -> dict[int, Array]:
    """The joints from the hips to the head."""
    arms, legs = ([_lineage(clip, roles[side + part]) for side in SIDES] for part in ("Arm", "UpLeg"))
    chest, hips = max({*arms[0]} & {*arms[1]}), max({*legs[0]} & {*legs[1]} & {*arms[0]})
    chain = _lineage(clip, roles["Head"] if chest in _lineage(clip, roles.get("Head", -1)) else chest)
    chain = chain[chain.index(hips) :]
    hip_line, shoulder_line = (unit(positions[:, left[-1]] - positions[:, right[-1]]) for left, right in (legs, arms))
    trunk, frames = humanoid.trunk(positions, roles), {}
    for joint, child in zip(chain, [*chain[1:], None], strict=True):
        bone = clip.tips[joint] if child is None else clip.offsets[child]
        local_trunk = unit(_local(world[:, joint], trunk))
        up = bone if unit(bone) @ local_trunk > _HANGING else local_trunk
        share = min(chain.index(joint) / max(chain.index(chest), 1), 1)
        across = _local(world[:, joint], share * shoulder_line + (1 - share) * hip_line)
        frames[joint] = _frame(up, across, _Z, _X)
    return frames


def _limb_frames(
    clip: Clip, roles: dict[str, int], positions: Array, world: Array, side: str, outwards: Array
) -> dict[int, Array]:
    """One side's collarbone, arm, hand, leg and foot."""
    trunk, frames = unit(humanoid.trunk(positions, roles)), {}
    left = unit(positions[:, roles["LeftUpLeg"]] - positions[:, roles["RightUpLeg"]])
    back = np.cross(trunk, left)
    for parts, along, bends in ((("Arm", "ForeArm", "Hand"), outwards, -1), (("UpLeg", "Leg", "Foot"), -_Z, 1)):
        joints = [roles[side + part] for part in parts]
        bones = np.diff(positions[:, joints], axis=1).swapaxes(0, 1)
        hinge = np.cross(*unit(bones)) + _STRAIGHT * np.cross(unit(bones[0]), bends * back)
        for joint, bone in zip(joints[:2], bones, strict=True):
            own_bone, own_hinge = (_local(world[:, joint], each) for each in (bone, hinge))
            frames[joint] = _frame(own_bone, own_hinge, along, np.cross(along, bends * _Y))
        end, tip = joints[2], clip.tips[joints[2]]
        if bends > 0:
            slope = _foot_slope(positions[:, end, 2], world[:, end] @ tip, trunk)
            forwards = -_Y * np.cos(slope) - _Z * np.sin(slope)
            bone = tip if tip.any() else _local(world[:, end], np.cross(bones[1], hinge))
            frames[end] = _frame(bone, _local(world[:, end], hinge), forwards if tip.any() else -_Y, _X, _FOOT_SNAP)
        else:
            forearm, own_hinge = (_local(world[:, end], each) for each in (bones[1], hinge))
            frames[end] = _hand_frame(clip, end, forearm, own_hinge, along)
    ours, theirs = (_lineage(clip, roles[each + "Arm"]) for each in sorted(SIDES, key=lambda each: each != side))
    if collar := [joint for joint in ours[:-1] if joint not in theirs]:
        bone = _local(world[:, collar[0]], positions[:, ours[-1]] - positions[:, collar[0]])
        if bone.any():
            frames[collar[0]] = _frame(bone, _local(world[:, collar[0]], trunk), outwards, _Z)
    return frames


def _hand_frame(clip: Clip, hand: int, forearm: Array, hinge: Array, outwards: Array) -> Array:
    """Palm down: the thumb is in front. With no thumb, the hand lies as the forearm does on average."""
    children = np.flatnonzero(clip.parents == hand)
    thumbs = [child for child in children if "thumb" in clip.names[child].lower() and clip.offsets[child].any()]
    fingers = clip.offsets[[child for child in children if child not in thumbs]].sum(axis=0)
    bone = next(each for each in (fingers, clip.tips[hand], forearm) if each.any())
    if thumbs and fingers.any():
        return _frame(bone, clip.offsets[thumbs[0]], outwards, -_Y)
    return _frame(bone, hinge, outwards, np.cross(outwards, -_Y))


def _foot_slope(heights: Array, bones: Array, trunk: Array) -> float:
    """How steeply a foot's bone falls while it stands on the floor."""
    planted = (heights < heights.min() + _PLANTED) & (trunk[:, 2] > _HANGING)
    slope = float(np.median(np.arcsin(-unit(bones)[planted, 2]))) if planted.any() else 0.0
    return slope if _FOOT_SLOPES[0] < slope < _FOOT_SLOPES[2] else float(_FOOT_SLOPES[1])


def _follower(clip: Clip, roles: dict[str, int], joint: int, parent_turn: Array, world: Array) -> Array:
    """Any other joint rests in its mean pose against its parent, but with toes level and fingers straight."""
    mean = (world[:, clip.parents[joint]].swapaxes(1, 2) @ world[:, joint]).mean(axis=0)
    left, _, right = np.linalg.svd(mean)
    turn = parent_turn @ left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
    ancestors, bone = _lineage(clip, joint), turn @ clip.tips[joint]
    goals = {"LeftFoot": -_Y, "RightFoot": -_Y, "LeftHand": _X, "RightHand": -_X}
    for role, goal in goals.items():
        if roles[role] in ancestors and bone.any() and "thumb" not in clip.names[joint].lower():
            return humanoid.turn_between(bone, goal) @ turn
    return turn


def _frame(along: Array, across: Array, along_goal: Array, across_goal: Array, snap: float = 0.0) -> Array:
    """The rotation that takes `along` to its goal, and `across` as near as it can to its own.

    A rig that lays a bone along an axis lays its hinges along axes too, which is surer than an average over the motion.
    `across` snaps to the nearest axis if its cosine with that is over `snap`.
    """
    along = unit(along)
    across = across - along * (across @ along)
    if np.abs(along).max() > _ON_AXIS and np.abs(unit(across)).max() > snap:
        axis = np.abs(across).argmax()
        across = np.eye(3)[axis] * np.sign(across[axis])
    turn = humanoid.turn_between(along, along_goal)
    turned = turn @ across
    angle = np.arctan2(np.cross(turned, across_goal) @ along_goal, turned @ across_goal)
    return rotations.to_matrix(rotations.from_vector(angle * along_goal)) @ turn


def _local(orientations: Array, vectors: Array) -> Array:
    """The mean of world `vectors` (frames, 3) in a joint's own axes."""
    return np.einsum("fji,fj->i", orientations, vectors) / len(vectors)


def _lineage(clip: Clip, joint: int) -> list[int]:
    return [*_lineage(clip, int(clip.parents[joint])), joint] if joint >= 0 else []
