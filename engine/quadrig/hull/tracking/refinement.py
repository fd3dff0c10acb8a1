"""After tracking: fit the body shape to the silhouettes, and refine the whole take."""

from concurrent.futures import Executor

import numpy as np

from quadrig.body import kinematics
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress, reporting
from quadrig.cues.outline import Outline, stacked
from quadrig.hull.tracking.crop_cache import CropCache
from quadrig.hull.tracking.fitter import REACHES
from quadrig.hull.tracking.matching import Matcher
from quadrig.solvers import least_squares, posterior, whole_take
from quadrig.solvers.shape_fit import fit_shapes

_SHAPE_CROPS = 96  # crops held in memory at once
_BATCH, _OVERLAP = 600, 30  # frames refined at once, and frames shared by consecutive batches


def fit_body_shape(body: Body, cache: CropCache, frames: Array, poses: Array, *, hold: bool = False) -> Body:
    """Fit the segments' shapes to a sample of `frames`, alternating with their `poses` unless `hold` fixes those.

    The bones stay, and a segment may leave its bone: the poses are the user's, or were tracked from one that was.
    """
    chosen = sample_for_shape(len(frames), cache)
    instants, poses = [cache[frame] for frame in frames[chosen]], poses[chosen]

    def match(reach: float) -> Outline:
        matchers = [Matcher(body, crops) for crops in instants]
        return stacked([m.on_energy(m.outline(pose), reach) for m, pose in zip(matchers, poses, strict=True)])

    for reach in REACHES:
        body = fit_shapes(body, kinematics.forward(body, poses), match(reach), off_bone=True)
        if not hold:
            poses, _ = least_squares.fit(body, poses, [match(reach)], iterations=2)
    return body


def sample_for_shape(count: int, cache: CropCache) -> Array:
    """Evenly spaced indices among `count` frames, few enough that their crops fit in memory."""
    return np.unique(np.linspace(0, count - 1, max(_SHAPE_CROPS // len(cache.cameras), 2)).astype(int))


def refine(
    body: Body, cache: CropCache, poses: Array, found: Array, pool: Executor, progress: Progress, *,
    masked: bool = True, hold: bool = False,
) -> tuple[Array, Array]:  # fmt: skip
    """Match the outline again in each frame that was `found` (see `Matcher.match`), and refine all frames together.

    Also returns the standard deviation (frames, joints) in metres that the matches leave each joint; with `hold`, that
    is all, and the poses stay.
    """
    poses, deviations, first, matched = poses.copy(), np.zeros((len(poses), len(JOINTS))), 0, []

    def match(frame: int) -> Outline:
        return Matcher(body, cache[frame]).match(poses[frame], REACHES[-1], masked) if found[frame] else Outline.empty()

    frames = range(len(poses))
    outlines = (each for start in frames[::_OVERLAP] for each in pool.map(match, frames[start : start + _OVERLAP]))
    for frame, outline in enumerate(reporting(outlines, progress, "Checking" if hold else "Refining", len(poses))):
        matched.append(outline)
        if len(matched) == _BATCH or frame == len(poses) - 1:
            cues, final = [stacked(matched)], _OVERLAP // 2 if first else 0
            batch = poses[first : frame + 1]
            if not hold:
                batch = whole_take.refine(body, batch, cues, cache.fps, iterations=4)
            deviations[first + final : frame + 1] = posterior.joint_errors(body, batch, cues, cache.fps)[final:]
            poses[first + final : frame + 1] = batch[final:]
            first, matched = frame + 1 - _OVERLAP, matched[-_OVERLAP:]
    return poses, deviations
