"""What carries the performer: contacts of the hands, knees, seat and trunk beside the feet's, and their heights."""

from dataclasses import dataclass

import numpy as np

from quadrig.animation import bone_map
from quadrig.animation.contacts import HAND, find_contacts, sole_points, speed_of, sustained
from quadrig.animation.easing import smoothed
from quadrig.body.clip import Clip
from quadrig.body.skeleton import SIDES
from quadrig.core.arrays import Array, unit
from quadrig.core.runs import runs

CONTACTS = (
    "Left Heel", "Left Toe", "Right Heel", "Right Toe", "Left Hand", "Right Hand", "Left Knee", "Right Knee", "Seat",
    "Trunk",
)  # fmt: skip
"""The columns of a table of contacts. The trunk, with the head, may roll on the floor; the others are held still."""
SOLES, HANDS, KNEES, SEAT, TRUNK = slice(0, 4), slice(4, 6), slice(6, 8), 8, 9

# Heights of joints above the floor, as fractions of the leg's length. The floor is that of the toes' joints.
_TOUCHING = np.array([0, 0, 0, 0, 0.1, 0.1, 0.13, 0.13, 0.21, 0.15])  # up to which each is in contact
_FLESH = np.array([0, 0, 0, 0, 0, 0, 0.04, 0.04, 0.1, 0.1])  # about what lies between the joint and its contact
_ROLLING = 0.27  # up to which the trunk is in contact when nothing else is
_STEP = 0.1  # a sole planted any higher stands on something else
_TABLE = 0.3  # the same for any other contact, which is tracked less well
_GRAZING = 0.07  # a body that is this near the floor, and is not falling, is sliding or pivoting on it
_LOW_WRIST = 0.12  # a hand whose wrist is lower lies on its palm
_LOWEST_RANK = 0.05  # the quantile of heights that counts as the lowest; any below are errors
# Legs' lengths a second: a contact has a frame slower than the first, and lasts while slower than the second.
_STILL = {"hand": (0.75, 1.1), "other": (0.25, 0.5)}  # a loaded wrist rocks over its palm
_FASTEST_ROLL = 6.0
_FALLING = -5.0  # metres a second squared: half of gravity
_JITTER = 0.07  # seconds either side over which the hips' acceleration is averaged


@dataclass(frozen=True)
class Support:
    """How a motion rests on its surroundings, frame by frame."""

    contacts: Array  # (frames, contacts) whether each of `CONTACTS` is planted
    levels: Array  # (frames, contacts) the height of what each is planted on, in legs' lengths; 0 on the floor
    on_floor: Array  # (frames,) whether anything touches the floor, planted or not
    palms: Array  # (frames, 2) whether the left and right hand lie flat on the floor
    floor: float  # metres: the height of the toes' joints when standing on it


def all_contacts(clip: Clip, known: Array | None) -> Array:
    """(frames, contacts) from what is `known`: all of them, the feet's, or nothing. Feet never planted turn all off."""
    if known is None:
        return with_body_contacts(clip, find_contacts(clip))
    return known.astype(bool) if known.ndim == 2 else with_body_contacts(clip, known) & known.any()


def with_body_contacts(clip: Clip, feet: Array) -> Array:
    """(frames, contacts) all of `CONTACTS` for a humanoid clip, given its `feet`'s (frames, 2, 2)."""
    points, heights, leg, _ = _measured(clip, soles := feet.reshape(-1, 4).astype(bool))
    speed, contacts = speed_of(points, clip.fps) / leg, heights[:, : len(CONTACTS)] < _TOUCHING
    contacts[:, SOLES] = soles
    for columns, kind in ((HANDS, "hand"), (slice(KNEES.start, TRUNK), "other")):
        contacts[:, columns] = sustained(contacts[:, columns], speed[:, columns], *_STILL[kind], clip.fps)
    contacts[:, TRUNK] |= (heights[:, TRUNK] < _ROLLING) & ~contacts[:, :TRUNK].any(axis=1)
    contacts[:, TRUNK] &= (speed[:, SEAT] < _FASTEST_ROLL) & ~contacts[:, SEAT]
    return contacts


def support_of(clip: Clip, contacts: Array) -> Support:
    """What those `contacts` (frames, contacts), as detected or as edited, rest on."""
    points, heights, _, floor = _measured(clip, contacts[:, SOLES])
    gaps, levels = heights[:, : len(CONTACTS)] - _FLESH, np.zeros(contacts.shape)
    for columns in ([0, 1], [2, 3], *([column] for column in range(HANDS.start, len(CONTACTS)))):
        for first, end in runs(contacts[:, columns].any(axis=1)):
            level = np.median(gaps[first:end, columns].min(axis=1))
            levels[first:end, columns] = level if level > (_STEP if len(columns) > 1 else _TABLE) else 0
    low = contacts & (levels == 0)
    hips = np.pad(smoothed(points[:, SEAT, 2], _JITTER, clip.fps), 1, mode="edge")
    grazing = (gaps.min(axis=1) < _GRAZING) & (np.diff(hips, 2) * clip.fps**2 > _FALLING) & ~contacts.any(axis=1)
    palms, standing = low[:, HANDS].copy(), contacts[:, SOLES].any(axis=1) & ~contacts[:, KNEES.start :].any(axis=1)
    for side, wrist in enumerate(heights[:, len(CONTACTS) :].T):
        for first, end in runs(palms[:, side]):  # one who stays on their feet may touch it with the fingertips
            palms[first:end, side] = not standing[first:end].all() or np.median(wrist[first:end]) < _LOW_WRIST
    return Support(contacts, levels, low.any(axis=1) | (grazing & contacts.any()), palms, floor)


def _measured(clip: Clip, planted: Array) -> tuple[Array, Array, float, float]:
    """A point for each contact; their heights, then the wrists', in legs' lengths; that length; and the floor."""
    roles, rest, (positions, matrices) = bone_map.guess(clip, "the motion"), clip.rest_positions(), clip.world()
    leg, frames = bone_map.leg_length(rest, roles), np.arange(len(positions))
    wrists, elbows, knees, hips = (
        [roles[side + part] for side in SIDES] for part in ("Hand", "ForeArm", "Leg", "UpLeg")
    )
    fingers = np.einsum("fhij,hj->fhi", matrices[:, wrists], HAND * leg * unit(rest[wrists] - rest[elbows]))
    trunk = positions[
        :, [roles[role] for role in ("Hips", "Spine", "Spine1", "Spine2", "Neck", "Head") if role in roles]
    ]
    seat, back = positions[:, hips].mean(axis=1), trunk[frames, trunk[..., 2].argmin(axis=1)]
    parts = [sole_points(clip, roles), positions[:, wrists + knees], seat[:, None], back[:, None]]
    points = np.concatenate(parts, axis=1)
    heights = np.column_stack([points[..., 2], positions[:, wrists, 2]])
    heights[:, HANDS] += np.minimum(fingers[..., 2], 0)
    if planted.any():
        soles = heights[:, SOLES].reshape(-1, 2, 2).min(axis=-1)[planted.reshape(-1, 2, 2).any(axis=-1)]
        floor = np.median(soles[soles < np.quantile(soles, _LOWEST_RANK) + _STEP * leg])
    else:
        floor = np.quantile((heights[:, : len(CONTACTS)] - _FLESH * leg).min(axis=1), _LOWEST_RANK)
    return points, (heights - floor) / leg, leg, float(floor)
