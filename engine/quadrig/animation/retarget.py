"""Retargeting: a person's motion on a character with other proportions and another rest pose."""

from dataclasses import dataclass, field, replace

import numpy as np

from quadrig.animation import bone_map, looping
from quadrig.animation.character import Character, describe
from quadrig.animation.finger_map import fingers_in, with_finger_roles
from quadrig.animation.finger_matching import has_fingers, matched_hand, moving_hands
from quadrig.animation.grounding import ground, settle
from quadrig.animation.ik_controls import LimbControls, Retargeted, bent_for_ik, with_ik_bones
from quadrig.animation.matching import matched_rotations, with_unmapped_bones
from quadrig.animation.offsets import with_arm_spacing, with_posture
from quadrig.animation.root_motion import RootChoices, root_path
from quadrig.animation.self_contact import clear_hands, join_hands
from quadrig.animation.skin import Skin
from quadrig.animation.support import support_of
from quadrig.animation.twist import share_twist
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGER_PARTS, SIDES
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError


@dataclass(frozen=True)
class Style:
    """The animator's choices for one retargeted clip."""

    in_place: bool = False  # leaves out the root's travel; turning stays on the hips
    root: RootChoices = field(default_factory=RootChoices)
    posture: float = 0.0  # degrees by which the spine leans back
    arm_spacing: float = 0.0  # degrees by which the upper arms swing away from the body


def retarget(
    clip: Clip,
    contacts: Array,
    rig: Clip,
    roles: dict[str, int],
    *,
    style: Style | None = None,
    skin: Skin | None = None,
    controls: list[LimbControls] | None = None,
) -> Retargeted:
    """`rig` is a character at rest, in the world, with its `skin` and the IK `controls` of its legs and arms.

    `contacts` (frames, contacts) say when each of `CONTACTS` is planted. Fingers are keyed only if the clip's move.
    """
    source = _roles_in(clip)
    roles = _with_fingers_of(moving_hands(clip, source), roles)
    style, character = style or Style(), describe(rig, roles, skin)
    if looping.is_closed(clip.world()[0]):  # solved between two more cycles, so that no correction ends at the seam
        cycles, frames = looping.repeated(clip, 3)
        moved = looping.middle_cycle(_posed(cycles, source, contacts[frames], rig, character, style))
    else:
        moved = _posed(clip, source, contacts, rig, character, style)
    moved = bent_for_ik(moved, character.limbs) if controls else moved
    motion = _with_root_motion(_with_twist(moved, character.bones, rig, roles), moved, rig, roles, character, style)
    motion = with_ik_bones(motion, rig, roles, controls or [])
    if not all(np.isfinite(keys).all() for keys in (*motion.turns.values(), *motion.shifts.values())):
        cause = "its keys would not be numbers, since a limb or the trunk has no length or direction at rest"
        raise InputError("Retarget", cause, "Check the rest poses of the motion and the character, and the bone map")
    return motion


class PoseRetargeter:
    """Retargets live poses, each by itself. Contacts need the whole motion, so none is held."""

    def __init__(self, skeleton: Clip, rig: Clip, roles: dict[str, int], style: Style) -> None:
        """The poses will be of `skeleton`, which stands on the floor at rest. The rest is as for `retarget`."""
        self._source, self._rig, self._style = _roles_in(skeleton), rig, style
        self._roles = _with_fingers_of([side for side in SIDES if has_fingers(self._source, side)], roles)
        self._character = character = describe(rig, self._roles, None)
        rest = skeleton.rest_positions()
        self._scale = character.leg / bone_map.leg_length(rest, self._source)
        standing = _between_hips(character.rest[None], character.roles)[0, 2] - character.sole_height + character.floor
        rise = standing - self._scale * _between_hips(rest[None], self._source)[0, 2]
        self._origin = np.array([*rig.offsets[0, :2], rise])
        self._hips = rig.rest_positions()[roles["Hips"]]

    def posed(self, clip: Clip) -> Retargeted:
        """The hips carry the travel, and a root bone stays where it is."""
        (positions, turns), character = clip.world(), self._character
        moved = _copied(clip, self._source, turns, self._rig, character, self._style)
        path = self._scale * _between_hips(positions, self._source) * ((0, 0, 1) if self._style.in_place else 1)
        shift = self._origin + path - _between_hips(moved.world()[0], character.roles) - self._hips
        return Retargeted(_with_twist(moved, character.bones, self._rig, self._roles), {moved.names[0]: shift})


def _roles_in(clip: Clip) -> dict[str, int]:
    return with_finger_roles(clip, bone_map.guess(clip, "the motion"))


def _with_fingers_of(sides: list[str], roles: dict[str, int]) -> dict[str, int]:
    """The roles without the fingers of any other side."""
    still = {f"{side}Hand{part}" for side in SIDES if side not in sides for part in FINGER_PARTS}
    return {role: bone for role, bone in roles.items() if role not in still}


