"""Fit the performer's girths, and with depth their bones, to some frames' evidence."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import proportions
from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.solvers.body_fit import fit_body
from quadrig.upper.evidence import OUTLINE_POINTS, Evidence
from quadrig.upper.model import Model
from quadrig.upper.ranging import arm_shown, at_distance, with_distance
from quadrig.upper.shape import LAYOUT, RADII, TWINS
from quadrig.upper.tracker import UpperBodyTracker

_INLIER_DISTANCE = 0.04  # metres; a point further from the capsules says nothing of their radii
_PRIOR_WEIGHT = 1.0  # of the average body's radii, in points of the outline in each frame
_FRAMES, _EVIDENCE = 16, 3.0  # that are measured on, and the independent ones that they are worth
_ITERATIONS = 3
_CHUNK = 200  # frames fitted at once, which bounds memory
_ARM = np.isin(proportions.MEASURES, ("upper arm", "forearm"))
_ARM_RANGE = (0.94, 1.1)  # times the average
_RADII = (0.7, 1.5)  # times the average


@dataclass(frozen=True)
class Unknowns:
    """What is to be measured besides the girths."""

    bones: bool
    height: float | None  # metres, if it is known well enough to constrain them
    distance: bool = False  # from a lone camera
    floor: bool = False  # whether the world's floor is the real one, which helps with that


def measure_samples(model: Model, unknowns: Unknowns, samples: list[Evidence], seed: int) -> tuple[Model, Array]:
    """The model measured on a few frames from all over a take, and their poses."""
    tracker = UpperBodyTracker(model, np.random.default_rng(seed))
    poses, points = (
        np.array([tracker.acquire(each).pose for each in samples]),
        np.array([each.points for each in samples]),
    )
    return measure(model, replace(unknowns, bones=unknowns.bones and model.distance is not None), poses, points)


def measure(model: Model, unknowns: Unknowns, poses: Array, points: Array) -> tuple[Model, Array]:
    """The model that best fits some frames' `points` near their `poses`, and the poses fitted with it."""
    some = slice(0, None, -(-len(poses) // _FRAMES))
    if unknowns.distance:
        model = _with_girths(model, poses[some], points[some])
        model, poses = with_distance(model, poses, points, unknowns.floor)
    poses = at_distance(model, poses) if model.distance else poses
    model = _with_girths(model, poses[some], points[some])
    if unknowns.bones and model.distance:
        model = _with_arms(model, poses)
    elif unknowns.bones:
        model = _with_bones(model, poses[some], points[some], unknowns.height)
    poses = _fitted(model, poses, points)
    poses = at_distance(model, poses) if model.distance else poses
    return _with_girths(model, poses[some], points[some]), poses


def _fitted(model: Model, poses: Array, points: Array) -> Array:
    chunks = (slice(first, first + _CHUNK) for first in range(0, len(poses), _CHUNK))
    return np.concatenate([model.fit(poses[chunk], points[chunk], iterations=2)[0] for chunk in chunks])


def _with_girths(model: Model, poses: Array, points: Array) -> Model:
    """The model whose radii, the same on both sides, best fit the outline of `points` in `poses`."""
    shape = model.shape
    matches = model.surface(points).match(model.ends(poses))
    inliers = (np.abs(matches.residuals) < _INLIER_DISTANCE) & (np.arange(points.shape[1]) < OUTLINE_POINTS)
    ends = TWINS[2 * matches.capsules[inliers] + np.arange(2)[:, None]]
    weights, count = np.stack([1 - matches.along[inliers], matches.along[inliers]]), TWINS.max() + 1
    average, prior = shape.body.height * RADII, _PRIOR_WEIGHT * len(poses)
    normal = prior * np.eye(count)
    np.add.at(normal, (ends[:, None], ends[None]), weights[:, None] * weights[None])
    pull = np.bincount(ends.ravel(), (weights * matches.residuals[inliers]).ravel(), count)
    radii = shape.radii + np.linalg.solve(normal, pull + prior * (average - shape.radii)[:count])[TWINS]
    return replace(model, shape=replace(shape, radii=np.clip(radii, *np.multiply.outer(_RADII, average))))


def _with_bones(model: Model, poses: Array, points: Array, height: float | None) -> Model:
    """The model whose bones best fit `points`, which have depth."""
    body = fit_body(
        model.shape.body,
        poses,
        LAYOUT,
        model.cue(poses, points),
        height=height,
        evidence=_EVIDENCE,
        iterations=_ITERATIONS,
    ).body
    return _with_body(model, body)


def _with_arms(model: Model, poses: Array) -> Model:
    """The model whose arms are as long as they look in a good frame.

    That errs on the short side, which is the safe one: an arm a twentieth too long is turned 18 degrees out of plane.
    """
    sizes, height = proportions.of(model.shape.body), model.shape.body.height
    sizes[_ARM] = np.clip(sizes[_ARM] * arm_shown(model, poses), *np.multiply(_ARM_RANGE, height))
    return _with_body(model, proportions.from_proportions(sizes))


def _with_body(model: Model, body: Body) -> Model:
    return replace(model, shape=replace(model.shape, body=body, ends=LAYOUT.on(body)))
