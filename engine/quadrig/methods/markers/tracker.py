"""Track a marker model from frame to frame: the annealed particle filter proposes a pose, least squares refines it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quadrig.body import kinematics, posture
from quadrig.body.skeleton import ANCESTORS, DOF_JOINTS, INDEX, POSITION, SIDES, SPREAD
from quadrig.core.arrays import Array
from quadrig.methods.markers.association import Association
from quadrig.methods.markers.epipolar_cue import EpipolarLikelihood
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.pipeline.tracking import run_tracker
from quadrig.solvers.kalman import KalmanState
from quadrig.solvers.least_squares import Prediction, linearise
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import PoseFilter

LIMBS = np.array([INDEX[side + part] for part in ("Arm", "UpLeg") for side in SIDES])
_LIMB_SEARCH, _LIMB_HYPOTHESES = Annealing(layers=3, particles=300, survival=0.05, shrink=0.2), 4
_GATE, _LIMB_GATE = 0.10, 0.15  # metres, while tracking and while searching for a limb
_MATCH_RATE = 0.55  # share of its expected matches under which a marker accumulates a deficit
_MAX_DEFICIT = 2.0  # matches that a limb may fall short by before it is searched for
_MIN_GAIN = 9.0  # log likelihood that a limb's new pose must add; or one marker's mean score, if that is more
_HELD = 0.01  # metres or radians by which the rest of the body may move while a limb is fitted
# Scales each hypothesis's matching radius. The narrow one keeps an undetected marker from taking another's detection.
_RADIUS_SCALES = np.array([0.3, 1.0, 0.6])[:, None, None]
_RELIABLE = 0.45  # share of the expected matches that a reliable frame exceeds
_PATIENCE = 4  # unreliable frames in a row, at which the track is lost


@dataclass(frozen=True)
class MarkerEstimate:
    """The body at one instant."""

    pose: Array  # (POSE_SIZE,)
    score: float  # log likelihood
    reliable: bool = True  # whether enough markers were matched


class MarkerTracker:
    """A `Tracker` of one frame's `Detections`: predict, filter, match, fit, and search for limbs that were lost."""

    def __init__(
        self, model: MarkerModel, start: Array, fps: float, random: np.random.Generator, annealing: Annealing
    ) -> None:
        self._model, self._random = model, random
        self._particles, self._belief = PoseFilter(model.body, start, annealing, random), KalmanState.at(start, fps)
        self._deficit = np.zeros(len(model.attachments.joints))  # matches that each marker has fallen short by

    def step(self, instant: Detections) -> MarkerEstimate:
        """The best of three hypotheses: the prediction matched narrowly, and widely, and the particles' estimate."""
        model, belief = self._model, self._belief
        p_detect = model.detection_probability(instant, np.array([0]), belief.pose[None])
        gates, root, prediction = _gates(instant, belief.pose, _GATE), belief.root, belief.prediction
        likelihood = EpipolarLikelihood(model.attachments, instant.pairs, instant.normalised[0], gates, p_detect[0])
        self._particles.reset(belief.pose)
        hypotheses = np.array([belief.pose, belief.pose, self._particles.step([likelihood], root)])
        radii = _RADIUS_SCALES * _marker_deviations(model, belief.pose, root)
        poses, matches = model.fit_frame(instant, hypotheses, (radii, radii / 2, 0.0), prediction, p_detect)
        scores = pose_scores(poses, matches)
        best = np.argmax(scores - prediction.mahalanobis(poses)[0])
        score, matched = scores[best], matches.match_probability[best]
        measured = linearise(kinematics.forward(model.body, poses[[best]]), [matches.cue.during(np.array([best]))])
        belief = belief.corrected(poses[best], measured.hessian[0])
        if reliable := bool(matched.sum() > _RELIABLE * p_detect.sum()):
            self._deficit = np.maximum(self._deficit + _MATCH_RATE * p_detect[0].sum(axis=0) - matched.sum(axis=0), 0)
            belief, score = self._recover_limbs(instant, belief, score)
        self._belief = belief.predicted()
        return MarkerEstimate(belief.pose, score, reliable)

    def skip(self) -> None:
        """Let a frame pass unseen."""
        self._belief = self._belief.predicted()

    def _recover_limbs(self, instant: Detections, belief: KalmanState, score: float) -> tuple[KalmanState, float]:
        """Search for each limb whose markers keep going unmatched, and keep a pose that scores clearly better."""
        model, on_limb = self._model, limb_markers(self._model)
        for limb in np.flatnonzero(self._deficit @ on_limb > _MAX_DEFICIT):
            slots, self._deficit[on_limb[:, limb]] = ANCESTORS[DOF_JOINTS, LIMBS[limb]], 0
            hypotheses = search_limb(model, instant, belief.pose, LIMBS[limb], self._random)
            held = Prediction.within(hypotheses, np.where(slots, np.inf, _HELD))
            poses, matches = model.fit_frame(instant, hypotheses, (0.04, 0.0), held)
            if (scores := pose_scores(poses, matches)).max() > score + max(_MIN_GAIN, score / len(on_limb)):
                belief, score = belief.restarted(poses[np.argmax(scores)], slots), scores.max()
        return belief, score


