"""Finds the frame ranges of a result that may be wrong, each with its reason."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from quadrig.body import skeleton
from quadrig.body.attachments import Attachments
from quadrig.body.clip import Clip
from quadrig.body.pose import from_rotations
from quadrig.body.skeleton import JOINTS
from quadrig.core.arrays import Array
from quadrig.core.runs import inclusive_runs
from quadrig.result.fingers import without_fingers
from quadrig.result.plausibility import implausible_frames

if TYPE_CHECKING:
    from quadrig.result import Result

DOUBTFUL_BELOW = 0.5  # confidence
REASONS = (
    "lost",
    "cameras disagree",
    "occluded",
    "at a joint limit",
    "camera path lost",
    "implausible",
    "weak calibration",
    "pose unsure",
)
LOST, DISAGREE, OCCLUDED, AT_LIMIT, PATH_LOST, IMPLAUSIBLE, WEAK_CALIBRATION, UNSURE = REASONS

_MIN_DURATION = 0.1  # seconds; the solve's smoothing interpolates a limb across anything shorter
_MIN_TIE_DURATION = 0.4  # seconds; two inlier views fix a joint, so as many outliers matter only if they persist
_MAX_GAP = 0.2  # seconds; ranges with the same reason are merged across a gap this short
_OUTLIER_DISTANCE = 0.15  # metres of reprojection error, at the performer's depth; detector noise is a fifth of it
_SPIKE_RATIO, _MIN_SPIKE = 3.0, 0.06  # a camera's error spikes above this many times its median, and these metres
_NEAR_LIMIT, _MIN_LIMIT_DURATION = np.radians(2), 0.2  # a joint this near its limit for these seconds is being forced
_LIMBS = {"Shoulder": "arm", "Arm": "arm", "ForeArm": "arm", "Hand": "hand", "Neck": "head", "Head": "head"}
_LIMBS |= {"UpLeg": "leg", "Leg": "leg", "Foot": "foot", "ToeBase": "foot"}
_MISCALIBRATED = 0.06  # metres: the standard deviation that a weak calibration may give a joint of a sound frame
_MAX_NAMED = 3  # parts of the body in a label


@dataclass(frozen=True)
class Doubt:
    """A range of frames that may be wrong, and why."""

    first: int  # counted from 0
    last: int  # inclusive
    reason: str  # one of REASONS
    bones: tuple[str, ...]
    cameras: tuple[str, ...] = ()  # those that disagree with the solved body, where that is known

    @property
    def frames(self) -> str:
        """The range as users count it, from 1."""
        return f"{self.first + 1}-{self.last + 1}" if self.last > self.first else str(self.first + 1)

    @property
    def subject(self) -> str:
        """The parts and cameras concerned, in a few words: `left arm, left hand (cam2)`."""
        parts = list(dict.fromkeys(map(_part, self.bones)))
        named = ", ".join(parts[:_MAX_NAMED]) + (" and more" if len(parts) > _MAX_NAMED else "")
        named = "whole body" if 2 * len(self.bones) > len(JOINTS) else named
        return f"{named} ({', '.join(self.cameras)})" if self.cameras else named


def find_doubts(result: "Result") -> list[Doubt]:
    """Every doubtful range, in order of time. Ranges with different reasons may overlap."""
    result = without_fingers(result)
    fps, lost = result.motion.fps, result.frame_confidence < DOUBTFUL_BELOW
    inliers, outliers = _votes(result)
    outvoting = outliers.sum(axis=1)
    split = (outvoting >= np.maximum(inliers, 1)) & (inliers + outvoting >= 2)
    split &= (outvoting > inliers) | (inliers < 2) | _without_short_runs(split, round(_MIN_TIE_DURATION * fps))
    lost &= split.mean(axis=1) < 0.5  # a performer on whom the cameras disagree is seen, so not lost
    measured = ~never_measured(result)
    weak = (result.joint_confidence < DOUBTFUL_BELOW) & measured
    spiking = _spikes(result)
    # One outlier camera among many is outvoted and does no harm.
    swayed = 3 * spiking.sum(axis=1) >= np.maximum(np.isfinite(result.camera_errors).sum(axis=1), 1)
    disputed = split | swayed[:, None]
    if result.joint_errors is not None:  # they have weighed each outlier, so a tie among the votes only names the cause
        split = (split & (outvoting > inliers) & measured) | (weak & (outvoting > 0))
        disputed = split | (weak & swayed[:, None])
    blamed = (outliers & split[:, None]) | spiking[..., None]
    seen, unsure = np.zeros_like(lost), np.zeros_like(weak)
    if len(result.cameras) == 1 and result.joint_errors is not None and result.sightings is not None:
        # One view leaves depth open, so confidence may be low in plain sight; and no camera is there to disagree.
        seen, in_view = _in_view(result)
        unsure, disputed = _runs_mostly_within(weak, in_view), np.zeros_like(weak)

    found = [Doubt(first, last, LOST, JOINTS) for first, last in inclusive_runs(lost & ~seen)]
    found += [Doubt(first, last, UNSURE, JOINTS) for first, last in inclusive_runs(lost & seen)]
    found += [Doubt(first, last, IMPLAUSIBLE, JOINTS) for first, last in inclusive_runs(implausible_frames(result))]
    found += [Doubt(first, last, PATH_LOST, JOINTS, names) for first, last, names in _lost_paths(result)]
    found += [Doubt(first, last, WEAK_CALIBRATION, JOINTS) for first, last in inclusive_runs(_miscalibrated(result))]
    kinds = (
        (DISAGREE, disputed, _MIN_DURATION),
        (OCCLUDED, weak & ~disputed & ~unsure, _MIN_DURATION),
        (UNSURE, unsure, _MIN_DURATION),
        (AT_LIMIT, _at_limits(result) & measured, _MIN_LIMIT_DURATION),
    )
    for reason, flags, seconds in kinds:
        flags = _without_short_runs(flags & ~lost[:, None], max(round(seconds * fps), 1))
        for first, last in inclusive_runs(_with_gaps_filled(flags.any(axis=1), round(_MAX_GAP * fps)) & ~lost):
            during = slice(first, last + 1)
            bones = tuple(name for name, hit in zip(JOINTS, flags[during].any(axis=0), strict=True) if hit)
            blame = (blamed[during] & flags[during, None]).sum(axis=(0, 2)) * (reason == DISAGREE)
            cameras = tuple(result.cameras[view].name for view in np.flatnonzero(2 * blame > blame.max(initial=0)))
            if bones:
                found.append(Doubt(first, last, reason, bones, cameras))
    # Low confidence in the whole body is reported however brief it is.
    for first, last in inclusive_runs((result.frame_confidence < DOUBTFUL_BELOW) & ~lost):
        if not any(doubt.first <= last and first <= doubt.last for doubt in found):
            found.append(Doubt(first, last, DISAGREE, JOINTS))
    return sorted(found, key=lambda doubt: (doubt.first, REASONS.index(doubt.reason)))


def never_measured(result: "Result") -> Array:
    """(joints,) the bones that are out of sight throughout, such as legs below the picture: no range would help."""
    if result.joint_errors is not None:  # then a bone that is seen, however poorly, has some confidence
        return ~result.joint_confidence.any(axis=0)
    return np.asarray((result.joint_confidence < DOUBTFUL_BELOW).all(axis=0))


def nearest_instants(result: "Result") -> Array:
    """(frames,) the instant of `result.sightings` that is nearest to each frame."""
    assert result.sightings is not None
    return np.minimum(np.rint(result.motion.times * result.sightings.fps).astype(int), len(result.sightings.rays) - 1)


def attached_points(motion: Clip, attachments: Attachments) -> Array:
    """(frames, points, 3) metres: the world positions of points attached to the bones."""
    positions, orientations = motion.world()
    rotated = (orientations[:, attachments.joints] @ attachments.offsets[..., None])[..., 0]
    return positions[:, attachments.joints] + rotated


def observed_points(result: "Result") -> Array:
    """(frames, points, 3) metres: the points of `result.sightings` on the solved body."""
    assert result.sightings is not None
    return attached_points(result.motion, result.sightings.attachments)


def classify_observations(result: "Result", points: Array, frames: Array) -> tuple[Array, Array]:
    """(frames, cameras, points) inlier and outlier masks of the observations. An unseen point is in neither."""
    assert result.sightings is not None
    instants = nearest_instants(result)[frames]
    normalised, precision = result.sightings.rays[instants], result.sightings.precision[instants]
    seen, near = precision > 0, np.zeros(precision.shape, bool)
    points, times = points[frames], result.motion.times[frames]
    for view, camera in enumerate(result.cameras):
        error = np.linalg.norm(camera.to_normalised(points, times) - normalised[:, view], axis=-1)
        near[:, view] = error * np.abs(camera.to_camera(points, times)[..., 2]) < _OUTLIER_DISTANCE
    return seen & near, seen & ~near


def _votes(result: "Result") -> tuple[Array, Array]:
    """Each bone's count of inlier cameras (frames, joints), and its outlier cameras (frames, cameras, joints)."""
    frames = len(result.motion.root)
    if result.sightings is None:
        return np.zeros((frames, len(JOINTS)), int), np.zeros((frames, len(result.cameras), len(JOINTS)), bool)
    on_bone = _on_bones(result.sightings.attachments)
    verdicts = classify_observations(result, observed_points(result), np.arange(frames))
    near, far = ((verdict & _in_use(result)[..., None]) @ on_bone for verdict in verdicts)
    return (near > far).sum(axis=1), (far >= near) & (far > 0)


