"""Follow one person from frame to frame: predict, aim the detector, fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics, pose
from quadrig.body.model import Body
from quadrig.body.skeleton import POSE_SIZE, SPREAD
from quadrig.cues import sides
from quadrig.cues.reprojection import Reprojection
from quadrig.solvers import least_squares
from quadrig.solvers.least_squares import Prediction
from quadrig.stages.cold_start import pose_from_points
from quadrig.stages.markerless import search
from quadrig.stages.markerless.aiming import Source, Views, cue_of, support
from quadrig.vision import keypoints
from quadrig.vision.person_mask import PersonMask
from quadrig.vision.pose_network import Person

# How far a pose strays from its prediction, per second: metres, radians of the root, then everyday spreads of an angle.
_DRIFT = np.concatenate([[2.0] * 3, [8.0] * 3, 12.0 * SPREAD[6:]])
_COAST = np.concatenate([[0.9] * 3, [0.6] * 3, [0.4] * (POSE_SIZE - 6)])  # the share of its speed that a pose keeps
# While no two joints are faster than this, in metres a second, and the views have this support, half the views will do.
_CALM, _AGREED = 3.0, 0.5
_SETTLED = 1.0  # in cost; loose, since the whole take is refined afterwards
_STUCK = 3  # main keypoints that two views agree on and the body misses
_MISSED = 0.10  # metres


@dataclass(frozen=True)
class Sighting:
    """A person at one instant."""

    pose: Array  # (POSE_SIZE,)
    points: Array  # (keypoints, 3)
    cue: Reprojection  # one frame, with the detector's own labels
    support: Array  # (cameras,)
    masks: tuple[PersonMask | None, ...]  # for each camera, if the detector keeps them


@dataclass(frozen=True)
class _Looks:
    """Looks that are under way."""

    mirrored: list[bool | None]  # for each view; None if it is passed over
    people: Iterable[Person | None]


class Follower:
    """Steps through instants `interval` seconds apart, forwards or backwards, looking in `views` views of each."""

    def __init__(self, source: Source, body: Body, start: Array, interval: float, views: int) -> None:
        self._source, self._body, self._interval, self._views = source, body, interval, views
        self._attachments = source.layout.on(body)
        self._pose, self._speed = start, np.zeros(POSE_SIZE)
        self._steps = self._missed = 0
        self._calm = False
        self._early: _Looks | None = None

    @property
    def expected(self) -> Array:
        """(keypoints, 3) where the person should be next."""
        return self._place(pose.advance(self._pose, self._speed * _COAST)[None])[0]

    def step(self, instant: Views, others: Sequence[Array] = (), upcoming: Views = ()) -> Sighting | None:
        """The person at the next instant, or None if the views no longer agree on one.

        `others` are other people's keypoints. `upcoming` is the instant of the step after this, if there is one.
        """
        predicted = pose.advance(self._pose, self._speed * _COAST)[None]
        points = self._place(predicted)
        people = self._look(instant, points[0], upcoming)
        cue = _without_others(cue_of(self._source.cameras, people, self._attachments), points, others)
        prediction = Prediction.within(predicted, _DRIFT * self._interval * (1 + self._missed))
        poses, seen = self._fit(cue, prediction)
        self._steps, fitted = self._steps + 1, self._place(poses)[0]
        moves = np.linalg.norm(fitted - self._place(self._pose[None])[0], axis=1)[keypoints.MAIN]
        agreed = (seen > _AGREED).sum() >= max(sum(person is not None for person in people) - 1, 2)
        self._calm = self._steps > 1 and not others and agreed and np.sort(moves)[-2] < _CALM * self._interval
        looked = sum(person is not None for person in people)
        if (seen > search.SEEN).sum() < min(2, max(looked - 1, 1)):
            self._pose, self._speed, self._missed = predicted[0], self._speed * _COAST, self._missed + 1
            return None
        self._pose, self._speed, self._missed = poses[0], pose.difference(poses[0], self._pose), 0
        masks = tuple(PersonMask.of(person) if person and self._source.masks else None for person in people)
        return Sighting(poses[0], fitted, cue, seen, masks)

    def _look(self, instant: Views, points: Array, upcoming: Views) -> list[Person | None]:
        """Calm motion can be foreseen two steps ahead, so the detector works on the next while this one is fitted."""
        early, self._early = self._early, None
        if early and self._calm:
            found = [early.people]
        else:
            mirrored = self._schedule(instant, points, self._steps)
            rest = [flip if not early or early.mirrored[view] is None else None for view, flip in enumerate(mirrored)]
            found = [self._source.look(instant, points, rest), *([early.people] if early else [])]
        if upcoming and self._calm and self._source.thrifty:
            later = self._place(pose.advance(self._pose, self._speed * _COAST * (1 + _COAST))[None])[0]
            mirrored = self._schedule(upcoming, later, self._steps + 1)
            self._early = _Looks(mirrored, self._source.look(upcoming, later, mirrored))
        return [next(filter(None, each), None) for each in zip(*found, strict=True)]

    def _schedule(self, instant: Views, points: Array, step: int) -> list[bool | None]:
        """Take the views in turn, and mirror every other look: the detector's errors then average out over time."""
        cameras = self._source.cameras
        able = [v for v, camera in enumerate(cameras) if instant[v] and camera.sees(points[keypoints.MAIN]).any()]
        rounds = -(-len(able) // self._views)
        chosen = able[step % rounds :: rounds] if able else []
        if self._calm and self._source.thrifty and len(chosen) >= 4:
            half, rounds = -(-len(chosen) // 2), 2 * rounds  # neighbours, since facing views give no depth
            chosen = chosen[:half] if step % rounds < rounds // 2 else chosen[-half:]
        return [(step // rounds + v) % 2 == 1 if v in chosen else None for v in range(len(cameras))]

    def _place(self, poses: Array) -> Array:
        return kinematics.forward(self._body, poses).points(self._attachments)

    def _settle(self, cue: Reprojection, poses: Array, prediction: Prediction | None) -> tuple[Array, Reprojection]:
        labelled = sides.unswapped(cue, self._place(poses), keypoints.TWINS, keypoints.SWAPPABLE)
        return least_squares.fit(self._body, poses, [labelled], prediction=prediction, iterations=6, settled=_SETTLED)[
            0
        ], labelled

    def _fit(self, cue: Reprojection, prediction: Prediction) -> tuple[Array, Array]:
        """Fit from the prediction; if that leaves a limb behind, also fit afresh and keep the better."""
        poses, labelled = self._settle(cue, prediction.poses, prediction)
        points = self._place(poses)
        targets = search.targets_of(labelled)
        missed = (np.linalg.norm(targets.positions - points, axis=-1) > _MISSED) & (targets.precision > 0)
        if missed.sum() >= _STUCK and (targets.precision[0, keypoints.MAIN] > 0).sum() >= 6:
            fresh, relabelled = self._settle(cue, pose_from_points(self._body, targets)[None], None)
            if relabelled.pull(self._place(fresh)).cost[0] < 0.85 * labelled.pull(points).cost[0]:
                poses, labelled, points = fresh, relabelled, self._place(fresh)
                self._pose = poses[0]  # a jump is no speed to carry on with
        return poses, support(labelled, points)[0]


def _without_others(cue: Reprojection, points: Array, others: Sequence[Array]) -> Reprojection:
    """The cue less what belongs to someone else: the detector is drawn to whoever stands in front."""
    if not others:
        return cue
    own, precision = np.linalg.norm(cue.misses(points), axis=-1), cue.precision.copy()
    for other in others:
        theirs = np.minimum(
            *(np.linalg.norm(cue.misses(each[None]), axis=-1) for each in (other, other[keypoints.TWINS]))
        )
        taken = (theirs < own) & (precision > 0)
        mostly = taken[..., keypoints.MAIN].sum(axis=-1) > (precision[..., keypoints.MAIN] > 0).sum(axis=-1) / 2
        precision[(taken & (theirs < own / 2)) | mostly[..., None]] = 0
    return replace(cue, precision=precision)
