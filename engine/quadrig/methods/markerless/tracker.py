"""Track one person from frame to frame: predict, detect, fit. In calm motion, optical flow replaces some detections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.model import Body
from quadrig.body.skeleton import POSE_SIZE, SPREAD
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.detectors.detector import Detection, Detector, Views, at_time, may_skip
from quadrig.detectors.person_mask import PersonMask
from quadrig.methods.markerless import search, sides
from quadrig.methods.markerless.flow_cue import FlowCue
from quadrig.methods.markerless.identity import Identity
from quadrig.methods.markerless.keypoint_cue import reprojection_cue, support
from quadrig.methods.markerless.keypoint_flow import KeypointFlow
from quadrig.methods.markerless.view_scheduler import ViewScheduler
from quadrig.pipeline.initial_pose import pose_from_points
from quadrig.solvers import least_squares
from quadrig.solvers.least_squares import Prediction

# Process noise per second: metres, radians of the root, then multiples of each joint angle's everyday spread.
_DRIFT = np.concatenate([[2.0] * 3, [8.0] * 3, 12.0 * SPREAD[6:]])
_DAMPING = np.concatenate([[0.9] * 3, [0.6] * 3, [0.4] * (POSE_SIZE - 6)])  # the share of velocity kept
_CALM = 3.0  # metres a second; the motion is calm if at most one main keypoint is faster
_INLIER = 0.5  # the least support of an inlier view, or agreement of an inlier keypoint
_CLEAR = 0.1  # of a view's median precision; a keypoint with less is occluded, so its flow is the occluder's
_MAX_SKIPPED = 0.09  # seconds between instants, past which too much can happen in one to skip the detector
_MAX_JUMP = 0.15  # metres between a joint and its prediction, past which the skipped views are detected too
_MIN_FLOW = 0.5  # the share of the points that must have optical flow, for a frame to need no detection
_TOLERANCE = 1.0  # in cost; loose, since the whole take is refined afterwards
_MIN_MISSED = 3  # triangulated keypoints that the fit misses, for it to be restarted from them
_MISSED = 0.10  # metres


@dataclass(frozen=True)
class Instant:
    """What a `BodyTracker` is given at each step."""

    time: float  # seconds of the take
    views: Views
    others: Sequence[Array] = ()  # other people's keypoints, each (keypoints, 3)
    upcoming: Views = ()  # the views of the step after this, if they are known
    live: bool = False  # whether more steps will follow, whose views are not known yet
    hurried: bool = False  # whether a live step should skip the detector if it can, calm or not


@dataclass(frozen=True)
class FrameEstimate:
    """One person's pose at one instant, and the measurements that it was fitted to."""

    pose: Array  # (POSE_SIZE,)
    points: Array  # (keypoints, 3)
    cue: Reprojection  # one frame, with left and right as detected
    detected: Array  # (cameras,) whether each view has a detection
    support: Array  # (cameras,) see `keypoint_cue.support`
    masks: tuple[PersonMask | None, ...]  # for each camera, if the detector gives them
    flow: FlowCue | None  # one frame: from the previous instant, if that has an estimate and both have video


@dataclass(frozen=True)
class _Pending:
    """Detector calls that are under way."""

    mirrored: list[bool | None]  # for each view; None if it is skipped
    detections: Iterable[Detection | None]


@dataclass(frozen=True)
class _Step:
    """An instant, and the prediction for it."""

    time: float
    views: Views
    others: Sequence[Array]
    prediction: Prediction
    points: Array  # (keypoints, 3) on the predicted body


