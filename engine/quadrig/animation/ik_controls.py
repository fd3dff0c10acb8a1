"""IK bones, placed to agree with the FK: Unreal's `ik_` bones, and a control rig's targets and poles."""

from dataclasses import dataclass

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.limb_ik import pole_of, reach_for
from quadrig.body import rotations
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array, unit

_SOLVABLE = 0.9995  # of a limb's length; any nearer to straight, an iterative solver misplaces the knee
_MATCH_DISTANCE = 0.02  # of the leg's length; an `ik_` bone that rests this near a hand or foot follows it


@dataclass(frozen=True)
class Retargeted:
    """The bones that move, each in its parent's frame with the world's axes at rest."""

    turns: dict[str, Array]  # (frames, 4)
    shifts: dict[str, Array]  # (frames, 3) metres from rest


@dataclass(frozen=True)
class LimbControls:
    """The bones of a control rig that pose one limb by IK."""

    target: int  # carries the hand or foot
    pole: int  # the knee or elbow points at it


def bent_for_ik(clip: Clip, limbs: list[list[int]]) -> Clip:
    """The clip with no limb dead straight or overstretched, which an IK solver could not match."""
    joints = clip.world()[0][:, limbs]
    span, length = joints[:, :, 2] - joints[:, :, 0], np.linalg.norm(np.diff(joints, axis=2), axis=-1).sum(axis=-1)
    reach = np.minimum(np.linalg.norm(span, axis=-1), _SOLVABLE * length)
    return reach_for(clip, limbs, joints[:, :, 0] + unit(span) * reach[..., None])


def with_ik_bones(motion: Retargeted, rig: Clip, roles: dict[str, int], controls: list[LimbControls]) -> Retargeted:
    """The motion with any `ik_` bones on the hands and feet, and with the `controls` of the legs and arms, if given."""
    rest, limbs, motion = rig.rest_positions(), bone_map.limbs(roles), Retargeted({**motion.turns}, {**motion.shifts})
    ends, followers = [limb[-1] for limb in limbs], {}
    for bone, name in enumerate(rig.names):
        gaps = np.linalg.norm(rest[ends] - rest[bone], axis=-1) / bone_map.leg_length(rest, roles)
        if name.lower().startswith("ik_") and name not in motion.turns and gaps.min() < _MATCH_DISTANCE:
            followers[bone] = ends[gaps.argmin()]
    followers |= {control.target: end for control, end in zip(controls, ends, strict=False)}
    for bone, end in followers.items():
        position, rotation = _world(motion, rig, end)
        _place(motion, rig, bone, position + rotation @ (rest[bone] - rest[end]), rotation)
    for control, limb in zip(controls, limbs, strict=False):
        positions, matrices = zip(*(_world(motion, rig, bone) for bone in limb), strict=True)
        pole = pole_of(np.stack(positions, axis=1), matrices[0]) * np.linalg.norm(rest[limb[1]] - rest[limb[0]])
        _place(motion, rig, control.pole, positions[1] + pole, matrices[0])
    return motion


def _world(motion: Retargeted, rig: Clip, bone: int) -> tuple[Array, Array]:
    position, rotation = np.zeros(3), np.eye(3)
    for link in bone_map.lineage(rig, bone):
        name = rig.names[link]
        position = position + np.einsum("...ij,...j->...i", rotation, rig.offsets[link] + motion.shifts.get(name, 0))
        rotation = rotation @ rotations.to_matrix(motion.turns[name]) if name in motion.turns else rotation
    return position, rotation


def _place(motion: Retargeted, rig: Clip, bone: int, position: Array, rotation: Array) -> None:
    origin, frame = _world(motion, rig, int(rig.parents[bone]))
    motion.turns[rig.names[bone]] = rotations.from_matrix(frame.swapaxes(-1, -2) @ rotation)
    motion.shifts[rig.names[bone]] = np.einsum("...ji,...j->...i", frame, position - origin) - rig.offsets[bone]
