"""A track for each view of a take, detected once for both synchronisation and self-calibration."""

import numpy as np

from quadrig.capture.take import Take, View
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.detectors.factory import open_detector
from quadrig.detectors.view_track import ViewTrack, track_view, track_views

_RATE = 10.0  # instants a second, past which they only repeat each other
_FEWEST = 12  # instants, however short the take


class ViewTracks:
    """A lazy cache: the detector is not loaded or run until tracks are asked for."""

    def __init__(self, take: Take, progress: Progress) -> None:
        self._take, self._progress = take, progress
        self._whole: list[ViewTrack] = []

    @property
    def is_whole(self) -> bool:
        """Whether `whole` has been detected already."""
        return bool(self._whole)

    def whole(self) -> list[ViewTrack]:
        """Each view's keypoints at every frame of its own.

        With no calibration most frames are left unseen, as the starts are refined after tracking.
        """
        if not self._whole:
            views = self._take.views
            times = [view.recording.times[:: self._stride(view)] - view.start for view in views]
            for view, track in zip(views, self._detect(self._take, times, "Watching the motion"), strict=True):
                places = np.arange(len(view.recording.times)) / self._stride(view)
                self._whole.append(_blended(track, np.where(places % 1 > 0, -1, places)))
        return self._whole

    def sampled(self, take: Take, most: int, stage: str) -> tuple[Array, list[ViewTrack]]:
        """Up to `most` times spread over the synchronised `take`, and each view's keypoints at them."""
        stride = _stride(take.fps, len(take.times))
        times = take.times[:: stride * -(-len(take.times) // (most * stride))]
        if not self._whole:
            return times, self._detect(take, [times] * len(take.views), stage)
        tracks = []
        for view, track in zip(take.views, self._whole, strict=True):
            detected = slice(None, None, self._stride(view))
            stamps = view.recording.times[detected] - view.start
            places = np.interp(np.round(times, 4), np.round(stamps, 4), np.arange(len(stamps)), left=-1, right=-1)
            tracks.append(_blended(during(track, detected), places))
        return times, tracks

    def someone_else(self, take: Take, view: int, times: Array, first: ViewTrack) -> ViewTrack:
        """Another person in a view of the synchronised `take` than the `first` at those `times`."""
        with open_detector(take, self._progress, depth=True) as detector:
            return track_view(detector, view, times, self._progress, "Looking for someone else", avoid=first)

    def _stride(self, view: View) -> int:
        return 1 if self._take.calibrated else _stride(view.recording.fps, len(view.recording.times))

    def _detect(self, take: Take, times: list[Array], stage: str) -> list[ViewTrack]:
        with open_detector(take, self._progress, depth=True) as detector:
            return track_views(detector, times, self._progress, stage)


def during(track: ViewTrack, frames: Array | slice) -> ViewTrack:
    """The track in these of its frames."""
    return ViewTrack(track.pixels[frames], track.precision[frames], track.shapes[frames], track.looks)


def _stride(fps: float, frames: int) -> int:
    return max(1, min(round(fps / _RATE), frames // _FEWEST))


def _blended(track: ViewTrack, places: Array) -> ViewTrack:
    """The track between its frames at these `places`, and unseen at those that are negative."""
    before, after = (
        during(track, side(places).astype(int).clip(0, len(track.pixels) - 1)) for side in (np.floor, np.ceil)
    )
    share = (places % 1)[:, None, None]
    there = (places >= 0)[:, None, None]
    return ViewTrack(
        (before.pixels + (after.pixels - before.pixels) * share) * there,
        np.minimum(before.precision, after.precision) * there[..., 0],
        (before.shapes + (after.shapes - before.shapes) * share) * there,
        track.looks,
    )
