"""The rotations by which a character copies a motion that has another rest pose and other spine bones."""

import numpy as np

from quadrig.animation.bone_map import ARM, LEG
from quadrig.body import humanoid, rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import JOINTS, SIDES
from quadrig.core.arrays import Array

_LEANING = 0.95  # the cosine of 18 degrees; a trunk nearer than that to an axis is meant to stand along it


def standing_axes(rest: Array, roles: dict[str, int]) -> Array:
    """(3, 3) whose columns are a rest pose's left, back and up. Up snaps to a world axis if it is near one."""
    trunk, left = humanoid.trunk(rest, roles), rest[roles["LeftUpLeg"]] - rest[roles["RightUpLeg"]]
    up = trunk / np.linalg.norm(trunk)
    if np.abs(up).max() > _LEANING:
        up = np.eye(3)[np.abs(up).argmax()] * np.sign(up)
    left = left - up * (left @ up)
    left /= np.linalg.norm(left)
    return np.column_stack([left, np.cross(up, left), up])


def matched_rotations(
    clip: Clip, source: dict[str, int], orientations: Array, rest: Array, roles: dict[str, int], axes: Array
) -> dict[str, Array]:
    """Each body role's world rotation: its alignment with the source's rest pose, then the source's rotation."""
    source_rest = clip.rest_positions()
    source_axes = standing_axes(source_rest, source)
    facing = source_axes @ axes.T
    alignments = dict.fromkeys(roles, facing)
    for side in SIDES:
        for limb in (ARM, LEG):
            alignment = facing
            for upper, lower in ((side + limb[0], side + limb[1]), (side + limb[1], side + limb[2])):
                current = alignment @ (rest[roles[lower]] - rest[roles[upper]])
                wanted = source_rest[source[lower]] - source_rest[source[upper]]
                alignments[upper] = alignments[lower] = alignment = humanoid.turn_between(current, wanted) @ alignment
        # A character's sole is flat at rest, but some files rest with their legs splayed, feet and all.
        leg = source_rest[source[side + "Foot"]] - source_rest[source[side + "UpLeg"]]
        splay = humanoid.turn_between(-source_axes[:, 2], leg - source_axes[:, 1] * (leg @ source_axes[:, 1]))
        alignments[side + "Foot"] = alignments[side + "ToeBase"] = splay @ facing
    shared = [role for role in roles if role in source and role in JOINTS]
    return {role: rotations.from_matrix(orientations[:, source[role]] @ alignments[role]) for role in shared}


def with_unmapped_bones(goals: dict[int, Array], parents: Array, roles: dict[str, int]) -> Array:
    """(frames, bones, 4) world rotations. Unmapped spine and neck bones share the bend; others follow parents."""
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
