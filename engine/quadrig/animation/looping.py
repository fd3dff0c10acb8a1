"""Finding a cycle in a motion, and closing it into a loop that is continuous in pose and velocity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quadrig.animation.limb_ik import lower_to_reach, reach_for
from quadrig.body import humanoid, rotations
from quadrig.body.clip import Clip
from quadrig.body.skeleton import BODY, SIDES, WITH_FINGERS
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError

_MIN_CYCLE = 0.4  # seconds; a sprinter's stride takes a little longer
_LOOK_AHEAD = 0.1  # seconds; weights a difference in velocity against one in position
_NEGLIGIBLE = 0.005  # metres; a mismatch too small to see
_LENGTH_POWER = 0.25  # a cycle twice as long may be a fifth less alike at its ends
_MAX_CANDIDATES = 1500  # frames compared with each other; a longer range is subsampled
_EASING = 0.2  # seconds on each side of the seam over which speeds are brought together
_SAME_POSE = 1e-3  # metres; allows for a file's rounding
_STEP = 0.1  # metres; a foot that goes less far has not stepped


def find_cycle(positions: Array, fps: float) -> tuple[int, int]:
    """The two frames of `positions` (frames, joints, 3) that are most alike, relative to the motion between them."""
    shortest = max(round(_MIN_CYCLE * fps), 4)
    if len(positions) <= shortest:
        raise InputError("loop", f"{len(positions)} frames are too few for a cycle", f"Give at least {shortest + 1}")
    stride = min(-(-len(positions) // _MAX_CANDIDATES), shortest)
    poses = positions - positions.mean(axis=1, keepdims=True) * (1, 1, 0)
    states = np.concatenate([poses, np.gradient(positions, axis=0) * fps * _LOOK_AHEAD], axis=-1)[::stride]
    states = states.reshape(len(states), -1) / np.sqrt(positions.shape[1])
    squares = (states**2).sum(axis=1)
    distances = np.sqrt(np.maximum(squares[:, None] + squares - 2 * states @ states.T, 0))
    frames = np.arange(len(states)) * stride
    length = frames - frames[:, None]
    # Two frames of a pause are alike too, so the cost favours a large excursion and, slightly, a long cycle.
    excursion = np.maximum.accumulate(np.triu(distances), axis=1)
    cost = (distances + _NEGLIGIBLE) / (excursion + _NEGLIGIBLE) / np.maximum(length, 1) ** _LENGTH_POWER
    start, end = np.unravel_index(np.where(length >= shortest, cost, np.inf).argmin(), cost.shape)
    return int(frames[start]), int(frames[end])


def cycle_joints(names: Sequence[str]) -> list[int]:
    """The joints by which to find a cycle: all but most of our fingers, whose number would outweigh the legs."""
    spare = {name for name in WITH_FINGERS.joints[len(BODY.joints) :] if not name.endswith("Index3")}
    return [joint for joint, name in enumerate(names) if name not in spare]


def close_cycle(clip: Clip, contacts: Array | None = None) -> Clip:
    """The clip as a loop. The feet are corrected only while in the air; `contacts` are as in a `Result`."""
    positions, orientations = clip.world()
    legs = find_legs(clip)
    travel = travel_of(positions[:, 0], positions[:, [leg[-1] for leg in legs]])
    root = close_path(clip.root, travel, clip.fps)
    closed = replace(clip, root=root, rotations=close_rotations(clip.rotations, clip.fps))
    if not legs:
        return closed
    paths, soles = [], []
    for side, (_, _, ankle) in enumerate(legs):
        ramp = motion_ramp(positions[:, ankle], None if contacts is None else contacts[:, side].any(axis=-1))
        paths.append(close_path(positions[:, ankle], travel, clip.fps, ramp))
        soles.append(close_rotations(rotations.from_matrix(orientations[:, ankle]), clip.fps, ramp))
    ankles = np.stack(paths, axis=1)
    return reach_for(lower_to_reach(closed, legs, ankles, loop=True), legs, ankles, np.stack(soles, axis=1))


def is_closed(positions: Array) -> bool:
    """Whether joints (frames, joints, 3) move, and end in the pose that they began in, wherever that then is."""
    shape = positions - positions[:, :1]
    change = np.abs(shape - shape[0]).max(axis=(1, 2))
    return bool(len(positions) > 4 and change[-1] < _SAME_POSE and change.max() > 2 * _SAME_POSE)


def repeated(loop: Clip, times: int) -> tuple[Clip, Array]:
    """A loop played that many times on end, and the loop's frame that each frame shows."""
    cycles, frames = np.divmod(np.arange(times * (len(loop.root) - 1) + 1), len(loop.root) - 1)
    root = loop.root[frames] + np.outer(cycles, loop.root[-1] - loop.root[0])
    return replace(loop, root=root, rotations=rotations.continuous(loop.rotations[frames])), frames


