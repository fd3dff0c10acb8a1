"""Tracking passes from the key frames of a take, and the best estimate of each frame that they give."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS, NEUTRAL
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.hull.exchanged_legs import DOUBTFUL, exchange_cost
from quadrig.hull.tracking.expected_errors import EDGE_SCORES, SILHOUETTE_SCORES, expected_errors
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.key_poses import pose_in_hull
from quadrig.hull.tracking.limb_search import LIMBS
from quadrig.hull.tracking.matching import LOST, FitScore
from quadrig.pipeline.confidence import bone_confidence
from quadrig.pipeline.result_assembly import Solution
from quadrig.pipeline.tracking import Tracker, run_tracker, track_both_ways

_UNSEEN = 1e-9  # a tracker that never recovers keeps every pose that is in sight, however it scores
_PATIENCE = 0.2  # seconds of failures before a pass ends
_MARGIN = 0.04  # the score by which a key pose must beat the tracked pose to replace it
_RETRY = 0.3  # seconds between attempts to re-detect a lost performer


@dataclass(frozen=True)
class FrameEstimate:
    """A tracker's result for one frame."""

    pose: Array
    score: FitScore


NewTracker: TypeAlias = Callable[[range, Array], Tracker[int, FrameEstimate]]
"""Makes the tracker of a pass, from its frames and its first pose. The tracker is stepped by frame number."""


class Track:
    """The best estimate so far of each frame, scored on silhouettes or else `by_edges`."""

    def __init__(self, frames: int, cameras: int, *, by_edges: bool = False, recovers: bool = True) -> None:
        self._lost, self._scale = LOST if recovers else _UNSEEN, EDGE_SCORES if by_edges else SILHOUETTE_SCORES
        self.poses = np.tile(NEUTRAL, (frames, 1))
        self.scores = np.full(frames, -1.0)  # -1 where no pass has reached
        self.disputed = np.zeros((frames, len(JOINTS)), bool)  # where two passes differ, and neither fits better
        self._joint_scores = np.zeros((frames, len(JOINTS)))
        self._errors = np.full((frames, cameras), np.nan)  # pixels

    @property
    def found(self) -> Array:
        """(frames,) whether the pose fits."""
        return self.scores >= self._lost

    def set(self, frame: int, estimate: FrameEstimate) -> None:
        """Replace a frame's estimate."""
        self.poses[frame], self.scores[frame] = estimate.pose, estimate.score.overall
        self._joint_scores[frame], self._errors[frame] = estimate.score.joints, estimate.score.errors

    def update(self, frame: int, estimate: FrameEstimate, progress: Progress) -> bool:
        """Keep an estimate if it is the best of its frame so far, and return whether it was."""
        if better := estimate.score.overall > self.scores[frame]:
            self.set(frame, estimate)
        progress("Tracking", int((self.scores >= 0).sum()), len(self.scores))
        return bool(better)

    def as_solution(self, body: Body, poses: Array, deviations: Array, fps: float) -> Solution:
        """The solution with these final `poses`, and zero confidence in the frames that were not `found`."""
        found = self.found
        scores = np.minimum(self._joint_scores, self.scores[:, None])
        disputed = self.disputed.copy()
        disputed[np.ix_(exchange_cost(poses) > DOUBTFUL, np.concatenate(LIMBS[2:]))] = True
        expected = expected_errors(scores, deviations, disputed, found, fps, self._scale)
        confidence = bone_confidence(expected) * found[:, None]
        lost = f"The performer was lost in {(~found).sum()} of {len(found)} frames, which are interpolated."
        errors = np.where(found[:, None], self._errors, np.nan)
        return Solution(body, poses, fps, confidence, errors, () if found.all() else (lost,), joint_errors=expected)


def track_from_keys(
    fitter: SilhouetteFitter, new_tracker: NewTracker, keys: Mapping[int, Array], progress: Progress,
    detect: Callable[[SilhouetteFitter, int], Array | None] = pose_in_hull,
) -> Track:  # fmt: skip
    """Track both ways from `keys`, which are poses by frame, and then from poses that `detect` finds in the gaps."""
    count, fps = len(fitter.cache), fitter.cache.fps
    track = Track(count, len(fitter.cache.cameras))

    def improves(frame: int, pose: Array) -> bool:
        return fitter.score(fitter.cache[frame], pose).overall >= max(LOST, track.scores[frame] + _MARGIN)

    def candidates() -> Iterator[tuple[int, Array]]:
        yield from sorted(keys.items())
        for frame in range(0, count, max(round(_RETRY * fps), 1)):
            if not track.found[frame] and (pose := detect(fitter, frame)) is not None:
                yield frame, fitter.fit(frame, pose)

    def until_better_key(frames: range) -> Iterator[tuple[int, int]]:
        for frame in frames:
            yield frame, frame
            if frame > frames[0] and frame in keys and improves(frame, keys[frame]):
                return

    def track_pass(frames: range, start: Array) -> Iterator[tuple[int, FrameEstimate]]:
        def accept(frame: int, estimate: FrameEstimate) -> bool:  # a pass also ends where an earlier one did better
            return (track.update(frame, estimate, progress) or frame == frames[0]) and estimate.score.overall >= LOST

        return run_tracker(new_tracker(frames, start), until_better_key(frames), accept, max(round(_PATIENCE * fps), 2))

    starts = (start for start in candidates() if improves(*start))
    for _ in track_both_ways(starts, count, track_pass, backwards_first=True):
        pass  # `accept` has stored the estimate
    progress("Tracking", count, count)
    return track
