"""Solve a range of frames again from a result's own measurements, with the animator's pins and omitted cameras."""

from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, pose, rotations
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, ANGLES, DOF_JOINTS, INDEX, POSE_SIZE, SPREAD
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.cues.targets import Targets
from quadrig.pipeline.confidence import expected_errors, has_feet, with_errors
from quadrig.pipeline.expected_poses import expected_poses
from quadrig.pipeline.final_solve import as_solved, finish, planted_feet
from quadrig.pipeline.finger_repair import with_hands_of
from quadrig.pipeline.side_swap import swapped, swapped_for_pins
from quadrig.result import Pin, Result
from quadrig.result.doubts import never_measured
from quadrig.result.fingers import has_fingers, without_fingers
from quadrig.solvers import least_squares, whole_take
from quadrig.solvers.least_squares import Prediction
from quadrig.solvers.pose_prior import PosePrior

_Cues = list[Reprojection | Targets]

_MARGIN = 2  # frames held on either side, which carry position and velocity into the range
_FADE = 0.4  # seconds either side over which a pin's change fades
_PIN_ERRORS = np.array([0.0005, 0.003, 0.003, 0.003])  # metres, for `_LEVERS`: joint limits may block the last three
_LEVERS = 0.1 * np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])
_KEPT_ERROR, _LOOSE_ERROR = 0.012, 0.15  # metres: of the motion as it is, without measurements and with them
_MOVED = 0.02  # metres by which a pin must move a point to overrule its measurements
# The pose prior under a pin, in metres and radians: tight at the root, so the limb bends before the body moves.
_STIFFNESS = np.concatenate([[0.003] * 3, [0.005] * 3, SPREAD[ANGLES] / 6])
_HELD_ERROR = 0.01  # radians by which a limb that was never seen may turn
_SAME_ROTATION = 1e-4  # between quaternions; swapping the legs only rounds those of the arms
_NO_OUTLIERS = 1e4  # a loss scale so large that a pin is never an outlier


def solve_range(result: Result, first: int, last: int, smoothing: float, planting: bool, swap: str | None) -> Result:
    """The result with frames `first` to `last` solved again, and no other changed.

    `swap` is a part whose sides are swapped first. Without it, the pins of a one-camera result may call for a swap.
    """
    bare = replace(without_fingers(result), pins=tuple(pin for pin in result.pins if pin.bone in INDEX))
    inside, pins = np.arange(first, last + 1), [pin for pin in bare.pins if first <= pin.frame <= last]
    if swap:
        bare = swapped(bare, inside, swap)
    elif pins and len(bare.cameras) == 1:
        bare = swapped_for_pins(bare, inside, _pin_targets(pins, inside))
    solved = _solved_body(bare, first, last, pins, smoothing, planting)
    if not has_fingers(result):
        return solved
    arm = INDEX["LeftArm"]
    changed_sides = np.abs(bare.motion.rotations[:, arm] - result.motion.rotations[:, arm]).max(axis=1) > _SAME_ROTATION
    return with_hands_of(result, solved, np.isin(np.arange(len(changed_sides)), inside), changed_sides, _FADE)


def _solved_body(result: Result, first: int, last: int, pins: list[Pin], smoothing: float, planting: bool) -> Result:
    body, motion = result.body, result.motion
    frames = np.arange(max(first - _MARGIN, 0), min(last + _MARGIN + 1, len(motion.root)))
    fixed = (frames < first) | (frames > last)
    poses = pose.from_rotations(motion.root[frames], motion.rotations[frames])
    seen = _observations(result, frames)
    kept = as_solved(body, poses, _KEPT_ERROR if seen is None or len(result.cameras) < 2 else _LOOSE_ERROR)
    cues: _Cues = [kept] if seen is None else [kept, seen]
    poses = whole_take.refine(body, poses, cues, motion.fps, fixed=fixed, iterations=4)
    if pins:
        poses, cues = _pinned(body, poses, cues, _pin_targets(pins, frames), fixed, motion.fps)
    triangulated = result.joint_errors is not None and len(result.cameras) > 1
    keypoints = replace(seen, precision=cues[1].precision) if seen and triangulated else None
    prior = _expected(result, poses, keypoints, frames) if keypoints else None
    feet = has_feet(result.joint_confidence)
    planted = planted_feet(body, poses, motion.fps) & feet
    poses = finish(
        body, poses, cues, motion.fps, smoothing=smoothing, planting=planting and feet, prior=prior, fixed=fixed
    )

    def spliced(whole: Array, part: Array) -> Array:
        whole = whole.copy()
        whole[first : last + 1] = part[~fixed]
        return whole

    solved, errors = body.animate(poses, motion.fps), result.camera_errors
    signs = np.where((solved.rotations * motion.rotations[frames]).sum(axis=-1, keepdims=True) < 0, -1, 1)
    root, quaternions = spliced(motion.root, solved.root), spliced(motion.rotations, solved.rotations * signs)
    if seen is not None:
        errors = spliced(errors, seen.pixel_errors(kinematics.forward(body, poses).points(seen.attachments)))
    motion = replace(motion, root=root, rotations=quaternions)
    result = replace(result, motion=motion, contacts=spliced(result.contacts, planted), camera_errors=errors)
    if keypoints is None or result.joint_errors is None:
        return result
    expected = expected_errors(body, poses, keypoints, motion.fps, cues[2:])  # the pins count; the old motion does not
    return with_errors(result, spliced(result.joint_errors, expected))