def middle_cycle(clip: Clip) -> Clip:
    """The second of a clip's three cycles, moved back to where the first began, and closed exactly."""
    length = (len(clip.root) - 1) // 3
    root, turns = clip.root[length : 2 * length + 1], clip.rotations[length : 2 * length + 1]
    travel = root[-1] - root[0]
    travel[2] *= abs(travel[2]) > _STEP / 2
    gap = rotations.to_vector(rotations.multiply(turns[0], rotations.invert(turns[-1])))
    ramp = np.linspace(0, 1, len(root))
    root = root - travel + np.outer(ramp, root[0] + travel - root[-1])
    turns = rotations.multiply(rotations.from_vector(np.multiply.outer(ramp, gap)), turns)
    return replace(clip, root=root, rotations=turns)


def find_legs(clip: Clip) -> list[list[int]]:
    """The left and right hip, knee and ankle; none if the clip is not a person's."""
    try:
        roles = humanoid.find_roles(clip, "")
    except InputError:
        return []
    return [[roles[side + part] for part in ("UpLeg", "Leg", "Foot")] for side in SIDES]


def travel_of(body: Array, feet: Array) -> Array:
    """(3,) how far one cycle carries a `body` (frames, 3) on its `feet` (frames, feet, 3). Swaying is not travel."""
    travel, moved = body[-1] - body[0], feet[-1] - feet[0]
    if feet.size and np.linalg.norm(feet - feet[0], axis=-1).max(axis=0).min() < _STEP:
        return np.zeros(3)
    climbs = abs(travel[2]) > _STEP and (np.abs(moved[:, 2]) > _STEP).all()
    return travel * (1, 1, climbs)


def motion_ramp(path: Array, planted: Array | None = None) -> Array:
    """(frames,) from 0 to 1, a ramp that rises where `path` (frames, 3) is fast, and hardly at all at rest."""
    effort = (np.diff(path, axis=0) ** 2).sum(axis=-1)
    if planted is not None:
        effort = effort * ~(planted[1:].astype(bool) & planted[:-1].astype(bool))
    total = np.concatenate([[0], np.cumsum(effort + (_STEP / len(path)) ** 2 / 10)])
    return total / total[-1]


def close_path(path: Array, travel: Array | float, fps: float, ramp: Array | None = None) -> Array:
    """`path` (frames, ...) ending `travel` from its start and at its starting speed. `ramp` spreads the correction."""
    frames = np.arange(len(path))
    ramp = frames / frames[-1] if ramp is None else ramp
    path = path + np.multiply.outer(0.5 - ramp, path[-1] - path[0] - travel)
    # The step into the seam and the step out of it should differ only by the acceleration on either side.
    steps = np.diff(path, axis=0)
    jump = steps[0] - steps[-1] - (steps[1] - steps[0] + steps[-1] - steps[-2]) / 2
    resting = ramp[1] + 1 - ramp[-2] < 1 / frames[-1]  # a planted foot must not be eased along the floor
    width = 2 if resting else max(min(_EASING * fps, frames[-1] / 2), 2)
    bump = frames * np.maximum(1 - frames / width, 0) ** 2
    return path - np.multiply.outer(bump + bump[::-1], jump) / (4 * bump[1] - bump[2])


def close_rotations(orientations: Array, fps: float, ramp: Array | None = None) -> Array:
    """As `close_path`, for quaternions (frames, ..., 4), which may make whole revolutions on the way."""
    orientations = rotations.continuous(orientations)
    side = np.where((orientations[0] * orientations[-1]).sum(axis=-1, keepdims=True) < 0, -1.0, 1.0)
    ramp = np.linspace(0, 1, len(orientations)) if ramp is None else ramp
    gap = rotations.to_vector(rotations.multiply(orientations[-1], rotations.invert(orientations[0])))
    orientations = rotations.multiply(rotations.from_vector(np.multiply.outer(0.5 - ramp, gap)), orientations)
    # After an odd number of whole turns a quaternion ends negated, so each end is eased against the other's sign.
    late = (np.arange(len(orientations)) >= len(orientations) / 2).reshape(-1, *[1] * side.ndim)
    orientations = close_path(np.where(late, orientations * side, orientations), 0.0, fps)
    return rotations.continuous(orientations / np.linalg.norm(orientations, axis=-1, keepdims=True))