class BodyTracker:
    """A `Tracker` for instants `interval` seconds apart, which runs the detector on up to `views` views of each.

    Optical flow is measured only into `live` instants and those announced as `upcoming`, so it can also run backwards.
    """

    def __init__(
        self, detector: Detector, body: Body, start: Array, interval: float, views: int,
        identity: Identity | None = None,
    ) -> None:  # fmt: skip
        """`identity` is what earlier trackers have learnt of the person's looks."""
        self._identity = identity or Identity()
        self._detector, self._body, self._interval = detector, body, interval
        self._cameras, self._attachments = detector.take.cameras, detector.layout.on(body)
        self._scheduler = ViewScheduler(self._cameras, views)
        self._flow = KeypointFlow(self._cameras, self._attachments, interval)
        self._pose, self._velocity, self._missed = start, np.zeros(POSE_SIZE), 0
        self._last: FrameEstimate | None = None
        self._before: Views = ()
        self._prefetched: _Pending | None = None
        self._calm = False

    @property
    def predicted_points(self) -> Array:
        """(keypoints, 3) where the person should be next."""
        return self._points(self._extrapolated(_DAMPING))[0]

    def step(self, instant: Instant) -> FrameEstimate | None:
        """The person at the next instant, or None if the views no longer agree on one."""
        predicted, last = self._extrapolated(_DAMPING), self._last
        prediction = Prediction.within(predicted, _DRIFT * self._interval * (1 + self._missed))
        step = _Step(instant.time, instant.views, instant.others, prediction, self._points(predicted)[0])
        upcoming, then = instant.upcoming, instant.time + self._interval
        if self._calm and last and last.detected.any() and upcoming:
            # Skip the detector here, and prefetch the next instant meanwhile: calm motion is predictable.
            later = self._points(self._extrapolated(_DAMPING * (1 + _DAMPING)))[0]
            self._prefetched = self._detect(
                then, upcoming, later, self._scheduler.next(upcoming, later, reduced=True, time=then)
            )
            estimate = self._from_flow(step, last)
        elif instant.live and (self._calm or instant.hurried) and last and last.detected.any():
            estimate = self._from_flow(step, last)
        else:
            prefetched, self._prefetched = self._prefetched, None
            pending = prefetched or self._detect_scheduled(step, self._calm)
            estimate = self._from_pending(step, pending, reduced=self._calm or bool(prefetched))
        self._last, self._before = estimate, step.views if upcoming or instant.live else ()
        if estimate is None:
            self._pose, self._velocity, self._missed = predicted[0], self._velocity * _DAMPING, self._missed + 1
        else:
            self._pose, self._velocity, self._missed = estimate.pose, pose.difference(estimate.pose, self._pose), 0
        skippable = may_skip(self._detector) and not step.others and self._interval < _MAX_SKIPPED
        self._calm = bool(skippable and last and estimate and self._is_calm(last, estimate))
        return estimate

    def _detect(self, time: float, views: Views, points: Array, mirrored: list[bool | None]) -> _Pending:
        return _Pending(mirrored, at_time(self._detector, time).detect_at(views, points, mirrored))

    def _detect_scheduled(self, step: _Step, reduced: bool) -> _Pending:
        mirrored = self._scheduler.next(step.views, step.points, reduced, step.time)
        return self._detect(step.time, step.views, step.points, mirrored)

    def _from_flow(self, step: _Step, last: FrameEstimate) -> FrameEstimate | None:
        """The estimate from optical flow alone, or from the detector if too few points have flow."""
        flow = self._measure_flow(step)
        if not (flow and flow.ends.precision.any(axis=1).mean() > _MIN_FLOW):
            return self._from_detections(step, list(self._detect_scheduled(step, reduced=False).detections), flow)
        poses = self._minimise(flow.ends, step.prediction.poses, step.prediction)
        unseen = replace(last.cue, precision=np.zeros_like(last.cue.precision))
        detected = np.zeros_like(last.detected)
        return replace(last, pose=poses[0], points=self._points(poses)[0], cue=unseen, detected=detected, flow=flow)

    def _from_pending(self, step: _Step, pending: _Pending, reduced: bool) -> FrameEstimate | None:
        """The estimate from detections. A `reduced` set of views can agree wrongly, so a jump adds the rest."""
        flow = self._measure_flow(step)  # while the detector works
        detections = list(pending.detections)
        estimate = self._from_detections(step, detections, flow)
        misses = np.linalg.norm(estimate.points - step.points, axis=1)[keypoints.MAIN] if estimate else np.inf
        if not reduced or (self._calm and np.max(misses) < _MAX_JUMP):
            return estimate
        wanted = self._scheduler.next(step.views, step.points, reduced=False, time=step.time)
        flips = [flip if done is None else None for flip, done in zip(wanted, pending.mirrored, strict=True)]
        more = self._detect(step.time, step.views, step.points, flips)
        return self._from_detections(step, [a or b for a, b in zip(detections, more.detections, strict=True)], flow)

    def _measure_flow(self, step: _Step) -> FlowCue | None:
        if not (self._detector.reads_video and self._last and self._before):
            return None
        views = self._scheduler.flow_views(step.views)
        return self._flow.measure(self._before, views, step.time, self._last.points, step.points)

    def _from_detections(
        self, step: _Step, found: list[Detection | None], flow: FlowCue | None
    ) -> FrameEstimate | None:
        cameras = tuple(camera.at(step.time) for camera in self._cameras)
        cue = _without_others(reprojection_cue(cameras, found, self._attachments), step.points[None], step.others)
        strangers = self._identity.strangers(found, cue, step.points, step.time)
        cue = replace(cue, precision=cue.precision * ~strangers[:, None])
        poses, points, supports = self._fit(cue, step.prediction)
        detected = np.array([each is not None for each in found])
        self._scheduler.record_inliers(detected, supports > _INLIER)
        if (supports > search.MIN_SUPPORT).sum() < min(2, max(detected.sum() - 1, 1)):
            return None
        masks = tuple(each.mask if each and not other else None for each, other in zip(found, strangers, strict=True))
        return FrameEstimate(poses[0], points[0], cue, detected, supports, masks, flow)

    def _is_calm(self, last: FrameEstimate, estimate: FrameEstimate) -> bool:
        step = np.sort(np.linalg.norm(estimate.points - last.points, axis=1)[keypoints.MAIN])[-2]
        return step < _CALM * self._interval and (not estimate.detected.any() or _is_unambiguous(estimate))

    def _extrapolated(self, share: Array) -> Array:
        return pose.advance(self._pose, self._velocity * share)[None]

    def _points(self, poses: Array) -> Array:
        return kinematics.forward(self._body, poses).points(self._attachments)

    def _minimise(self, cue: Reprojection, poses: Array, prediction: Prediction | None) -> Array:
        return least_squares.fit(self._body, poses, [cue], prediction=prediction, iterations=6, settled=_TOLERANCE)[0]

    def _fit_from(self, cue: Reprojection, poses: Array, prior: Prediction | None) -> tuple[Array, Reprojection]:
        labelled = sides.unswapped(cue, self._points(poses), keypoints.TWINS, keypoints.SWAPPABLE)
        return self._minimise(labelled, poses, prior), labelled

    def _fit(self, cue: Reprojection, prediction: Prediction) -> tuple[Array, Array, Array]:
        """Poses, keypoints and support. If the fit from the prediction misses a limb, a fit from scratch may win."""
        poses, labelled = self._fit_from(cue, prediction.poses, prediction)
        points = self._points(poses)
        targets = search.triangulated(labelled)
        missed = (np.linalg.norm(targets.positions - points, axis=-1) > _MISSED) & (targets.precision > 0)
        if missed.sum() >= _MIN_MISSED and (targets.precision[0, keypoints.MAIN] > 0).sum() >= 6:
            fresh, relabelled = self._fit_from(cue, pose_from_points(self._body, targets)[None], None)
            if relabelled.linearise(self._points(fresh)).cost[0] < 0.85 * labelled.linearise(points).cost[0]:
                poses, labelled, points = fresh, relabelled, self._points(fresh)
                self._pose = poses[0]  # so that the jump does not count as velocity
        return poses, points, support(labelled, points)[0]


