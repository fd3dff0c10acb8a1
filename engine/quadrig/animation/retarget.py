"""A person's motion on a character of other proportions and another rest pose."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.bone_map import ARM, LEG
from quadrig.animation.foot_lock import lock_feet
from quadrig.animation.heading import heading_of
from quadrig.animation.twist import share_twist
from quadrig.arrays import Array
from quadrig.body import humanoid, rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES

_UP = np.array([0.0, 0.0, 1.0])
_LIFT_SPAN = 0.15  # seconds either side over which the body rises to keep its hands out of the floor
_SAME_PLACE = 0.02  # of the leg's length; an IK bone that rests this near a hand or foot stands for it


@dataclass(frozen=True)
class Retargeted:
    """The bones that move, each in its parent's frame with the world's axes at rest."""

    turns: dict[str, Array]  # (frames, 4)
    shifts: dict[str, Array]  # (frames, 3) metres from rest


def retarget(clip: Clip, contacts: Array, rig: Clip, roles: dict[str, int], *, in_place: bool = False) -> Retargeted:
    """`rig` is a character at rest, in the world; feet are locked wherever `contacts` (frames, 2, 2) say."""
    source, rest = bone_map.guess(clip, "the motion"), rig.rest_positions()
    hips, root = roles["Hips"], roles.get("Root")
    bones = sorted({bone for end in roles.values() for bone in bone_map.lineage(rig, end) if bone >= hips})
    bones = [bone for bone in bones if hips in bone_map.lineage(rig, bone)]
    own = {role: bones.index(bone) for role, bone in roles.items() if bone in bones}
    parents = np.array([-1] + [bones.index(rig.parents[bone]) for bone in bones[1:]])
    axes, positions, turns = _axes(rest, roles), *clip.world()
    goals = _goals(clip, source, turns, rest, roles, axes)
    world = _spread({own[role]: goal for role, goal in goals.items() if role in own}, parents, own)
    local = np.concatenate([world[:, :1], rotations.multiply(rotations.invert(world[:, parents[1:]]), world[:, 1:])], 1)
    names, still = tuple(rig.names[bone] for bone in bones), np.zeros((len(local), 3))
    moved = Clip(names, parents, rig.offsets[bones], rig.tips[bones], clip.fps, still, local)

    legs, source_legs = ([[of[side + part] for part in LEG] for side in SIDES] for of in (own, source))
    length = np.linalg.norm(np.diff(rest[bones][legs], axis=1), axis=-1).sum() / 2
    scale = length / (np.linalg.norm(np.diff(positions[0][source_legs], axis=1), axis=-1).sum() / 2)
    ankles, floor = positions[:, source_legs][:, :, 2, 2], _floor(rig, rest, roles, length)
    flat = contacts.all(axis=-1)
    level = np.quantile(ankles[flat], 0.25) if flat.any() else np.quantile(ankles.min(axis=1), 0.05)
    path = scale * (positions[:, source_legs][:, :, 0].mean(axis=1) - level * _UP)
    path += (*rest[0, :2], rest[roles["LeftFoot"], 2])
    moved = replace(moved, root=path - moved.world()[0][:, legs][:, :, 0].mean(axis=1))
    moved = _above_floor(moved, [own[role] for role in ("LeftHand", "RightHand", "Head") if role in own], floor)
    if contacts.any() and len(local) > 1:
        moved = lock_feet(moved, legs, _soles(rest, roles, axes, floor, length), contacts, floor)

    result = _with_twist(moved, bones, rig, roles)
    if floor < min(rest[0, 2], 0):  # a rig that rests below the ground is stood on it
        moved = replace(moved, root=moved.root - floor * _UP)
    home = rest[hips] if np.linalg.norm((rest[hips] - rest[0])[:2]) < length else rest[0]
    travel = (moved.root - home) * (1, 1, 0)
    place = moved.root - travel if in_place else moved.root
    if root is None or in_place:
        shifts = {names[0]: place - rest[hips]}
        if root is not None:
            result[rig.names[root]], shifts[rig.names[root]] = np.tile([1.0, 0, 0, 0], (len(local), 1)), still
        return _with_ik_bones(Retargeted(result, shifts), rig, roles, length)
    heading = heading_of(result[names[0]], clip.fps)
    result |= {rig.names[root]: heading, names[0]: rotations.multiply(rotations.invert(heading), result[names[0]])}
    within = np.einsum("fji,fj->fi", rotations.to_matrix(heading), place - travel - rest[root])
    shifts = {rig.names[root]: travel, names[0]: within - (rest[hips] - rest[root])}
    return _with_ik_bones(Retargeted(result, shifts), rig, roles, length)


def _with_twist(moved: Clip, bones: list[int], rig: Clip, roles: dict[str, int]) -> dict[str, Array]:
    """The turn within its parent of each of the rig's `bones`, which `moved` animates, and of its twist bones."""
    world = {bones[0]: moved.rotations[:, 0]}
    for joint, bone in enumerate(bones[1:], start=1):
        world[bone] = rotations.multiply(world[rig.parents[bone]], moved.rotations[:, joint])
    world = share_twist(rig, roles, world)
    return {
        rig.names[bone]: rotations.multiply(rotations.invert(world[rig.parents[bone]]), turn)
        if bone != bones[0]
        else turn
        for bone, turn in world.items()
    }


