"""Markerless capture with a learned detector, or from another detector's keypoints.

Find the performers; let each 3D body aim the detector, and carry it between looks by the motion of its pixels; fit the
body's proportions to the keypoints; refine the whole take. At best quality, also fit the segments to silhouettes and
edges, and refine against those too. With one camera, the detector's own depth and the floor stand in for other views.
"""

from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from quadrig.arrays import Array
from quadrig.body import proportions
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.stages.given_body import given_body
from quadrig.stages.markerless.aiming import Detector, Source
from quadrig.stages.markerless.gathered import Gathered
from quadrig.stages.markerless.keypoint_solve import solve_keypoints
from quadrig.stages.markerless.solo import follow_alone
from quadrig.stages.markerless.sources import open_source, require_video
from quadrig.stages.markerless.tracing import Pace, trace
from quadrig.stages.results import assemble
from quadrig.vision.journalled_network import JournalledNetwork

if TYPE_CHECKING:
    from quadrig.stages.markerless.outline_solve import Outlines


def track(take: Take, settings: Settings, progress: Progress) -> tuple[Result, ...]:
    """Track each performer of a take."""
    pace = Pace.of(take, settings.quality)
    if len(take.views) == 1:
        return (_track_one_view(take, settings, pace.times, pace.fps, progress),)
    with open_source(take, pace.views, progress, masks=settings.quality == "best") as (source, player):
        take, performers, all_usable = trace(take, settings, source, player, pace, progress)
        known, results = given_body(settings), []
        judging = len(performers) == 1 and all_usable and pace.reaches(len(take.views))
        for seen in performers:
            solve = solve_keypoints(
                known or seen.body, seen, source.layout, pace.fps, progress,
                height=settings.height, known=bool(known), outlines=_outlines(take, pace, source, seen),
            )  # fmt: skip
            results.append(assemble(take, settings, solve, judge_cameras=judging))
    return tuple(results)


def _outlines(take: Take, pace: Pace, source: Source, seen: Gathered) -> "Outlines | None":
    if not (isinstance(source, Detector) and source.masks):
        return None
    from quadrig.stages.markerless.outline_solve import Outlines  # slow to import, and seldom wanted

    return Outlines(take, pace.times, seen.masks, source.pool)


def _track_one_view(take: Take, settings: Settings, times: Array, fps: float, progress: Progress) -> Result:
    from quadrig.stages.markerless.single_view import solve_single_view  # as slow to import

    require_video(take)
    if settings.performers > 1 or settings.performer or settings.performer_point:
        raise InputError(take.folder, "with one camera, only the most prominent person is tracked", "Add a camera")
    (view,) = take.views
    with closing(play(take.views, times)) as instants:
        frames = (frame for (frame,) in reporting(instants, progress, "Tracking", len(times)))
        solo = follow_alone(JournalledNetwork(progress), frames, view.camera.size)
    if not solo.seen.any():
        remedy = "Film the performer from the head to the hips, at least"
        raise InputError(view.recording.path, "nobody was found in it", remedy)
    body = given_body(settings) or proportions.from_height(settings.height or proportions.AVERAGE_HEIGHT)
    solve, camera = solve_single_view(solo, view.camera, take.calibrated, body, fps, progress)
    note = f"With one camera, depth is estimated: from the detector, the floor and a height of {body.height:.2f} m."
    note += "" if settings.height or settings.body else " Give the performer's own with --height."
    return assemble(replace(take, views=(replace(view, camera=camera),)), settings, replace(solve, notes=(note,)))