def _in_view(result: "Result") -> tuple[Array, Array]:
    """Whether any point is observed (frames,), and most of each bone's (frames, joints), in a lone camera."""
    assert result.sightings is not None
    observed = (result.sightings.precision[nearest_instants(result), 0] > 0) & _in_use(result)
    on_bone = _on_bones(result.sightings.attachments)
    return observed.any(axis=1), (2 * (observed @ on_bone) > on_bone.sum(axis=0)) | ~on_bone.any(axis=0)


def _on_bones(attachments: Attachments) -> Array:
    """(points, joints) 1 where a point is on a bone or on the next."""
    owners = attachments.joints[:, None]
    return ((owners == np.arange(len(JOINTS))) | (owners == skeleton.CHILDREN)).astype(np.float32)


def _in_use(result: "Result") -> Array:
    """(frames, cameras) false where a repair left the camera out."""
    used, names = np.ones(result.camera_errors.shape, bool), np.array([camera.name for camera in result.cameras])
    for omission in result.omissions:
        used[omission.first : omission.last + 1, names == omission.camera] = False
    return used


def _lost_paths(result: "Result") -> list[tuple[int, int, tuple[str, ...]]]:
    """The ranges in which a moving camera's pose is a guess and no two others make up for it, with those cameras."""
    lost, used = np.zeros(result.camera_errors.shape, bool), _in_use(result)
    for view, camera in enumerate(result.cameras):
        if camera.path:
            lost[:, view] = ~camera.path.found_at(result.motion.times) & used[:, view]
    flags = _with_gaps_filled(lost.any(axis=1) & ((used & ~lost).sum(axis=1) < 2), round(_MAX_GAP * result.motion.fps))
    return [
        (first, last, tuple(result.cameras[view].name for view in np.flatnonzero(lost[first : last + 1].any(axis=0))))
        for first, last in inclusive_runs(flags)
    ]


