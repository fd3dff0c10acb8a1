"""Track a whole take: choose the arms' best sequence with hindsight, and refine all frames together."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from quadrig.body import pose
from quadrig.body.skeleton import POSE_SIZE, POSITION
from quadrig.body.upper_body import ARM_SLOTS
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.pipeline.result_assembly import Solution
from quadrig.solvers import whole_take
from quadrig.upper import measuring
from quadrig.upper.arm_paths import ambiguity, best_pair, min_marginals
from quadrig.upper.confidence import to_solution
from quadrig.upper.evidence import OUTLINE_POINTS, SKIN_POINTS, Evidence
from quadrig.upper.model import FREE, Model
from quadrig.upper.tracker import Estimate, UpperBodyTracker

_SKIP_DISTANCE = 0.06  # metres that the outline and skin may move during skipped frames
_MAX_SKIP = 0.2  # seconds
_SMOOTHNESS = whole_take.Smoothness(points=6.0, angles=40.0)
_ITERATIONS = 4


@dataclass(frozen=True)
class Start:
    """What is known before tracking."""

    model: Model
    unknowns: measuring.Unknowns
    pose: Array | None  # (POSE_SIZE,) if the user gave one
    notes: tuple[str, ...]


def solve(
    start: Start, frames: Iterable[Evidence | None], take: Take, seed: int, progress: Progress
) -> Solution | None:
    """The solution of each frame's evidence, or None if there is none."""
    points, estimates = _track(start, frames, take.times, seed)
    if not estimates:
        return None
    keys, poses = np.array(list(estimates)), np.full((len(points), POSE_SIZE), np.nan)
    chosen, ambiguities = _with_hindsight(list(estimates.values()), take.times[keys])
    model, poses[keys] = measuring.measure(start.model, start.unknowns, chosen, points[keys])
    poses = pose.fill_gaps(poses, np.isfinite(poses[:, 0]))
    poses = whole_take.refine(
        model.shape.body, poses, [model.cue(poses, points)], take.fps, smoothness=_SMOOTHNESS, free=FREE,
        prior=model.stance.prior(poses), iterations=_ITERATIONS, progress=progress,
    )  # fmt: skip
    ambiguities = np.column_stack([np.interp(np.arange(len(poses)), keys, side) for side in ambiguities.T])
    return to_solution(model, poses, points, ambiguities, take.fps, len(take.views), start.notes)


def as_tracked(start: Start, frames: Iterable[tuple[Array, Evidence] | None], take: Take) -> Solution | None:
    """The solution of another tracker's pose in each frame, whose evidence only judges it. None if there is none."""
    points, poses = _no_points(len(take.times)), np.full((len(take.times), POSE_SIZE), np.nan)
    for frame, found in enumerate(frames):
        if found:
            poses[frame], points[frame] = found[0], found[1].points
    if not (known := np.isfinite(poses[:, 0])).any():
        return None
    poses, unambiguous = pose.fill_gaps(poses, known), np.zeros((len(poses), 2))
    return to_solution(start.model, poses, points, unambiguous, take.fps, len(take.views), start.notes)


def _no_points(frames: int) -> Array:
    return np.full((frames, OUTLINE_POINTS + SKIN_POINTS, 4), np.nan, np.float32)


def _track(
    start: Start, frames: Iterable[Evidence | None], times: Array, seed: int
) -> tuple[Array, dict[int, Estimate]]:
    """Every frame's points, and the estimates of the key frames. Those between, in which little moves, are skipped."""
    tracker = UpperBodyTracker(start.model, np.random.default_rng(seed), start.pose)
    points, estimates, last = _no_points(len(times)), dict[int, Estimate](), None
    for frame, evidence in enumerate(frames):
        if evidence is None:
            continue
        points[frame] = evidence.points
        if last is not None and times[frame] - times[last] < _MAX_SKIP and frame + 1 < len(times):
            depth = start.model.camera.to_camera(estimates[last].pose[POSITION])[2]
            if _movement(points[last], points[frame]) * depth < _SKIP_DISTANCE:
                continue
        if estimate := tracker.step((times[frame], evidence)):
            estimates[frame], last = estimate, frame
    return points, estimates


def _with_hindsight(estimates: list[Estimate], times: Array) -> tuple[Array, Array]:
    """The poses with the arms of the best sequence over the whole take, and each arm's ambiguity (frames, 2)."""
    poses, ambiguities = np.array([each.pose for each in estimates]), []
    for row, each, totals in zip(
        poses, estimates, min_marginals([e.candidates for e in estimates], times), strict=True
    ):
        if np.argmin(totals) != np.argmin(each.totals):
            row[ARM_SLOTS] = best_pair(each.candidates, totals)
        ambiguities.append(ambiguity(each.candidates, totals))
    return poses, np.array(ambiguities)


def _movement(before: Array, after: Array) -> float:
    """How far the points that moved most are from any of their kind before, in normalised coordinates."""
    farthest = 0.0
    for kind in (slice(OUTLINE_POINTS), slice(OUTLINE_POINTS, None)):
        old, new = (each[kind, 0] + 1j * each[kind, 1] for each in (before, after))
        old, new = old[np.isfinite(old)], new[np.isfinite(new)]
        if len(old) and len(new) > 3:
            farthest = max(farthest, np.sort(np.abs(new[:, None] - old).min(axis=1))[-3])
    return farthest
