"""One tracking pass over a take, at the frame rate and with the number of views that the quality sets."""

from contextlib import closing
from dataclasses import dataclass
from itertools import chain, pairwise

from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress, reporting
from quadrig.detectors.detector import Detector
from quadrig.methods.markerless.multi_tracker import MultiTracker
from quadrig.methods.markerless.performer_track import PerformerTrack, stack_estimates
from quadrig.methods.markerless.search import Candidate, nobody_found
from quadrig.pipeline.threads import opencv_on_one_thread

# For each quality: the frames a second that are tracked, roughly, and the most views detected in each.
_EFFORT = {"draft": (15.0, 4), "standard": (30.0, 6), "best": (30.0, 16)}


@dataclass(frozen=True)
class Sampling:
    """Which frames of a take are tracked, and in how many views."""

    times: Array  # (frames,) seconds
    fps: float
    views: int  # the most that the detector runs on in a frame

    @classmethod
    def of(cls, take: Take, quality: str) -> "Sampling":
        rate, views = _EFFORT[quality]
        stride = max(1, round(take.fps / rate))
        return cls(take.times[::stride], take.fps / stride, views)

    def covers(self, cameras: int) -> bool:
        """Whether the take is long enough for each of so many cameras to have had its turn."""
        return cameras <= max(self.views, len(self.times))


def track_take(
    detector: Detector, sampling: Sampling, progress: Progress, stage: str = "Tracking",
    *, count: int = 1, wanted: Candidate | None = None, usable: Array | None = None,
) -> list[PerformerTrack]:  # fmt: skip
    """The tracks of `count` performers, or of the one who matches `wanted`, from the `usable` views (cameras,)."""
    take, times = detector.take, sampling.times
    tracker = MultiTracker(detector, times, sampling.fps, sampling.views, count, wanted)
    with opencv_on_one_thread(), closing(detector.play(times)) as instants:
        kept = (tuple(v if usable is None or usable[i] else None for i, v in enumerate(each)) for each in instants)
        for index, (views, upcoming) in enumerate(pairwise(chain(reporting(kept, progress, stage, len(times)), [()]))):
            tracker.step(index, views, upcoming)
    found = [performer for performer in tracker.performers if performer.estimates]
    if not found:
        raise nobody_found(take)
    if len(found) < count:
        cause = f"only {len(found)} of {count} performers were found in two views at once"
        raise InputError(take.folder, cause, "Ask for fewer, or check that two cameras see each of them")
    return [stack_estimates(performer, times, take) for performer in found]