def _with_ik_bones(motion: Retargeted, rig: Clip, roles: dict[str, int], leg: float) -> Retargeted:
    """With Unreal's `ik_` bones riding on the hands and feet, where a game's IK expects to find them."""
    rest, turns, shifts = rig.rest_positions(), dict(motion.turns), dict(motion.shifts)
    ends = [roles[side + part] for side in SIDES for part in ("Hand", "Foot")]

    def placed(bone: int) -> tuple[Array, Array]:
        place, turn = np.zeros(3), np.eye(3)
        for link in bone_map.lineage(rig, bone):
            place = place + np.einsum("...ij,...j->...i", turn, rig.offsets[link] + shifts.get(rig.names[link], 0))
            turn = turn @ rotations.to_matrix(turns[rig.names[link]]) if rig.names[link] in turns else turn
        return place, turn

    for bone, name in enumerate(rig.names):
        gaps = np.linalg.norm(rest[ends] - rest[bone], axis=-1)
        if name.lower().startswith("ik_") and name not in turns and gaps.min() < _SAME_PLACE * leg:
            end = ends[gaps.argmin()]
            (place, turn), (origin, frame) = placed(end), placed(rig.parents[bone])
            place = place + turn @ (rest[bone] - rest[end])
            turns[name] = rotations.from_matrix(frame.swapaxes(-1, -2) @ turn)
            shifts[name] = np.einsum("...ji,...j->...i", frame, place - origin) - rig.offsets[bone]
    return Retargeted(turns, shifts)


def _axes(rest: Array, roles: dict[str, int]) -> Array:
    """(3, 3) whose columns are a rest pose's left, back and up. A trunk that only leans stands along an axis."""
    trunk, left = humanoid.trunk(rest, roles), rest[roles["LeftUpLeg"]] - rest[roles["RightUpLeg"]]
    up = trunk / np.linalg.norm(trunk)
    if np.abs(up).max() > 0.95:
        up = np.eye(3)[np.abs(up).argmax()] * np.sign(up)
    left = left - up * (left @ up)
    left /= np.linalg.norm(left)
    return np.column_stack([left, np.cross(up, left), up])


def _goals(
    clip: Clip, source: dict[str, int], turns: Array, rest: Array, roles: dict[str, int], axes: Array
) -> dict[str, Array]:
    """Each role's turn in the world: first into the source's rest pose, then as the source turns."""
    theirs = clip.rest_positions()
    their_axes = _axes(theirs, source)
    facing = their_axes @ axes.T
    fits = dict.fromkeys(roles, facing)
    for side in SIDES:
        for limb in (ARM, LEG):
            fit = facing
            for upper, lower in ((side + limb[0], side + limb[1]), (side + limb[1], side + limb[2])):
                ours, wanted = rest[roles[lower]] - rest[roles[upper]], theirs[source[lower]] - theirs[source[upper]]
                fits[upper] = fits[lower] = fit = humanoid.turn_between(fit @ ours, wanted) @ fit
        # A character's sole is flat at rest, but some files rest with their legs splayed, feet and all.
        leg = theirs[source[side + "Foot"]] - theirs[source[side + "UpLeg"]]
        splay = humanoid.turn_between(-their_axes[:, 2], leg - their_axes[:, 1] * (leg @ their_axes[:, 1]))
        fits[side + "Foot"] = fits[side + "ToeBase"] = splay @ facing
    shared = [role for role in roles if role in source and role != "Root"]
    return {role: rotations.from_matrix(turns[:, source[role]] @ fits[role]) for role in shared}


def _spread(goals: dict[int, Array], parents: Array, roles: dict[str, int]) -> Array:
    """(frames, bones, 4) world turns. Spare bones of the spine and neck share the bend; others follow their parent."""
    for role in ("Spine", "Spine1", "Spine2", "Head"):
        if (end := roles.get(role, 0)) and end in goals:
            between, start = [], parents[end]
            while start not in goals:
                between.append(start)
                start = parents[start]
            bend = rotations.to_vector(rotations.multiply(goals[start], rotations.invert(goals[end])))
            for step, bone in enumerate(between, start=1):
                goals[bone] = rotations.multiply(rotations.from_vector(bend * step / (len(between) + 1)), goals[end])
    world: list[Array] = []
    for bone, parent in enumerate(parents):
        world.append(goals[bone] if bone in goals else world[parent])
    return np.stack(world, axis=1)


def _floor(rig: Clip, rest: Array, roles: dict[str, int], leg: float) -> float:
    """The height on which the character stands: its origin's or the world's, if its feet are there."""
    lowest = float(rest[[roles["LeftFoot"], roles.get("LeftToeBase", roles["LeftFoot"])], 2].min())
    return next((z for z in (float(rig.offsets[0, 2]), 0.0) if -0.03 * leg < lowest - z < 0.25 * leg), lowest)


def _above_floor(clip: Clip, joints: list[int], floor: float) -> Clip:
    """The clip raised wherever `joints` would sink: scaled by its legs, a long trunk overshoots in a handstand."""
    depth = np.maximum(floor - clip.world()[0][:, joints, 2].min(axis=1), 0)
    reach = max(round(_LIFT_SPAN * clip.fps), 1)
    window, padded = np.hanning(2 * reach + 1), np.pad(depth, 2 * reach, mode="edge")
    deepest = np.lib.stride_tricks.sliding_window_view(padded, len(window)).max(axis=1)
    return replace(clip, root=clip.root + np.outer(np.convolve(deepest, window / window.sum(), "valid"), _UP))


def _soles(rest: Array, roles: dict[str, int], axes: Array, floor: float, leg: float) -> Array:
    soles = []
    for side in SIDES:
        ankle, toe = rest[roles[side + "Foot"]], roles.get(side + "ToeBase")
        ahead, down = -0.16 * leg * axes[:, 1] if toe is None else rest[toe] - ankle, (floor - ankle[2]) * _UP
        soles.append([down - 0.3 * ahead * (1, 1, 0), down + ahead * (1, 1, 0)])
    return np.array(soles)
