"""Track a take again from its end, and settle each stretch in which the two passes put a limb in different places.

A limb that is lost against the body stays lost until it shows again. A pass from the other side has it until then.
"""

import numpy as np

from quadrig.body import kinematics
from quadrig.body.skeleton import DOF_JOINTS
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting
from quadrig.core.runs import inclusive_runs
from quadrig.hull.tracking.fitter import SilhouetteFitter
from quadrig.hull.tracking.limb_search import LIMBS
from quadrig.hull.tracking.matching import LOST
from quadrig.hull.tracking.passes import FrameEstimate, NewTracker, Track

_APART, _TOGETHER = 0.1, 0.04  # metres between the passes at which a dispute begins, and at which it ends
_MARGIN = 1.5  # outliers a frame by which one pass must win, for the limb not to be doubtful


def cross_check(fitter: SilhouetteFitter, new_tracker: NewTracker, track: Track, progress: Progress) -> None:
    """Replace the track's poses with a backward pass's, but keep its limbs where they fit better, or mark a tie."""
    earlier, estimates = track.poses.copy(), _track_backwards(fitter, new_tracker, track, progress)
    for frame, estimate in estimates.items():
        track.set(frame, estimate)
    before, after = (kinematics.forward(fitter.body, poses).positions for poses in (earlier, track.poses))
    for limb in LIMBS:
        gaps, slots = np.linalg.norm(before - after, axis=-1)[:, limb[:3]].max(axis=1), np.isin(DOF_JOINTS, limb)
        for first, last in inclusive_runs(gaps > _TOGETHER):
            frames = range(first, last + 1)
            if not (apart := gaps[frames] > _APART).any():
                continue
            rivals = {at: _refitted(fitter, at, np.where(slots, earlier[at], track.poses[at])) for at in frames}
            gain = np.mean([(estimates[at].score.outliers - rivals[at].score.outliers).sum() for at in frames])
            if gain > 0 and all(rival.score.overall >= LOST for rival in rivals.values()):
                estimates |= rivals
                for frame, rival in rivals.items():
                    track.set(frame, rival)
            if abs(gain) < _MARGIN:
                track.disputed[first : last + 1, limb] = apart[:, None]


def _track_backwards(
    fitter: SilhouetteFitter, new_tracker: NewTracker, track: Track, progress: Progress
) -> dict[int, FrameEstimate]:
    """The estimates that fit, of the frames that were found. After a gap or a failure it restarts from the track."""
    frames = np.flatnonzero(track.found)[::-1].tolist()
    estimates: dict[int, FrameEstimate] = {}
    for frame in reporting(frames, progress, "Tracking backwards", len(frames)):
        if frame + 1 not in estimates:
            tracker = new_tracker(range(frame, -1, -1), fitter.fit(frame, track.poses[frame]))
        if (estimate := tracker.step(frame)) and estimate.score.overall >= LOST:
            estimates[frame] = estimate
    return estimates


def _refitted(fitter: SilhouetteFitter, frame: int, pose: Array) -> FrameEstimate:
    fitted = fitter.fit(frame, pose)
    return FrameEstimate(fitted, fitter.score(fitter.cache[frame], fitted))
