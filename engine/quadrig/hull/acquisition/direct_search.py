"""Find a pose in a hull that does not split into chains: try common postures at every heading, then each limb."""

import numpy as np

from quadrig.body import kinematics, posture, skeleton
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.skeleton import DOF_INDEX, DOF_JOINTS, HIGH, INDEX, LOW, NEUTRAL, POSITION, SIDES, SPREAD
from quadrig.core.arrays import Array
from quadrig.cues.targets import Targets
from quadrig.hull.acquisition import voxel_fit
from quadrig.hull.acquisition.voxel_cue import Volume
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.solvers import least_squares

_HEADINGS = np.arange(6) * np.pi / 3
_POSTURE_DOFS = (("Arm", "raise"), ("ForeArm", "bend"), ("UpLeg", "forward"), ("Leg", "bend"))
_POSTURES = np.radians([(-72, 25, 5, 10), (-65, 70, 80, 85)])  # standing and sitting
_LIMBS = [
    [INDEX[side + part] for part in limb]
    for limb in (("UpLeg", "Leg", "Foot"), ("Arm", "ForeArm", "Hand"))
    for side in SIDES
]
# When the legs are exchanged, the ends of these bones go to where the others' were, to within `_HOLD` metres.
_UPPER = [INDEX["Spine"], INDEX["Head"], *(INDEX[side + "Shoulder"] for side in SIDES), *_LIMBS[2], *_LIMBS[3]]
_HELD, _EXCHANGED = np.array(_LIMBS[0] + _LIMBS[1] + _UPPER), np.array(_LIMBS[1] + _LIMBS[0] + _UPPER)
_HOLD = 0.02
_SAMPLES, _KEPT = 400, 3  # random postures sampled for a limb, and how many of the best are fitted
_REACH = 0.07  # metres from a limb's bones within which it explains the hull
_HULL_POINTS = 400
_OUTSIDE_COST = 100.0  # the cost of a metre of bone outside the hull, in explained points


def search(body: Body, volume: Volume) -> Array:
    """(2, POSE_SIZE) the best pose found, and the best that faces the other way."""
    starts = np.tile(NEUTRAL, (len(_POSTURES), len(_HEADINGS), 1))
    starts[..., skeleton.ORIENTATION.stop - 1] = _HEADINGS
    for side in SIDES:
        starts[..., [DOF_INDEX[side + joint, name] for joint, name in _POSTURE_DOFS]] = _POSTURES[:, None]
    starts = starts.reshape(-1, len(NEUTRAL))
    centres = kinematics.forward(body, starts).points(Attachments(np.arange(len(body.centres)), body.centres))
    areas = body.shapes[:, 0] * body.shapes[:, 2]
    starts[:, POSITION] = volume.surface.mean(axis=0) - np.average(centres, axis=1, weights=areas)
    poses = voxel_fit.fit(body, starts, [volume] * len(starts), (0.08, *voxel_fit.COARSE), 200)
    poses = poses[np.argsort(voxel_fit.costs(body, poses, [volume] * len(poses)))]
    lefts = kinematics.forward(body, poses).rotations[:, 0, :, 0]
    opposed = lefts @ lefts[0] <= max(-0.5, (lefts @ lefts[0]).min())
    return np.array([place_limbs(body, start, volume) for start in (poses[0], poses[opposed.argmax()])])


def place_limbs(body: Body, start: Array, volume: Volume) -> Array:
    """Re-estimate each limb in turn, by sampling the part of the hull that the rest does not explain."""
    random, best = np.random.default_rng(0), start
    for limb in _LIMBS:
        trials = np.vstack([best, _sample_limb(body, best, limb, volume, random)])
        if limb is _LIMBS[1]:  # crossed legs each fit well, so neither would move alone
            trials = np.vstack([trials, _legs_exchanged(body, best)])
        trials = voxel_fit.fit(body, trials, [volume] * len(trials), voxel_fit.COARSE[2:] + voxel_fit.FINE[:1], 300)
        best = trials[voxel_fit.costs(body, trials, [volume] * len(trials)).argmin()]
    return best


def _legs_exchanged(body: Body, start: Array) -> Array:
    """The pose with each leg where the other was. The pelvis is left free, since in a stride it turns too."""
    left, right = (np.isin(DOF_JOINTS, limb) for limb in _LIMBS[:2])
    exchanged = start.copy()
    exchanged[left], exchanged[right] = start[right], start[left]
    exchanged[[DOF_INDEX[side + "UpLeg", name] for side in SIDES for name in ("out", "twist")]] = 0.0
    ends, posed = Attachments(_HELD, body.tips[_HELD]), kinematics.forward(body, start[None])
    places = posed.points(Attachments(_EXCHANGED, body.tips[_EXCHANGED]))
    targets = Targets(ends, places, np.full(places.shape[:2], _HOLD**-2), loss_scale=100.0)
    return least_squares.fit(body, exchanged[None], [targets])[0][0]


def _sample_limb(body: Body, start: Array, limb: list[int], volume: Volume, random: np.random.Generator) -> Array:
    """Sample random postures of one limb, and return the best few that differ from each other."""
    slots = np.isin(DOF_JOINTS, limb[:2])
    poses = np.tile(start, (_SAMPLES, 1))
    drawn = random.normal(NEUTRAL[slots], 0.8 * SPREAD[slots], (_SAMPLES, slots.sum()))
    poses[:, slots], poses[:, limb[2] == DOF_JOINTS] = np.clip(drawn, LOW[slots], HIGH[slots]), 0.0
    joints = np.repeat(limb, (3, 3, 1))
    fractions = np.array([0.4, 0.7, 1.0, 0.33, 0.67, 1.0, 0.6])[:, None]
    bones = kinematics.forward(body, poses).points(Attachments(joints, body.tips[joints] * fractions))
    surface, directions = volume.surface[:_HULL_POINTS], volume.directions[:_HULL_POINTS]
    posed = kinematics.forward(body, start[None])
    nearest, _, _, distances = nearest_segments(body, posed, surface[None], directions[None])
    left = skeleton.ANCESTORS[nearest[0], limb[0]] | (distances[0] > _REACH / 3)
    unexplained, directions = surface[left], directions[left]
    flat = bones.reshape(-1, 3)
    squares = (flat**2).sum(axis=1)[:, None] - 2 * flat @ unexplained.T + (unexplained**2).sum(axis=1)
    squares -= (flat @ directions.T - (unexplained * directions).sum(axis=1)) ** 2
    explained = np.exp(-squares.reshape(*bones.shape[:2], len(directions)).min(axis=1) / (2 * _REACH**2)).sum(axis=1)
    outside = np.maximum(volume.outside(flat)[0] + volume.size / 2, 0).reshape(bones.shape[:2]).sum(axis=1)
    scores = explained - _OUTSIDE_COST * outside - posture.prior_cost(poses)[0]
    kept: list[int] = []
    while len(kept) < _KEPT:
        kept.append(int(scores.argmax()))
        scores[np.linalg.norm(bones - bones[kept[-1]], axis=-1).max(axis=1) < 2 * _REACH] = -np.inf
    return poses[kept]
