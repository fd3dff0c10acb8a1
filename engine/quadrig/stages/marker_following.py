"""Follow a marked body from frame to frame, by the annealed particle filter alone or polished by least squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose, posture
from quadrig.body.attachments import Attachments
from quadrig.body.skeleton import FREEDOMS, INDEX, LINEAGE, OWNERS, POSE_SIZE, POSITION, SIDES, SPREAD, part_of
from quadrig.cues.association import Association
from quadrig.cues.epipolar import MarkerLikelihood
from quadrig.solvers.least_squares import Prediction
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import PoseFilter
from quadrig.stages.marker_matching import Detections, MarkedBody

LIMBS = np.array([INDEX[side + part] for part in ("Arm", "UpLeg") for side in SIDES])
_LIMB_SEARCH = Annealing(layers=4, particles=500, survival=0.1, shrink=0.3)
_LIMB_GATE = 0.15  # metres
_GATE = 0.10  # metres
_PUBLISHED_GATE = 10.0  # pixels (section 3.3)

# How far a pose strays from its prediction, per second: metres, radians of the root, then everyday spreads of an angle.
_DRIFT = np.concatenate([[0.5] * 3, [1.5] * 3, 4.0 * SPREAD[6:]])
_COAST = np.concatenate([[0.9] * 3, [0.6] * 3, [0.7] * (POSE_SIZE - 6)])  # the share of its speed that a pose keeps
_SPEED_MEMORY = 0.3  # the share of the old speed in the new one
_ASTRAY = 0.55  # of the matches expected, under which a limb is searched for
_JUMP = 6.0  # in log likelihood, for a limb found elsewhere to be believed
_LOST = 0.45  # of the matches expected
_GIVE_UP = 4  # frames in a row

# The paper's 27 degrees of freedom (figure 2), each with its variation in a second.
_PUBLISHED_ANGLES = {"Spine": 0.6, "Neck": 1.0, "Arm": 3.0, "ForeArm": 4.5, "UpLeg": 2.5, "Leg": 4.5}
_HELD = (("Neck", "twist"), ("ForeArm", "twist"), ("Leg", "twist"))
PUBLISHED_VARIATION = np.array(
    [0.9, 0.9, 0.45, 0.6, 0.6, 1.2]
    + [_PUBLISHED_ANGLES.get(part_of(f.joint), 0.0) * ((part_of(f.joint), f.name) not in _HELD) for f in FREEDOMS]
)
_SCATTERED = 3.0  # times a frame's variation: particles whose root is spread wider than this have lost the track


@dataclass(frozen=True)
class Step:
    """The body at one frame."""

    frame: int
    pose: Array  # (POSE_SIZE,)
    score: float  # log likelihood


def merits(poses: Array, found: Association) -> Array:
    """(frames,) how well each pose explains its detections, less the strain of holding it."""
    return found.score - posture.strain(poses)[0]


def search_limb(
    marked: MarkedBody, detections: Detections, frame: int, start: Array, limb: int, random: np.random.Generator
) -> Array:
    """Look for one limb over its whole range, among the detections that the rest of the body does not explain."""
    own = LINEAGE[marked.attachments.joints, limb]
    if not own.any():
        return start
    found, rays = marked.match(detections, np.array([frame]), start[None]), detections.rays[frame].copy()
    views, markers = np.nonzero((found.shares[0] > 0.5) & ~own)
    rays[views, found.choices[0, views, markers]] = np.nan
    attachments = Attachments(marked.attachments.joints[own], marked.attachments.offsets[own])
    gates, weights = _gates(detections, start, _LIMB_GATE), np.ones((len(rays), own.sum()))
    likelihood = MarkerLikelihood(attachments, detections.pairs, rays, gates, weights)
    search = PoseFilter(marked.body, start, _LIMB_SEARCH, random)
    search.step([likelihood], np.where(LINEAGE[OWNERS, limb], SPREAD, 0.0), attachments.joints)
    return search.best


def follow(
    marked: MarkedBody,
    detections: Detections,
    frames: range,
    start: Array,
    random: np.random.Generator,
    annealing: Annealing,
) -> Iterator[Step]:
    """Through `frames`, forwards or backwards, until the track is lost: filter, match, polish, recover stray limbs."""
    particles = PoseFilter(marked.body, start, annealing, random)
    last, speed, drift = start, np.zeros(POSE_SIZE), _DRIFT / detections.fps
    limbs = LINEAGE[marked.attachments.joints][:, LIMBS] * 1.0
    doubtful: list[Step] = []
    for count, frame in enumerate(frames):
        at, predicted = np.array([frame]), pose.advance(last, speed * _COAST)
        spread = drift * (1 + len(doubtful) + (count == 1))  # the second frame has no speed to go by
        chances = marked.chances(detections, at, predicted[None])[0]
        likelihood = MarkerLikelihood(
            marked.attachments, detections.pairs, detections.rays[frame], _gates(detections, last, _GATE), chances
        )
        particles.reset(predicted)
        guesses = np.array([predicted, particles.step([likelihood], spread)])
        reach, prediction = _reach(marked, predicted, spread), Prediction(predicted[None], 1.5 * spread)
        poses, found = marked.polish(detections, frame, guesses, (reach, reach / 2, 0.0), prediction)
        merit = merits(poses, found) - _surprise(poses, prediction)
        best = np.argmax(merit)
        current, score, shares = poses[best], merit[best], found.shares[best]
        speed += (1 - _SPEED_MEMORY) * (pose.difference(current, last) - speed)
        if shares.sum() <= _LOST * chances.sum():
            doubtful.append(Step(frame, current, score))
            if len(doubtful) >= _GIVE_UP:
                return
        else:
            for limb in LIMBS[shares.sum(axis=0) @ limbs < _ASTRAY * chances.sum(axis=0) @ limbs]:
                guess = search_limb(marked, detections, frame, current, limb, random)[None]
                held = Prediction(guess, np.where(LINEAGE[OWNERS, limb], np.inf, spread))
                poses, found = marked.polish(detections, frame, guess, (reach / 2, 0.0), held)
                if (jumped := merits(poses, found)[0] - _JUMP) > score:
                    current, score, speed[LINEAGE[OWNERS, limb]] = poses[0], jumped, 0.0
            yield from doubtful
            yield Step(frame, current, score)
            doubtful = []
        last = current


def follow_as_published(
    marked: MarkedBody,
    detections: Detections,
    frames: range,
    start: Array,
    random: np.random.Generator,
    annealing: Annealing,
) -> Iterator[Step]:
    """The paper's filter alone, until its particles scatter (section 3.1)."""
    particles = PoseFilter(marked.body, start, annealing, random)
    gates = _PUBLISHED_GATE / np.array([camera.focal for camera in detections.cameras])
    spread = PUBLISHED_VARIATION / detections.fps
    for frame in frames:
        estimate = particles.step(
            [MarkerLikelihood(marked.attachments, detections.pairs, detections.rays[frame], gates)], spread
        )
        if np.linalg.norm(particles.filter.deviation[POSITION]) > _SCATTERED * np.linalg.norm(spread[POSITION]):
            return
        yield Step(frame, estimate, -float(particles.filter.costs.min()))


def _gates(detections: Detections, near: Array, metres: float) -> Array:
    return metres / np.array([max(camera.to_camera(near[POSITION])[2], 0.5) for camera in detections.cameras])


def _reach(marked: MarkedBody, near: Array, spread: Array) -> Array:
    """(markers,) the metres by which each may be off, along an axis, for a pose that is off by `spread`."""
    posed = kinematics.forward(marked.body, near[None])
    jacobian = posed.jacobian(marked.attachments.joints, posed.points(marked.attachments))[0]
    return np.sqrt(((jacobian * spread) ** 2).sum(axis=2).mean(axis=1))


def _surprise(poses: Array, prediction: Prediction) -> Array:
    return ((pose.difference(poses, prediction.poses) / prediction.spread) ** 2).sum(axis=1) / 2