def _miscalibrated(result: "Result") -> Array:
    """(frames,) where a weak self-calibration may have misplaced a joint."""
    if not (result.uncertainty and result.uncertainty.weak):
        return np.zeros(len(result.motion.root), bool)
    errors = result.uncertainty.errors(result.motion.world()[0]).max(axis=1)
    return _with_gaps_filled(errors > _MISCALIBRATED, round(_MAX_GAP * result.motion.fps))


def _spikes(result: "Result") -> Array:
    """(frames, cameras) where a camera's reprojection error is far above its median. Never with one camera."""
    spikes = np.zeros(result.camera_errors.shape, bool)
    for view, camera in enumerate(result.cameras if len(result.cameras) > 1 else ()):
        depths = np.abs(camera.to_camera(result.motion.root, result.motion.times)[:, 2])
        metres = result.camera_errors[:, view] * depths / camera.focal
        if np.isfinite(metres).any():
            spikes[:, view] = metres > max(_SPIKE_RATIO * np.nanmedian(metres), _MIN_SPIKE)
    return spikes & _in_use(result)


def _at_limits(result: "Result") -> Array:
    """(frames, joints). Locked knees and elbows rest on their limits, and toes and collarbones are barely measured."""
    poses = from_rotations(result.motion.root, result.motion.rotations)
    flags = np.zeros((len(poses), len(JOINTS)), bool)
    for (joint, angle), slot in skeleton.DOF_INDEX.items():
        part = skeleton.part_of(joint)
        if part not in ("ToeBase", "Shoulder"):
            locks = part in ("Leg", "ForeArm") and angle == "bend"
            low = (poses[:, slot] < skeleton.LOW[slot] + _NEAR_LIMIT) & (not locks)
            flags[:, skeleton.INDEX[joint]] |= low | (poses[:, slot] > skeleton.HIGH[slot] - _NEAR_LIMIT)
    return flags


def _without_short_runs(flags: Array, frames: int) -> Array:
    """`flags` (frames, joints) without any joint's runs that are shorter than `frames`."""
    kept = np.zeros_like(flags)
    for joint, column in enumerate(flags.T):
        for first, last in inclusive_runs(column):
            kept[first : last + 1, joint] = last - first + 1 >= frames
    return kept


def _runs_mostly_within(flags: Array, others: Array) -> Array:
    """`flags` (frames, joints) with only those runs in most of which the `others` hold too."""
    kept = np.zeros_like(flags)
    for joint, column in enumerate(flags.T):
        for first, last in inclusive_runs(column):
            kept[first : last + 1, joint] = others[first : last + 1, joint].mean() > 0.5
    return kept


def _with_gaps_filled(flags: Array, frames: int) -> Array:
    """`flags` (frames,) with the gaps of up to `frames` between its runs filled."""
    filled = flags.copy()
    for first, last in inclusive_runs(~flags):
        filled[first : last + 1] = first > 0 and last < len(flags) - 1 and last - first < frames
    return filled


def _part(bone: str) -> str:
    part = skeleton.part_of(bone)
    return f"{bone.removesuffix(part).lower()} {_LIMBS.get(part, 'trunk')}".strip()
