"""Marker tracking as pictures come. The colour, the background's blobs and the marker model are learnt from a clip."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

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
from quadrig.methods.markers.tracker import MarkerTracker
from quadrig.pipeline.result_assembly import joint_confidence
from quadrig.pipeline.threads import view_pool
from quadrig.realtime.method import LivePose, Setup
from quadrig.realtime.pairing import Instant
from quadrig.realtime.warm_up import RETRY
from quadrig.settings import Settings
from quadrig.solvers.particle_filter import Annealing

_WARM_UP = 1.5  # seconds
_ON_BACKGROUND = 3.0  # pixels from one of the background's blobs
_LOST_AFTER = 0.2  # seconds without a reliable estimate
_CATCH_UP = (0.2, 0.14, 0.1, 0.07, 0.05, 0.03)  # metres by which a pose that is out of date may be off, in turn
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
    empty = replace(detections, normalised=detections.normalised[:0])
    return Setup(clip, lambda: LiveMarkerTracker(detector, empty, model, poses[0], settings))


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


class LiveMarkerTracker:
    """A `Tracker` of live instants, which starts near the pose `start`. `empty` has the cameras and the rate."""

    def __init__(self, detector: _Detector, empty: Detections, model: MarkerModel, start: Array, settings: Settings):
        self._detector, self._empty, self._model, self._pose = detector, empty, model, start
        self._random, usual = np.random.default_rng(settings.seed), TRIAL_ANNEALING
        self._annealing = Annealing(settings.layers or usual.layers, settings.particles or usual.particles)
        self._tracker: MarkerTracker | None = None
        self._views: deque[Array] = deque(maxlen=_RECENT)  # in how many each marker was matched
        self._stepped_at = self._found_at = self._searched_at = -np.inf

    def step(self, instant: Instant) -> LivePose | None:
        """The performer, unless too few markers are matched."""
        pixels = self._detector.pixels(instant.frames)
        pixels = pixels[None, :, : max(np.isfinite(pixels[..., 0]).sum(axis=1).max(), 1)]
        normalised = np.stack([each.undistort(pixels[:, at]) for at, each in enumerate(self._empty.cameras)], axis=1)
        seen = replace(self._empty, normalised=normalised)
        if not seen.in_two_views[0]:
            return None
        if self._tracker is None or instant.time - self._found_at > _LOST_AFTER:
            return self._restarted(instant.time, seen)
        for _ in range(instant.steps_after(self._stepped_at, seen.fps) - 1):
            self._tracker.skip()
        return self._tracked(self._tracker, instant.time, seen)

    def _restarted(self, time: float, seen: Detections) -> LivePose | None:
        """Try from the last pose. A search takes so long that what it finds is only the next instant's last pose."""
        start = self._model.fit_frame(seen, self._pose[None], _CATCH_UP)[0][0]
        self._tracker = MarkerTracker(self._model, start, seen.fps, self._random, self._annealing)
        self._views.clear()
        if not (found := self._tracked(self._tracker, time, seen)) and time - self._searched_at > RETRY:
            self._searched_at, again = time, find_start([self._model], seen, range(1), self._random)
            self._pose = again.pose if again else self._pose
        return found

    def _tracked(self, tracker: MarkerTracker, time: float, seen: Detections) -> LivePose | None:
        model, estimate, self._stepped_at = self._model, tracker.step(seen), time
        if not estimate.reliable:
            return None
        self._pose, self._found_at = estimate.pose, time
        matches = model.match(seen, np.zeros(1, int), estimate.pose[None])
        matched = matches.match_probability > 0.5
        self._views.append(matched.sum(axis=1))
        confidence = joint_confidence(model.attachments.joints, np.minimum(np.mean(self._views, axis=0) / 1.5, 1))[0]
        cue = replace(matches.cue, precision=matches.cue.precision * matched)
        return LivePose(model.body, estimate.pose, confidence, cue.pixel_errors(model.points(estimate.pose[None]))[0])