def track_frames(
    model: MarkerModel, detections: Detections, random: np.random.Generator, annealing: Annealing,
    frames: range, start: Array,
) -> Iterator[tuple[int, MarkerEstimate]]:  # fmt: skip
    """Track `frames`, forwards or backwards, from the pose `start` until the track is lost."""
    tracker = MarkerTracker(model, start, detections.fps, random, annealing)
    return run_tracker(tracker, detections.instants(frames), lambda _, estimate: estimate.reliable, _PATIENCE)


def pose_scores(poses: Array, matches: Association) -> Array:
    """(frames,) the log likelihood of each pose's detections, less the posture prior's cost."""
    return matches.score - posture.prior_cost(poses)[0]


def limb_markers(model: MarkerModel) -> Array:
    """(markers, limbs) whether each marker is on each of `LIMBS`."""
    return ANCESTORS[model.attachments.joints][:, LIMBS]


def search_limb(model: MarkerModel, instant: Detections, start: Array, limb: int, random: np.random.Generator) -> Array:
    """(hypotheses, POSE_SIZE) with one limb sought over its whole range, among the detections that the rest leaves."""
    own, attachments, rates = model.limb(limb)
    if not own.any():
        return start[None]
    matches, unclaimed = model.match(instant, np.array([0]), start[None]), instant.normalised[0].copy()
    views, markers = np.nonzero((matches.match_probability[0] > 0.5) & ~own)
    unclaimed[views, matches.best_detection[0, views, markers]] = np.nan
    weights = np.tile(rates / np.max(model.detection_rate), (len(unclaimed), 1))
    likelihood = EpipolarLikelihood(attachments, instant.pairs, unclaimed, _gates(instant, start, _LIMB_GATE), weights)
    search, hypotheses = PoseFilter(model.body, start, _LIMB_SEARCH, random), []
    for _ in range(_LIMB_HYPOTHESES):
        search.reset(start)
        search.step([likelihood], np.where(ANCESTORS[DOF_JOINTS, limb], SPREAD, 0.0), attachments.joints)
        hypotheses.append(search.best)
    return np.array(hypotheses)


def _gates(detections: Detections, pose: Array, metres: float) -> Array:
    """(cameras,) a length at the body's depth, in normalised image coordinates."""
    return metres / np.array([max(camera.to_camera(pose[POSITION])[2], 0.5) for camera in detections.cameras])


def _marker_deviations(model: MarkerModel, pose: Array, root: Array) -> Array:
    """(markers,) standard deviations in metres along an axis, given a square `root` of the pose's covariance."""
    posed = kinematics.forward(model.body, pose[None])
    jacobian = posed.jacobian(model.attachments.joints, posed.points(model.attachments))[0]
    return np.sqrt(((jacobian @ root) ** 2).sum(axis=2).mean(axis=1))
