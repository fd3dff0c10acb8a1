"""Marker tracking as pictures come. The colour, the background's blobs and the marker model are learnt from a clip."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import pose
from quadrig.body.skeleton import ORIENTATION, POSE_SIZE
from quadrig.capture.footage import Frame
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods.markers.background_blobs import background_blobs
from quadrig.methods.markers.detection import MAX_DETECTIONS, colour_of, require_markers, require_moving
from quadrig.methods.markers.initialisation import TRIAL_ANNEALING, find_start, initialise
from quadrig.methods.markers.marker_finder import MarkerFinder
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.solving import fit_model, for_tracking, track_near_start
from quadrig.methods.markers.tracker import MarkerTracker, pose_scores
from quadrig.pipeline.result_assembly import joint_confidence
from quadrig.pipeline.threads import view_pool
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.pairing import Instant
from quadrig.settings import Settings
from quadrig.solvers.particle_filter import Annealing

_WARM_UP = 1.5  # seconds
_ON_BACKGROUND = 3.0  # pixels from one of the background's blobs
_LOST_AFTER = 0.2  # seconds without a reliable estimate
_CATCH_UP = (0.2, 0.14, 0.1, 0.07, 0.05, 0.03)  # metres by which a pose that is out of date may be off, in turn
_HEADINGS = 4
_POOR_FIT, _TRUSTED_FIT = 0.65, (0.4, 0.8)  # shares of the usual score: that start a search; for confidence 0 and 1
_SEARCH_EVERY, _BETTER = 1.0, 0.15  # seconds; the share of the score that a search must add
_RECENT = 4  # frames whose matches count towards the confidence


def warm_up_seconds(take: Take) -> float:
    take.require_cameras(2)
    return _WARM_UP


def set_up(clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
    layout, random = read_layout(settings.marker_layout), np.random.default_rng(settings.seed)
    progress("Finding markers", 0, 0)
    detector = _Detector.learnt(clip, settings, resources.enter_context(view_pool(len(clip.views))))
    pixels = np.array([detector.pixels(frames) for frames in play(clip.views, clip.times)])
    detections = Detections.of(clip.cameras, pixels, clip.fps)
    require_markers(clip, detections, layout)
    progress("Finding the performer", 0, 0)
    if (start := initialise(layout, detections, settings, random)) is None:
        cause = f"the detections never form a body with the layout's {len(layout.names)} markers"
        raise InputError(clip.folder, cause, "Check the markers' colour, the layout and the calibration")
    frames, poses = track_near_start(start, detections, random)
    model = for_tracking(fit_model(start.model, layout, detections, settings, frames, poses))
    performer = _Performer.of(model, detections, frames, poses)
    empty = replace(detections, normalised=detections.normalised[:0])
    return Setup(clip, lambda: LiveMarkerTracker(detector, empty, performer, settings))


@dataclass(frozen=True)
class _Detector:
    """Finds the markers in each view of an instant."""

    finders: Sequence[MarkerFinder]
    backgrounds: Sequence[Array]  # each view's (blobs, 2) pixels
    pool: Executor

    @classmethod
    def learnt(cls, clip: Take, settings: Settings, pool: Executor) -> "_Detector":
        colour, times = colour_of(clip, settings), clip.times
        finders = [MarkerFinder(colour) for _ in clip.views]
        seen = list(
            pool.map(lambda finder, view: finder.search(view.frames_at(times), len(times)), finders, clip.views)
        )
        require_moving(seen, clip, settings)
        fixed = zip(seen, background_blobs(clip.cameras, seen, len(times)), strict=True)
        return cls(finders, [np.unique(blobs.centres[still].round(), axis=0) for blobs, still in fixed], pool)

    def pixels(self, frames: Sequence[Frame | None]) -> Array:
        """(cameras, detections, 2) padded with NaN."""
        return np.array(list(self.pool.map(_in_view, self.finders, self.backgrounds, frames)))


def _in_view(finder: MarkerFinder, background: Array, frame: Frame | None) -> Array:
    found = finder.in_frame(frame) if frame else np.empty((0, 2))
    found = found[(np.linalg.norm(found[:, None] - background, axis=-1) > _ON_BACKGROUND).all(axis=1)][:MAX_DETECTIONS]
    return np.vstack([found, np.full((MAX_DETECTIONS - len(found), 2), np.nan)])


@dataclass(frozen=True)
class _Performer:
    """What a clip has shown of them."""

    model: MarkerModel
    pose: Array  # (POSE_SIZE,) at its start
    usual_score: float  # the log likelihood of a right pose, for each match that it leads one to expect

    @classmethod
    def of(cls, model: MarkerModel, detections: Detections, frames: Array, poses: Array) -> "_Performer":
        expected = model.detection_probability(detections, frames, poses).sum(axis=(1, 2))
        return cls(model, poses[0], float(np.median(model.match(detections, frames, poses).score / expected)))


class LiveMarkerTracker:
    """A `Tracker` of live instants. `empty` has the cameras and the rate.

    A body that is turned about matches enough markers to be tracked, but scores half as well, so that is watched too.
    """

    def __init__(self, detector: _Detector, empty: Detections, performer: _Performer, settings: Settings) -> None:
        self._detector, self._empty, self._performer = detector, empty, performer
        self._model, self._pose = performer.model, performer.pose
        self._random, usual = np.random.default_rng(settings.seed), TRIAL_ANNEALING
        self._annealing = Annealing(settings.layers or usual.layers, settings.particles or usual.particles)
        self._tracker: MarkerTracker | None = None
        self._views: deque[Array] = deque(maxlen=_RECENT)  # in how many each marker was matched
        self._fits: deque[float] = deque(maxlen=_RECENT)  # each score, as a share of the usual one
        self._stepped_at = self._found_at = self._searched_at = -np.inf

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless too few markers are matched."""
        pixels, time = self._detector.pixels(instant.frames), instant.time
        pixels = pixels[None, :, : max(np.isfinite(pixels[..., 0]).sum(axis=1).max(), 1)]
        normalised = np.stack([each.undistort(pixels[:, at]) for at, each in enumerate(self._empty.cameras)], axis=1)
        if not (seen := replace(self._empty, normalised=normalised)).in_two_views[0]:
            return None
        if self._tracker is None or time - self._found_at > _LOST_AFTER:
            self._tracker = self._restarted(seen)
        else:
            for _ in range(instant.steps_after(self._stepped_at, seen.fps) - 1):
                self._tracker.skip()
        estimate, self._stepped_at = self._tracker.step(seen), time
        found = self._described(estimate.pose, seen) if estimate.reliable else None
        if found:
            self._pose, self._found_at = found.pose, time
        poor = time - self._found_at > _LOST_AFTER or not self._fits or np.mean(self._fits) < _POOR_FIT
        if poor and time - self._searched_at > _SEARCH_EVERY:
            self._searched_at, again = time, find_start([self._model], seen, range(1), self._random)
            if again and again.score > estimate.score + _BETTER * abs(estimate.score):
                self._pose, self._tracker = again.pose, None  # which is out of date, after so long a search
        return found

    def _restarted(self, seen: Detections) -> MarkerTracker:
        """A tracker from the best fit near the last pose, whichever way the performer has turned since."""
        turns = np.zeros((_HEADINGS, POSE_SIZE))
        turns[:, ORIENTATION] = np.outer(np.arange(_HEADINGS), (0, 0, 2 * np.pi / _HEADINGS))
        guesses = pose.advance(np.tile(self._pose, (_HEADINGS, 1)), turns)
        poses, matches = self._model.fit_frame(seen, guesses, _CATCH_UP)
        self._views.clear()
        self._fits.clear()
        best = poses[np.argmax(pose_scores(poses, matches))]
        return MarkerTracker(self._model, best, seen.fps, self._random, self._annealing)

    def _described(self, fitted: Array, seen: Detections) -> LivePose:
        model, frames, poses = self._model, np.zeros(1, int), fitted[None]
        expected = model.detection_probability(seen, frames, poses)
        matches = model.match(seen, frames, poses, p_detect=expected)
        matched = matches.match_probability > 0.5
        self._views.append(matched.sum(axis=1))
        self._fits.append(matches.score[0] / expected.sum() / self._performer.usual_score)
        sure = np.minimum(np.mean(self._views, axis=0) / 1.5, 1) * np.interp(np.mean(self._fits), _TRUSTED_FIT, (0, 1))
        errors = replace(matches.cue, precision=matches.cue.precision * matched).pixel_errors(model.points(poses))
        return LivePose(model.body, fitted, joint_confidence(model.attachments.joints, sure)[0], errors[0])
