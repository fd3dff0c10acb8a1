"""One person's keypoints over time in a single view, for when there is no calibration or no second view."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, silent
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.detector import Detection, Detector

_LOOKS = 12


@dataclass(frozen=True)
class ViewTrack:
    """Detections as arrays; all are 0 in the frames that have none."""

    pixels: Array  # (frames, keypoints, 2)
    precision: Array  # (frames, keypoints) 1 / square pixels
    shapes: Array  # (frames, keypoints, 3) each `Detection.relative`, or 0 if the detector gives none
    looks: tuple[Appearance, ...] = ()  # in a few frames, if there is video

    @property
    def seen(self) -> Array:
        """(frames,) whether the person was detected."""
        return self.precision.any(axis=1)

    @classmethod
    def of(cls, detections: Iterable[Detection | None], size: tuple[int, int]) -> "ViewTrack":
        """From each frame's detection in images of that size."""
        found = list(detections)
        table = np.zeros((len(found), len(keypoints.NAMES), 6))
        for row, each in zip(table, found, strict=True):
            if each:
                row[:, :2], row[:, 2] = each.pixels, each.precision * each.inside(size)
                row[:, 3:] = 0 if each.relative is None else each.relative
        looks = [each.appearance for each in found if each and each.appearance]
        return cls(table[..., :2], table[..., 2], table[..., 3:], tuple(looks[:: len(looks) // _LOOKS + 1]))


def track_view(
    detector: Detector, view: int, times: Array, progress: Progress = silent, stage: str = "",
    avoid: ViewTrack | None = None,
) -> ViewTrack:  # fmt: skip
    """The most prominent person in one view at the take's `times`, other than the one that `avoid` tracks."""
    hips = np.where(avoid.seen[:, None], avoid.pixels[:, keypoints.HIPS].mean(axis=1), np.inf) if avoid else None
    detections = detector.track_view(view, times, hips, lambda done: progress(stage, done, len(times)))
    return ViewTrack.of(detections, detector.take.cameras[view].size)


def track_views(detector: Detector, own: Sequence[Array], progress: Progress, stage: str) -> list[ViewTrack]:
    """Each view's track at its `own` times, in seconds of the take."""
    total = sum(map(len, own))

    def overall(view: int) -> Progress:
        return lambda name, done, _: progress(name, sum(map(len, own[:view])) + done, total)

    return [track_view(detector, view, at, overall(view), stage) for view, at in enumerate(own)]