def _expected(result: Result, poses: Array, keypoints: Reprojection, frames: Array) -> PosePrior:
    """The prior that the take was solved with, holding the limbs that were never seen as they were."""
    prior = expected_poses(result.body, poses, keypoints, result.motion.fps)
    pinned = ANCESTORS[[INDEX[pin.bone] for pin in result.pins if pin.frame in frames]].any(axis=0)
    held = (never_measured(result) & ~pinned)[DOF_JOINTS] & (np.arange(POSE_SIZE) >= ANGLES.start)
    before = pose.from_rotations(result.motion.root[frames], result.motion.rotations[frames])
    prior.poses[:, held], prior.precision[:, held] = before[:, held], _HELD_ERROR**-2
    return prior


def _pinned(body: Body, before: Array, cues: _Cues, held: Targets, fixed: Array, fps: float) -> tuple[Array, _Cues]:
    """Poses that meet the pins, and cues in which those poses stand in for the measurements of what the pins moved."""
    poses = _eased(body, before, held, fixed, round(_FADE * fps))
    wanted = as_solved(body, poses, _KEPT_ERROR)
    wanted.precision[:] *= 1 - _unmoved(body, before, poses, wanted.attachments)
    cues = [replace(cue, precision=_weakened(cue, _unmoved(body, before, poses, cue.attachments))) for cue in cues]
    return poses, [*cues, wanted, held]


def _observations(result: Result, frames: Array) -> Reprojection | None:
    """The stored observations at these frames, less the omitted cameras'."""
    if (stored := result.sightings) is None:
        return None
    places = np.minimum(frames * stored.fps / result.motion.fps + 1e-9, len(stored.rays) - 1)
    before, after = np.floor(places).astype(int), np.ceil(places - 1e-6).astype(int)
    share = (places - before)[:, None, None, None]
    normalised = stored.rays[before] + share * (stored.rays[after] - stored.rays[before])
    precision, names = np.minimum(stored.precision[before], stored.precision[after]), [c.name for c in result.cameras]
    for omission in result.omissions:
        precision[(frames >= omission.first) & (frames <= omission.last), names.index(omission.camera)] = 0
    return Reprojection(stored.attachments, result.cameras, normalised, precision, times=result.motion.times[frames])


def _pin_targets(pins: list[Pin], frames: Array) -> Targets:
    """A pinned bone's joint, and three points beside it if its rotation is pinned too."""
    bones = sorted({INDEX[pin.bone] for pin in pins})
    shape = (len(frames), len(bones), len(_LEVERS))
    places, precision = np.zeros((*shape, 3)), np.zeros(shape)
    for pin in pins:
        at, count = (pin.frame - frames[0], bones.index(INDEX[pin.bone])), len(_LEVERS) if pin.rotation else 1
        quaternion = np.array(pin.rotation or (1, 0, 0, 0))
        places[at] = pin.position + _LEVERS @ rotations.to_matrix(quaternion / np.linalg.norm(quaternion)).T
        precision[at][:count] = _PIN_ERRORS[:count] ** -2
    attachments = Attachments(np.repeat(bones, len(_LEVERS)), np.tile(_LEVERS, (len(bones), 1)))
    return Targets(attachments, places.reshape(shape[0], -1, 3), precision.reshape(shape[0], -1), _NO_OUTLIERS)


def _eased(body: Body, poses: Array, held: Targets, fixed: Array, reach: int) -> Array:
    """The poses with each pinned frame's change eased from one pin to the next, and out to nothing."""
    keys, frames = np.flatnonzero(held.precision.any(axis=1)), np.arange(len(poses))
    hips_pinned = (held.attachments.joints == 0).any() & (np.arange(POSE_SIZE) < ANGLES.start)
    near = Prediction.within(poses[keys], np.where(hips_pinned, 1.0, _STIFFNESS))
    pinned, free = poses[keys], ANCESTORS[held.attachments.joints][:, DOF_JOINTS].any(axis=0)
    for softness in (1e-3, 1.0):  # a stiff, distant pin is ill-conditioned, so start with a soft one
        cue = replace(held.during(keys), precision=held.precision[keys] * softness)
        pinned, _ = least_squares.fit(body, pinned, [cue], prediction=near, free=free, iterations=25)
    changes = np.zeros((len(poses), POSE_SIZE))
    changes[keys] = pose.difference(pinned, poses[keys])
    knots = np.union1d(keys, frames[fixed | (np.abs(frames[:, None] - keys).min(axis=1) >= reach)])
    place = np.interp(frames, knots, np.arange(len(knots)))
    before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
    eased = ((1 - np.cos(np.pi * (place - before))) / 2)[:, None]
    return pose.advance(poses, changes[knots[before]] * (1 - eased) + changes[knots[after]] * eased)


def _unmoved(body: Body, before: Array, after: Array, attachments: Attachments) -> Array:
    """(frames, points) from 1 for a point that the pins leave where it was, to 0 for one that they move."""
    shifts = kinematics.forward(body, after).points(attachments) - kinematics.forward(body, before).points(attachments)
    return np.exp(-(shifts**2).sum(axis=-1) / _MOVED**2)


def _weakened(cue: Reprojection | Targets, trust: Array) -> Array:
    return cue.precision * (trust[:, None] if isinstance(cue, Reprojection) else trust)
