"""Whole-take steps of marker tracking: track every frame, fit the marker model, and refine the poses."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from quadrig.body.attachments import Layout
from quadrig.body.skeleton import POSE_SIZE
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, silent
from quadrig.core.runs import runs
from quadrig.methods.markers.initialisation import TRIAL_ANNEALING, Start, find_start
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.published_tracker import PublishedTracker, process_noise
from quadrig.methods.markers.tracker import MarkerEstimate, track_frames
from quadrig.pipeline.tracking import run_tracker, track_both_ways
from quadrig.settings import Settings
from quadrig.solvers import whole_take
from quadrig.solvers.body_fit import fit_body, sample_frames
from quadrig.solvers.particle_filter import Annealing

_NEAR_START = 1.5  # seconds either side of the start from which the model is first fitted
_RETRY = 0.2  # seconds either side of an attempt to initialise in which no other is made
_MIN_NOISE = 0.006  # metres: skin and clothes slide this much over the bones
_MAX_NOISE = 0.04  # metres: with more, any pose matches something, and the estimate diverges
_TRACKING_NOISE = 0.012  # metres added while tracking, since one frame's pose is less certain than the whole take's
# The sampled frames count as `_EVIDENCE` independent ones if the noise is at least `_SLIDE` metres. Less noise is
# mostly skin sliding, which is correlated between frames, so they then count as fewer.
_EVIDENCE, _SLIDE = 48, 0.02
_PRIOR_COUNT = 15  # observations that the mean detection rate is worth in each marker's estimate
# A marker detected less than this share as often as the median is covered or has fallen off. It gets a negligible
# detection rate, so that it cannot take another's detections.
_COVERED, _NEGLIGIBLE = 0.3, 1e-5


def track_near_start(start: Start, detections: Detections, random: np.random.Generator) -> tuple[Array, Array]:
    """The frames around the start, in order, and their poses, tracked with few particles."""

    def track_pass(frames: range, pose: Array) -> Iterator[tuple[int, MarkerEstimate]]:
        near = frames[: round(_NEAR_START * detections.fps)]
        return track_frames(start.model, detections, random, TRIAL_ANNEALING, near, pose)

    estimates = track_both_ways([(start.frame, start.pose)], len(detections), track_pass)
    poses = {start.frame: start.pose} | {frame: estimate.pose for frame, estimate in estimates}
    return np.array(sorted(poses)), np.array([poses[frame] for frame in sorted(poses)])


def track_take(
    start: Start, first_poses: Array, detections: Detections, settings: Settings, random: np.random.Generator,
    progress: Progress,
) -> tuple[Array, Array]:  # fmt: skip
    """Poses (frames, POSE_SIZE), and which were tracked. `first_poses` set the published tracker's process noise."""
    poses, found = np.zeros((len(detections), POSE_SIZE)), np.zeros(len(detections), bool)
    model = for_tracking(start.model)
    annealing = Annealing(settings.layers or Annealing.layers, settings.particles or Annealing.particles)

    def track_pass(frames: range, pose: Array) -> Iterator[tuple[int, MarkerEstimate]]:
        """Until the track is lost, or reaches a frame that is tracked already."""
        if settings.as_published:
            tracker = PublishedTracker(model, pose, random, annealing, process_noise(first_poses, detections.fps))
            estimates = run_tracker(tracker, detections.instants(frames), patience=1)
        else:
            estimates = track_frames(model, detections, random, annealing, frames, pose)
        return takewhile(lambda each: each[0] == frames[0] or not found[each[0]], estimates)

    for frame, estimate in track_both_ways(_starts(start, detections, found, random), len(found), track_pass):
        poses[frame], found[frame] = estimate.pose, True
        progress("Tracking", int(found.sum()), len(found))
    return poses, found


def for_tracking(model: MarkerModel) -> MarkerModel:
    """A fitted model with the noise that one frame's pose adds."""
    return replace(model, noise=np.hypot(model.noise, _TRACKING_NOISE))


def _starts(
    start: Start, detections: Detections, found: Array, random: np.random.Generator
) -> Iterator[tuple[int, Array]]:
    """Yield `start`, then restarts from the middle of the longest gap in `found`. The caller updates `found`."""
    yield start.frame, start.pose
    untried, retry = detections.in_two_views, round(_RETRY * detections.fps)
    while len(gaps := runs(untried & ~found)):
        first, end = max(gaps, key=lambda gap: gap[1] - gap[0])
        middle = (first + end) // 2
        untried[max(middle - retry, first) : min(middle + retry + 1, end)] = False
        if again := find_start([start.model], detections, range(middle, end), random):
            yield again.frame, again.pose


def fit_model(
    model: MarkerModel, layout: Layout, detections: Detections, settings: Settings, frames: Array, poses: Array
) -> MarkerModel:
    """Fit marker offsets, detector statistics and bone lengths (unless the user gave those) to tracked `frames`."""
    height, bones = None if settings.body else settings.height, not (settings.body or settings.start)
    chosen = sample_frames(np.ones(len(frames), bool))
    frames, poses = frames[chosen], poses[chosen]
    for _ in range(3):
        cue, evidence = model.match(detections, frames, poses).cue, _EVIDENCE * min(model.noise / _SLIDE, 1) ** 2
        fitted = fit_body(
            model.body, poses, layout, cue, height=height, bones=bones, adaptive=True, evidence=evidence, iterations=3
        )
        poses, model = fitted.poses, replace(model, body=fitted.body, attachments=fitted.attachments)
        model = _fit_detector(model, detections, frames, poses)
    return model


def _fit_detector(model: MarkerModel, detections: Detections, frames: Array, poses: Array) -> MarkerModel:
    """The model with the noise and detection rates measured at these poses."""
    matches = model.match(detections, frames, poses)
    visible = model.detection_probability(detections, frames, poses) >= model.detection_rate
    matched = matches.match_probability.sum()
    dofs = max(2 * matched - 0.6 * POSE_SIZE * len(frames), 1.05 * matched, 1.0)  # the fit absorbs some of the error
    noise = np.sqrt((matches.match_probability * matches.squared_error).sum() / dofs)
    hits, trials = (matches.match_probability * visible).sum(axis=(0, 1)), visible.sum(axis=(0, 1))
    # With about one detection a frame, a marker that seems rare is more likely to be on a limb that was lost.
    prior = _PRIOR_COUNT if np.median(hits) >= 1.4 * len(frames) else 100 * _PRIOR_COUNT
    rate = (hits + prior * hits.sum() / max(trials.sum(), 1)) / (trials + prior)
    rate[rate < _COVERED * np.median(rate)] = _NEGLIGIBLE
    return replace(model, noise=float(np.clip(noise, _MIN_NOISE, _MAX_NOISE)), detection_rate=np.minimum(rate, 0.85))


def refine(
    model: MarkerModel, detections: Detections, poses: Array, found: Array, pose_errors: tuple[float, ...],
    progress: Progress = silent,
) -> Array:  # fmt: skip
    """Match and solve the whole take for each of `pose_errors` (metres). Smoothness steadies a rarely seen marker."""
    for pose_error in pose_errors:
        cue = model.match(detections, np.arange(len(poses)), poses, pose_error).cue
        cue.precision[~found] = 0
        cues = [model.on_bones(cue)]
        poses = whole_take.refine(model.body, poses, cues, detections.fps, iterations=3, progress=progress)
    return poses
