"""Markerless capture with a learned detector, or from another detector's keypoints.

Find the performers; let each 3D body aim the detector in every view, frame after frame; fit the body's proportions to
the keypoints; refine the whole take. At best quality, also fit the segments to silhouettes and edges, and refine
against those too. With one camera, the detector's own depth and the floor stand in for the other views.
"""

from contextlib import closing
from dataclasses import replace

from quadrig.arrays import Array
from quadrig.body import proportions
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.stages.given_body import given_body
from quadrig.stages.markerless.aiming import Detector
from quadrig.stages.markerless.camera_check import mend_cameras
from quadrig.stages.markerless.choosing import chosen_person
from quadrig.stages.markerless.gathered import gather
from quadrig.stages.markerless.keypoint_solve import solve_keypoints
from quadrig.stages.markerless.performer import follow_performers
from quadrig.stages.markerless.solo import follow_alone
from quadrig.stages.markerless.sources import nobody_found, open_source, require_video
from quadrig.stages.results import assemble
from quadrig.vision.journalled_network import JournalledNetwork

# For each quality: the frames a second that are looked at, roughly, and the most views looked at in each.
_EFFORT = {"draft": (15.0, 4), "standard": (30.0, 6), "best": (30.0, 16)}


def track(take: Take, settings: Settings, progress: Progress) -> tuple[Result, ...]:
    """Track each performer of a take."""
    rate, views = _EFFORT[settings.quality]
    stride = max(1, round(take.fps / rate))
    times, fps = take.times[::stride], take.fps / stride
    if len(take.views) == 1:
        return (_track_one_view(take, settings, times, fps, progress),)
    with open_source(take, views, progress, masks=settings.quality == "best") as (source, player):
        wanted = chosen_person(take, settings, source, player)
        with closing(player(times)) as instants:
            stream = reporting(instants, progress, "Tracking", len(times))
            performers = follow_performers(source, stream, fps, views, settings.performers, wanted)
        if not performers:
            raise nobody_found(take)
        if len(performers) < settings.performers:
            cause = f"only {len(performers)} of {settings.performers} performers were found in two views at once"
            raise InputError(take.folder, cause, "Ask for fewer, or check that two cameras see each of them")
        gathered = [gather(performer, times, take) for performer in performers]
        take, usable = mend_cameras(take, performers, [each.cue for each in gathered])
        known, results = given_body(settings), []
        for performer, seen in zip(performers, gathered, strict=True):
            outlines = None
            if isinstance(source, Detector) and source.masks:
                from quadrig.stages.markerless.outline_solve import Outlines  # slow to import, and seldom wanted

                masks = {frame: sighting.masks for frame, sighting in performer.sightings.items()}
                outlines = Outlines(take, times, masks, source.pool)
            solve = solve_keypoints(
                known or performer.found.body, seen.through(take.cameras, usable), source.layout, fps, progress,
                height=settings.height, known=bool(known), outlines=outlines,
            )  # fmt: skip
            results.append(assemble(take, settings, solve, judge_cameras=len(performers) == 1 and bool(usable.all())))
    return tuple(results)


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
