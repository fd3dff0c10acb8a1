"""Choose the views on which the detector runs next. They take turns, so that its errors average out over time."""

import numpy as np

from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.detector import Views

_MIN_VIEWS = 2  # to triangulate
_FLOW_VIEWS = 4  # in which optical flow is measured


class ViewScheduler:
    """A round robin among `cameras`, of up to `most` views at a time."""

    def __init__(self, cameras: tuple[Camera, ...], most: int) -> None:
        self._cameras, self._most = cameras, most
        self._turn, self._calls, self._latest = 0, np.zeros(len(cameras), int), np.zeros(len(cameras), int)
        self._available, self._outliers = list(range(len(cameras))), np.zeros(len(cameras), bool)

    def next(self, instant: Views, points: Array, reduced: bool, time: float = 0.0) -> list[bool | None]:
        """For each view, None to skip it, or whether to mirror it, which alternates between its detections.

        `points` (keypoints, 3) is the predicted body at that `time`. If `reduced`, half as many views are chosen,
        but no fewer than a quarter of `most`.
        """
        chosen = self._available = [view for view, seen in enumerate(instant) if seen]
        if reduced or len(chosen) > min(self._most, _FLOW_VIEWS):
            main, cameras = points[keypoints.MAIN], [camera.at(time) for camera in self._cameras]
            self._available = [view for view in chosen if cameras[view].sees(main).any()]
            chosen = self._by_priority(main.mean(axis=0) - [camera.position for camera in cameras])
        if reduced and len(chosen) >= 2 * _MIN_VIEWS:
            trusted = np.cumsum(~self._outliers[chosen])  # with too few inliers, a wrong view goes unnoticed
            chosen = chosen[: max(int(np.searchsorted(trusted, len(chosen) / 2)) + 1, self._most // 4)]
        self._turn += 1
        self._calls[chosen] += 1
        self._latest[chosen] = self._turn
        return [bool((self._calls[view] + view) % 2 == 0) if view in chosen else None for view in range(len(instant))]

    def record_inliers(self, detected: Array, inliers: Array) -> None:
        """Note which of the `detected` views (cameras,) were `inliers` (cameras,)."""
        self._outliers[detected] = ~inliers[detected]

    def flow_views(self, instant: Views) -> Views:
        """The instant with only a few views kept, spread evenly among those that last had the body in sight."""
        count = len(self._available)
        kept = {self._available[count * index // _FLOW_VIEWS] for index in range(_FLOW_VIEWS) if count}
        return tuple(frame if view in kept else None for view, frame in enumerate(instant))

    def _by_priority(self, directions: Array) -> list[int]:
        """Longest wait first; among equals, the most nearly perpendicular, since opposite views give no depth."""
        directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        parallel, chosen = (directions @ directions.T) ** 2, list[int]()
        for _ in range(min(len(self._available), self._most)):
            waiting = (view for view in self._available if view not in chosen)
            chosen.append(min(waiting, key=lambda view: (self._latest[view], parallel[view, chosen].sum())))
        return chosen