def _is_unambiguous(estimate: FrameEstimate) -> bool:
    """Whether the detected views are inliers, but for one of many, and half of them see each joint clearly."""
    detected, main = estimate.detected, np.ix_(estimate.detected, keypoints.MAIN)
    precision, agreement = estimate.cue.precision[0][main], estimate.cue.agreement(estimate.points[None])[0][main]
    clear = (agreement > _INLIER) & (precision > _CLEAR * np.median(precision, axis=1, keepdims=True))
    consistent = (estimate.support > _INLIER).sum() >= max(detected.sum() - 1, 2)
    return bool(consistent and (clear.sum(axis=0) >= detected.sum() // 2).all())


def _without_others(cue: Reprojection, points: Array, others: Sequence[Array]) -> Reprojection:
    """The cue without the keypoints that belong to someone else: the detector favours whoever stands in front."""
    if not others:
        return cue
    own, precision = np.linalg.norm(cue.misses(points), axis=-1), cue.precision.copy()
    for other in others:
        theirs = np.min([np.linalg.norm(cue.misses(p[None]), axis=-1) for p in (other, other[keypoints.TWINS])], axis=0)
        taken = (theirs < own) & (precision > 0)
        mostly = taken[..., keypoints.MAIN].sum(axis=-1) > (precision[..., keypoints.MAIN] > 0).sum(axis=-1) / 2
        precision[(taken & (theirs < own / 2)) | mostly[..., None]] = 0
    return replace(cue, precision=precision)
