"""A take's source of keypoints, and a performer's sightings as arrays over the whole take."""

import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias

import numpy as np

from quadrig.arrays import Array
from quadrig.body.skeleton import POSE_SIZE
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.cues.reprojection import Reprojection
from quadrig.errors import InputError
from quadrig.progress import Progress
from quadrig.stages.markerless.aiming import Detector, Source, Views
from quadrig.stages.markerless.performer import Performer
from quadrig.stages.markerless.recorded import Recorded
from quadrig.vision.journalled_network import JournalledNetwork

Player: TypeAlias = Callable[[Array], Generator[Views, None, None]]
"""Gives the instants at some times."""


@contextmanager
def open_source(take: Take, threads: int, progress: Progress, masks: bool = False) -> Iterator[tuple[Source, Player]]:
    """The take's recorded keypoints if every view has them, or else the detector on its video."""
    if all(view.keypoints for view in take.views):
        yield Recorded(take.cameras), partial(Recorded.instants, take)
        return
    require_video(take)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, threads)) as pool:
        yield (
            Detector(JournalledNetwork(progress, masks), take.cameras, pool, masks),
            partial(play, take.views, rough=not masks),
        )


def require_video(take: Take) -> None:
    """Refuse a take that the detector cannot look at."""
    if any(view.keypoints for view in take.views) and not take.has_video:
        raise InputError(
            take.folder, "keypoints without video need two cameras or more", "Give each camera's keypoints"
        )
    if not take.has_video:
        cause = "it holds marker detections, and markerless tracking needs video"
        raise InputError(take.folder, cause, "Track it with the method `markers`")


def nobody_found(take: Take) -> InputError:
    """The error for a take in which no two views agree on anyone."""
    remedy = "Check that two cameras see the whole performer, and that the calibration is this take's"
    return InputError(take.folder, "nobody was found in two views at once", remedy)


def gather(performer: Performer, times: Array, take: Take) -> tuple[Array, Reprojection, Array]:
    """Poses and sightings at `times`, empty where the performer was lost, and how late each picture was in seconds."""
    poses, lags = np.zeros((len(times), POSE_SIZE)), np.zeros((len(times), len(take.views)))
    cue = next(iter(performer.sightings.values())).cue.during(np.zeros(len(times), int))
    cue.precision[:] = 0
    for frame, sighting in performer.sightings.items():
        poses[frame], cue.rays[frame] = sighting.pose, sighting.cue.rays[0]
        cue.precision[frame] = sighting.cue.precision[0]
    for index, view in enumerate(take.views):
        stamps, wanted = view.recording.times, times + view.start
        lags[:, index] = stamps[np.searchsorted((stamps[1:] + stamps[:-1]) / 2, wanted, side="right")] - wanted
    return poses, cue, lags
