"""The `Detector` protocol: named 2D keypoints with their uncertainty, for the people in a take's views."""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from quadrig.body.attachments import Layout
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.person_mask import PersonMask

STAGE_RADIUS = 1.5  # metres around where the cameras are aimed, within which a performer is expected
Views: TypeAlias = tuple[Any, ...]
"""One instant as `Detector.play` gives it: each view's data in the detector's own form, or None where it has none."""


@dataclass(frozen=True)
class Detection:
    """One person in one image. The keypoints are those of `keypoints.NAMES`."""

    pixels: Array  # (keypoints, 2)
    precision: Array  # (keypoints,) 1 / variance in pixels; 0 where the position is only a guess
    located: Array  # (keypoints,) whether `pixels` holds a position at all, even a guess
    relative: Array | None = None  # (keypoints, 3) metres from the hips in the camera's axes, from this image alone
    mask: PersonMask | None = None
    appearance: Appearance | None = None  # where there is video to read it from

    def inside(self, size: tuple[int, int]) -> Array:
        """(keypoints,) whether each lies within an image of that size."""
        return ((self.pixels >= 0) & (self.pixels < size)).all(axis=1)


class Detector(Protocol):
    """A source of detections for one take. `factory.open_detector` builds one."""

    take: Take
    layout: Layout  # where its keypoints lie on the body
    reads_video: bool  # whether `Views` holds video frames, so that detections cost time and optical flow is possible
    gives_masks: bool

    def on(self, take: Take) -> "Detector":
        """The same detector for the same footage with other cameras."""

    def play(self, times: Array, exact: bool = False) -> Generator[Views, None, None]:
        """The instants at `times`, seconds of the take. Unless `exact`, video may be decoded faster and rougher."""

    def detect_all(self, instant: Views) -> list[list[Detection]]:
        """For each view, everyone that is found with no prior."""

    def detect_at(self, instant: Views, points: Array, mirrored: Sequence[bool | None]) -> Iterable[Detection | None]:
        """For each view, the person at the predicted `points` (keypoints, 3). Results are awaited as they are read.

        `mirrored` says whether to flip each view's image, which varies the detector's errors; None skips the view.
        """

    def track_view(
        self, view: int, times: Array, avoid: Array | None, report: Callable[[int], None]
    ) -> list[Detection | None]:
        """The most prominent person in one view, uncalibrated, but never one with hips at `avoid` (times, 2) pixels.

        `report` is told how many of the `times` have been reached.
        """

    def colours(self, instant: Views, points: Array) -> Array:
        """The appearance of the person at `points` (keypoints, 3), for re-identification; NaN where unknown."""


def may_skip(detector: Detector) -> bool:
    """Whether to skip frames and views that add little: only if detections cost time, and no masks are needed."""
    return detector.reads_video and not detector.gives_masks


def at_time(detector: Detector, time: float) -> Detector:
    """The detector with each moving camera fixed where it is at so many seconds into the take."""
    take = detector.take.at(time)
    return detector if take is detector.take else detector.on(take)
