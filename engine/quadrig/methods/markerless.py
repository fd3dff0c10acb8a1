"""Markerless capture with a learned detector.

Find the performer; let their 3D body aim the detector in every view, frame after frame; fit the body's proportions to
the keypoints; refine the whole take. At best quality, also fit the segments to silhouettes and edges, and refine
against those too. With one camera, the detector's own depth and the floor stand in for the other views.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body import proportions
from quadrig.body.skeleton import POSE_SIZE
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.cues.reprojection import Reprojection
from quadrig.errors import InputError
from quadrig.progress import Progress, reporting
from quadrig.result import Result
from quadrig.settings import Settings
from quadrig.stages.given_body import given_body
from quadrig.stages.markerless.aiming import Detector
from quadrig.stages.markerless.keypoint_solve import solve_keypoints
from quadrig.stages.markerless.outline_solve import Outlines
from quadrig.stages.markerless.performer import Performer, follow_performer
from quadrig.stages.markerless.single_view import solve_single_view
from quadrig.stages.markerless.solo import follow_alone
from quadrig.stages.results import assemble
from quadrig.vision.pose_network import PoseNetwork

# For each quality: the frames a second that are looked at, roughly, and the most views looked at in each.
_EFFORT = {"draft": (15.0, 4), "standard": (30.0, 6), "best": (60.0, 16)}


def track(take: Take, settings: Settings, progress: Progress) -> Result:
    """Track the performer of a take."""
    if not take.has_video:
        cause = "it holds marker detections, and markerless tracking needs video"
        raise InputError(take.folder, cause, "Track it with the method `markers`")
    rate, views = _EFFORT[settings.quality]
    stride = max(1, round(take.fps / rate))
    times, fps = take.times[::stride], take.fps / stride
    best, known, network = settings.quality == "best", given_body(settings), PoseNetwork(progress)
    if len(take.views) == 1:
        return _track_one_view(take, settings, network, times, fps, progress)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, views)) as pool:
        detector = Detector(network, take.cameras, pool, masks=best)
        with closing(play(take.views, times)) as instants:
            performer = follow_performer(detector, reporting(instants, progress, "Tracking", len(times)), fps, views)
        if performer is None:
            remedy = "Check that two cameras see the whole performer, and that the calibration is this take's"
            raise InputError(take.folder, "nobody was found in two views at once", remedy)
        masks = {frame: sighting.masks for frame, sighting in performer.sightings.items()}
        outlines = Outlines(take, times, masks, pool) if best else None
        poses, cue = _gather(performer, len(times))
        body = known or performer.body
        solve = solve_keypoints(
            body, poses, cue, fps, progress, height=settings.height, known=bool(known), outlines=outlines
        )
    return assemble(take, settings, solve)


def _track_one_view(
    take: Take, settings: Settings, network: PoseNetwork, times: Array, fps: float, progress: Progress
) -> Result:
    (view,) = take.views
    with closing(play(take.views, times)) as instants:
        frames = (frame for (frame,) in reporting(instants, progress, "Tracking", len(times)))
        solo = follow_alone(network, frames, view.camera.size)
    if not solo.seen.any():
        raise InputError(
            view.recording.path, "nobody was found in it", "Film the performer from the head to the hips, at least"
        )
    body = given_body(settings) or proportions.from_height(settings.height or proportions.AVERAGE_HEIGHT)
    solve, camera = solve_single_view(solo, view.camera, take.calibrated, body, fps, progress)
    note = f"With one camera, depth is estimated: from the detector, the floor and a height of {body.height:.2f} m."
    note += "" if settings.height or settings.body else " Give the performer's own with --height."
    return assemble(replace(take, views=(replace(view, camera=camera),)), settings, replace(solve, notes=(note,)))


def _gather(performer: Performer, frames: int) -> tuple[Array, Reprojection]:
    """The sightings as arrays over all frames, empty where the performer was lost."""
    poses = np.zeros((frames, POSE_SIZE))
    cue = next(iter(performer.sightings.values())).cue.during(np.zeros(frames, int))
    cue.precision[:] = 0
    for frame, sighting in performer.sightings.items():
        poses[frame], cue.rays[frame], cue.precision[frame] = (
            sighting.pose,
            sighting.cue.rays[0],
            sighting.cue.precision[0],
        )
    return poses, cue
