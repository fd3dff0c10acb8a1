"""Rough cameras from nothing but the videos. They are good enough to track with, and are refined afterwards.

Someone is tracked in each view alone. The detector's relative 3D poses match people across views and give a first
guess. A bundle adjustment makes the rays meet; the motion and the room's lines then level the world.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quadrig.calibration.performer.bones import POINTS
from quadrig.calibration.performer.clothes import strangers
from quadrig.calibration.performer.gravity import measure_gravity
from quadrig.calibration.performer.matching import match_people, with_paths_scaled
from quadrig.calibration.performer.observations import MultiViewTrack
from quadrig.calibration.performer.refinement import Sample, refine, unlevelled
from quadrig.calibration.performer.view_tracks import during
from quadrig.capture.camera import Camera
from quadrig.capture.provenance import ViewEvidence
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.detectors.view_track import ViewTrack

_SomeoneElse = Callable[[int, Array, ViewTrack], ViewTrack]
STAGE = "Calibrating from the performer"
_SUSPECT, _REFUSED = 0.6, 0.15  # the share of a view's instants that agree; a bystander's may reach a half
_BETTER = 0.2  # the gain in that share for which someone else is preferred
_SAME_PERSON = 0.2  # the least vote of an instant that agrees
_FEWEST_INSTANTS = 3
_SEARCHED = 12  # instants at which someone else is sought, which is slow where there is nobody
_REMEDY = (
    "Check that the videos show one performance, with the whole performer in view; "
    "or leave the camera out with `cameras`, or add a calibration file"
)


def rough_cameras(
    take: Take, times: Array, tracks: Sequence[ViewTrack], height: float,
    someone_else: _SomeoneElse, views: Sequence[ViewEvidence],
) -> tuple[Camera, ...]:  # fmt: skip
    """The cameras, from each view's keypoints at `times`. `someone_else` tracks another person in a view."""
    if len(times) < _FEWEST_INSTANTS:
        cause = f"it is too short to calibrate from: its videos overlap for {take.times[-1]:.2f} s"
        raise InputError(take.folder, cause, "Film ten seconds of the performer, or add a calibration file")
    together = _together(tracks)
    for view, track in sorted(zip(take.views, tracks, strict=True), key=lambda each: each[1].seen.sum()):
        if (track.seen & together).sum() < _FEWEST_INSTANTS:
            cause = "it cannot be calibrated: nobody was seen in it and in another video at the same time"
            raise InputError(view.recording.path, cause, _REMEDY)
    times, cameras, observed, agreement = _same_person(take, times, tracks, height, someone_else)
    if agreement.min() < _REFUSED:
        cause = "it cannot be calibrated: the person in it does not move as in the other videos"
        raise InputError(take.views[int(agreement.argmin())].recording.path, cause, _REMEDY)
    points = observed.confirmed_points(cameras)
    gravity = measure_gravity(points, np.isfinite(points[..., 0]), times, cameras[0].rotation, height)
    return refine(cameras, [Sample(observed, height)], [gravity], views, rough=True).cameras


def worst_agreement(
    take: Take, times: Array, tracks: Sequence[ViewTrack], height: float, someone_else: _SomeoneElse
) -> float:
    """The least share of a view's instants in which `rough_cameras` would find the views agreeing on one person."""
    if min((track.seen & _together(tracks)).sum() for track in tracks) < _FEWEST_INSTANTS:
        return 0.0
    return float(_same_person(take, times, tracks, height, someone_else)[3].min())