def _copied(clip: Clip, source: dict[str, int], turns: Array, rig: Clip, character: Character, style: Style) -> Clip:
    """The clip's world rotations, `turns`, on the character's own bones, at the origin."""
    roles = {role: character.bones[at] for role, at in character.roles.items()}
    goals = matched_rotations(clip, source, turns, character.rest, character.roles, character.axes)
    for side in (side for side in SIDES if fingers_in(roles, side)):
        matched = matched_hand(clip, source, turns, rig, roles, side)
        goals |= {role: rotations.from_matrix(goal) for role, goal in matched.items()}
    moved = with_posture(_rotated_bones(rig, character, goals, clip.fps), character, style.posture)
    return with_arm_spacing(moved, character, style.arm_spacing)


def _posed(clip: Clip, source: dict[str, int], contacts: Array, rig: Clip, character: Character, style: Style) -> Clip:
    """The motion on the character's own bones, in the world."""
    positions, turns = clip.world()
    moved = _copied(clip, source, turns, rig, character, style)
    support, scale = support_of(clip, contacts), character.leg / bone_map.leg_length(positions[0], source)
    path = scale * (_between_hips(positions, source) - (0, 0, support.floor)) + (*rig.offsets[0, :2], character.floor)
    moved = replace(moved, root=path - _between_hips(moved.world()[0], character.roles))
    moved = clear_hands(join_hands(moved, character, clip), character)
    grounded, upper = ground(moved, character, support), [*character.spine(moved), *np.ravel(character.limbs[2:])]
    if not np.allclose(np.abs((grounded.rotations * moved.rotations)[:, upper].sum(axis=-1)), 1, rtol=0):
        grounded = clear_hands(grounded, character, gently=False)  # reaching for the floor may have undone that
    return settle(grounded, character, support)


def _between_hips(positions: Array, roles: dict[str, int]) -> Array:
    return positions[:, [roles[side + "UpLeg"] for side in SIDES]].mean(axis=1)


def _rotated_bones(rig: Clip, character: Character, goals: dict[str, Array], fps: float) -> Clip:
    """A clip of the character's moving bones alone, which stays at the origin."""
    bones, roles = character.bones, character.roles
    parents = np.array([-1] + [bones.index(rig.parents[bone]) for bone in bones[1:]])
    world = with_unmapped_bones({roles[role]: goal for role, goal in goals.items()}, parents, roles)
    local = np.concatenate([world[:, :1], rotations.multiply(rotations.invert(world[:, parents[1:]]), world[:, 1:])], 1)
    names = tuple(rig.names[bone] for bone in bones)
    return Clip(names, parents, rig.offsets[bones], rig.tips[bones], fps, np.zeros((len(local), 3)), local)


def _with_root_motion(
    turns: dict[str, Array], moved: Clip, rig: Clip, roles: dict[str, int], character: Character, style: Style
) -> Retargeted:
    """The `turns`, with the path of `moved` on the root bone; with no such bone, the hips keep it."""
    rest, hips, root, (positions, matrices) = rig.rest_positions(), roles["Hips"], roles.get("Root"), moved.world()
    path = root_path(positions, matrices[:, 0], character.rest, character.roles, moved.fps)
    if np.linalg.norm((rest[hips] - rest[0])[:2]) > character.leg:  # it was modelled far from its origin
        path = replace(path, home=rest[0] * (1, 1, 0))
    carried = path.transforms(replace(style.root, heading=style.root.heading and not style.in_place))
    frames, pelvis = carried[:, :3, :3], rig.names[hips]
    within = np.einsum("fji,fj->fi", frames, moved.root - carried[:, :3, 3]) - rest[hips]
    if root is None:
        return Retargeted(turns, {pelvis: within if style.in_place else moved.root - rest[hips]})
    heading, travel = rotations.from_matrix(frames), carried[:, :3, 3] + frames @ rest[root] - rest[root]
    return Retargeted(
        turns | {rig.names[root]: heading, pelvis: rotations.multiply(rotations.invert(heading), turns[pelvis])},
        {rig.names[root]: np.zeros_like(travel) if style.in_place else travel, pelvis: within},
    )


def _with_twist(moved: Clip, bones: list[int], rig: Clip, roles: dict[str, int]) -> dict[str, Array]:
    """The local rotation of each of the rig's `bones`, which `moved` animates, and of its twist bones."""
    world = {bones[0]: moved.rotations[:, 0]}
    for joint, bone in enumerate(bones[1:], start=1):
        world[bone] = rotations.multiply(world[rig.parents[bone]], moved.rotations[:, joint])
    world = share_twist(rig, roles, world)
    inverses = {bone: rotations.invert(world[rig.parents[bone]]) for bone in world if bone != bones[0]}
    local = world | {bone: rotations.multiply(inverse, world[bone]) for bone, inverse in inverses.items()}
    return {rig.names[bone]: rotation for bone, rotation in local.items()}
