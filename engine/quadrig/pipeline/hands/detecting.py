"""The pass over a take that gathers each hand's detections."""

import os
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from quadrig.body.model import Body
from quadrig.body.skeleton import SIDES
from quadrig.capture.playback import play
from quadrig.capture.take import View
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting
from quadrig.detectors.hands.detection import HandDetection
from quadrig.detectors.hands.network import HandNetwork
from quadrig.detectors.hands.recorded import recorded_hands
from quadrig.pipeline.hands.aiming import HandAimer
from quadrig.pipeline.hands.arms import Arms
from quadrig.pipeline.hands.landmark_cue import LandmarkCue

_Instant: TypeAlias = tuple[Arms, list[dict[int, HandDetection]], list[float]]
"""The arms, each hand's detections by view, and the seconds of the take at which each view's picture was taken."""


def has_recorded_hands(views: Sequence[View]) -> bool:
    """Whether some view's keypoint files hold hands."""
    return any(view.keypoints and view.keypoints.hands is not None for view in views)


def detect_hands(
    views: Sequence[View], bodies: Sequence[Body], poses: Array, fps: float, quality: str, progress: Progress
) -> tuple[list[LandmarkCue], Array]:
    """Each hand's cue, and (frames, hands) the most pixels in a metre of any camera that frames it whole.

    `poses` is (frames, performers, POSE_SIZE), and the hands are in the order of `Arms`.
    """
    recorded, hands = has_recorded_hands(views), len(SIDES) * len(bodies)
    rate, most_views = _effort(quality, len(views))
    stride = 1 if recorded else max(1, round(fps / rate))
    times, rate = np.arange(0, len(poses), stride) / fps, fps / stride
    fixed = ([view.camera.at(time) for view in views] for time in times)
    arms = (Arms.of(bodies, each, cameras) for each, cameras in zip(poses[::stride], fixed, strict=True))
    if recorded:
        instants = _recorded(views, times, arms)
    else:
        instants = _detected(views, times, arms, HandNetwork(progress), hands, most_views, rate)
    parts: list[list[LandmarkCue]] = [[] for _ in range(hands)]
    lags, wrists, scales = np.zeros((len(times), len(views))), [], []
    with closing(instants):
        for index, (now, found, taken) in enumerate(reporting(instants, progress, "Finding hands", len(times))):
            lags[index] = taken - times[index]
            wrists.append(now.wrists)
            scales.append((now.scales * now.framed()).max(axis=1))
            for part, cues in zip(parts, now.cues(index, found), strict=True):
                part += cues
    speeds = np.gradient(wrists, axis=0) * rate if len(times) > 1 else np.zeros((1, hands, 3))
    cues = [_lag_corrected(LandmarkCue.joined(part), speeds[:, hand], lags) for hand, part in enumerate(parts)]
    return [replace(cue, frames=cue.frames * stride) for cue in cues], np.repeat(scales, stride, axis=0)[: len(poses)]


def _effort(quality: str, cameras: int) -> tuple[float, int]:
    """The instants a second at which the network runs, and the most views of a hand at each.

    The standard effort is about that of tracking the body, which skips more of its views from four cameras on.
    """
    standard = (30.0, 1) if cameras == 1 else (15.0, 3 if cameras < 4 else 2)
    return {"draft": (15.0, 1), "standard": standard, "best": (30.0, 4)}[quality]


def _detected(
    views: Sequence[View], times: Array, arms: Iterator[Arms], network: HandNetwork,
    hands: int, most_views: int, fps: float,
) -> Generator[_Instant, None, None]:  # fmt: skip
    with (
        ThreadPoolExecutor(min(os.cpu_count() or 1, hands * most_views)) as pool,
        closing(play(views, times)) as played,
    ):
        aimer = HandAimer(network, hands, len(views), most_views, pool.map)
        for frames, now in zip(played, arms, strict=True):
            taken = [frame.time - view.start if frame else 0.0 for frame, view in zip(frames, views, strict=True)]
            yield now, aimer.step(frames, now, 1 / fps), taken


def _recorded(views: Sequence[View], times: Array, arms: Iterator[Arms]) -> Generator[_Instant, None, None]:
    for time, now in zip(times, arms, strict=True):
        found: list[dict[int, HandDetection]] = [{} for _ in now.wrists]
        taken = [0.0] * len(views)
        for index, view in enumerate(views):
            if view.keypoints:
                stamp, detections = recorded_hands(view.keypoints, time + view.start)
                taken[index] = stamp - view.start
                for detection in sorted(detections, key=lambda each: now.mismatch(index, each).min()):
                    if (hand := now.owner(index, detection)) is not None:
                        found[hand].setdefault(index, detection)
        yield now, found, taken


def _lag_corrected(cue: LandmarkCue, speeds: Array, lags: Array) -> LandmarkCue:
    """The cue with each camera moved back by as far as the hand went between the frame's time and the picture's."""
    return replace(cue, eyes=cue.eyes - speeds[cue.frames] * lags[cue.frames, cue.views, None])
