"""A calibrated take in which a camera turns out to move. The first tracking pass has decoded all that shows it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.calibration.moving.noticing import Verdict, judge_background
from quadrig.calibration.moving.paths import STAGE, with_paths
from quadrig.calibration.moving.performer_mask import PerformerMask
from quadrig.calibration.performer.view_tracks import ViewTracks
from quadrig.capture.take import Take, View
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.pipeline.given import stated_height
from quadrig.pipeline.threads import view_pool
from quadrig.result import Result
from quadrig.settings import Settings

_INSTANTS = 60  # at which each view's keypoints place a moving camera
_THUMBNAILS = 8  # that are checked in each view, since calibrated cameras seldom move
_MASKED_RATE = 5.0  # poses a second that mask the performers for that check


def track_following_cameras(
    track: Callable[[Take], Sequence[Result]], take: Take, settings: Settings, progress: Progress
) -> tuple[Take, list[Result]]:
    """What `track` gives for a prepared take; or for that take with the paths of its cameras that move."""
    if take.rough or len(take.views) < 2 or not settings.uses("moving_cameras"):
        return take, list(track(take))
    if settings.camera_path:
        moving = _with_joined_paths(take, settings, progress)
        return moving, list(track(moving))
    found, failure = [], None
    try:
        found = list(track(take))
    except InputError as error:
        failure = error
    if settings.moving_cameras and take.has_video and _may_move(take, found):
        moving = _with_joined_paths(take, settings, progress)
        if any(camera.path for camera in moving.cameras):
            return moving, list(track(moving))
    if failure:
        raise failure
    return take, found


def _may_move(take: Take, results: Sequence[Result]) -> bool:
    times, joints = np.zeros(0), np.zeros((0, 1, 1, 3))
    if results:
        some = slice(None, None, max(round(results[0].motion.fps / _MASKED_RATE), 1))
        times, joints = results[0].motion.times[some], np.stack([each.motion.world()[0][some] for each in results], 1)

    def has_changed(view: View) -> bool:
        mask = PerformerMask(times, view.camera.project(joints), view.camera.size)
        return judge_background(view, take.times[-1], mask, _THUMBNAILS) in (Verdict.SHIFTED, Verdict.UNMATCHED)

    with view_pool(len(take.views)) as pool:
        return any(pool.map(has_changed, take.views))


def _with_joined_paths(take: Take, settings: Settings, progress: Progress) -> Take:
    from quadrig.calibration.performer.joining import joined  # slow to import

    times, tracks = ViewTracks(take, progress).sampled(take, _INSTANTS, STAGE)
    masks = [PerformerMask.of(times, [track], camera.size) for track, camera in zip(tracks, take.cameras, strict=True)]
    take = with_paths(take, masks, [0.0] * len(masks), settings, progress)
    if not (moving := ", ".join(camera.name for camera in take.cameras if camera.path)):
        return take
    cameras = joined(take.cameras, times, tracks, stated_height(settings) or AVERAGE_HEIGHT)
    note = f"The calibration cannot hold for a camera that moves, so {moving} was placed by the performer."
    return replace(take.with_cameras(cameras, note), as_filed=())
