"""Optical flow at the keypoints through one video. It steadies them, and carries a limb past a poor detection."""

from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quadrig.capture.playback import play
from quadrig.capture.take import View
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting
from quadrig.cues.reprojection import Reprojection
from quadrig.methods.markerless.flow_cue import FlowCue
from quadrig.methods.markerless.keypoint_flow import FLOW_POINTS, KeypointFlow


def measure_flow(view: View, image: Reprojection, points: Array, fps: float, progress: Progress) -> FlowCue | None:
    """How the `points` (frames, keypoints, 3) moved into each frame, where `image` has them in both."""
    assert image.times is not None
    flow, seen = KeypointFlow(image.cameras, image.attachments, 1 / fps), image.precision[..., FLOW_POINTS] > 0
    normalised, precision = np.zeros((*seen.shape, 2)), np.zeros(seen.shape)
    ends = None
    with closing(play([view], image.times, rough=True)) as instants:
        pairs = pairwise(reporting(instants, progress, "Measuring optical flow", len(points)))
        for frame, (before, after) in enumerate(pairs, 1):
            if (both := seen[frame - 1] & seen[frame]).any():
                ends = flow.measure(before, after, image.times[frame], points[frame - 1], points[frame]).ends
                normalised[frame], precision[frame] = ends.normalised[0], ends.precision[0] * both
    if ends is None:
        return None
    starts = np.roll(points[:, FLOW_POINTS], 1, axis=0)
    return FlowCue(starts, replace(ends, normalised=normalised, precision=precision, times=image.times))