def _same_person(
    take: Take, times: Array, tracks: Sequence[ViewTrack], height: float, someone_else: _SomeoneElse
) -> tuple[Array, tuple[Camera, ...], MultiViewTrack, Array]:
    """The times that were used, and what `_matched` gives, with other people tried if some view disagrees."""
    for people in filter(None, (_dressed_alike(times, tracks, someone_else), tracks)):
        guesses = with_paths_scaled(take.cameras, times, people, height)
        cameras, observed, agreement = _matched(guesses, times, [[track] for track in people], height)
        if agreement.min() >= _SUSPECT:
            return times, cameras, observed, agreement
    few, suspect = _few(tracks), agreement < _SUSPECT
    firsts = [during(track, few) for track in tracks]

    pairs = [[one, someone_else(view, times[few], one)] if suspect[view] else [one] for view, one in enumerate(firsts)]
    at, wanted = times[few], max(agreement.min(), _BETTER) + _BETTER  # so few instants may agree by chance
    trial = _matched(guesses, at, pairs, height)
    if trial[2].min() <= wanted and not suspect.all():
        # The person whom the rest agree on may be hidden from those views, which then join through their own.
        seconds = [one if suspect[view] else someone_else(view, at, one) for view, one in enumerate(firsts)]
        if sum(one.seen.sum() >= _FEWEST_INSTANTS for one in seconds) > suspect.sum():
            unfit = _matched(guesses, at, [[one] for one in seconds], height)[2] < _SUSPECT
            both = zip(firsts, ~suspect, seconds, ~unfit, strict=True)
            if not (suspect & unfit).any():
                at = np.tile(at, 2)
                trial = _matched(guesses, at, [[_one_after_another(*each)] for each in both], height)
    return (at, *trial) if trial[2].min() > wanted else (times, cameras, observed, agreement)


def _dressed_alike(times: Array, tracks: Sequence[ViewTrack], someone_else: _SomeoneElse) -> list[ViewTrack]:
    """The tracks, with another person in each view whose own is dressed unlike the rest; or none, if no view's is."""
    few = _few(tracks)
    wrong = strangers(tracks, lambda view: someone_else(view, times[few], during(tracks[view], few)))
    return [someone_else(v, times, track) if v in wrong else track for v, track in enumerate(tracks)] if wrong else []


def _few(tracks: Sequence[ViewTrack]) -> Array:
    """The instants at which to seek someone else."""
    together = np.flatnonzero(_together(tracks))
    return together[:: -(-len(together) // _SEARCHED)]


def _one_after_another(first: ViewTrack, keep_first: bool, second: ViewTrack, keep_second: bool) -> ViewTrack:
    """Two people's tracks as one of twice the length. One that is not kept is unseen."""
    precision = np.concatenate([first.precision * keep_first, second.precision * keep_second])
    return ViewTrack(
        np.concatenate([first.pixels, second.pixels]), precision, np.concatenate([first.shapes, second.shapes])
    )


def _together(tracks: Sequence[ViewTrack]) -> Array:
    return np.sum([track.seen for track in tracks], axis=0) >= 2


def _matched(
    guesses: Sequence[Camera], times: Array, people: Sequence[Sequence[ViewTrack]], height: float
) -> tuple[tuple[Camera, ...], MultiViewTrack, Array]:
    """Cameras, one person's keypoints where the views agree on them, and the share (cameras,) of instants that do."""
    match = match_people(guesses, people, height, times)
    trust = np.minimum(match.votes / _SAME_PERSON, 1)[..., None] ** 2
    cameras = unlevelled(
        match.cameras, Sample(replace(match.observed, precision=match.observed.precision * trust), height)
    )
    observed = match.observed.unswapped(cameras)
    inliers = observed.inliers(cameras, observed.robust_points(cameras)[0])
    compared = ((observed.precision > 0) & observed.shared)[..., POINTS].sum(axis=-1)
    agrees = (inliers & (inliers.sum(axis=0) >= 2))[..., POINTS].sum(axis=-1) > 0.4 * compared
    agreement = (agrees & (match.votes > _SAME_PERSON / 2)).sum(axis=1) / np.maximum((compared > 0).sum(axis=1), 1)
    return cameras, replace(observed, precision=observed.precision * agrees[..., None]), agreement
