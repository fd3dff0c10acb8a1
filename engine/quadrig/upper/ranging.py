"""How far a performer of known height is from a lone camera, from how large they look and how high their head is."""

from dataclasses import replace

import numpy as np

from quadrig.body import proportions
from quadrig.body.skeleton import POSITION
from quadrig.core.arrays import Array, unit
from quadrig.upper.distance_cue import Distance
from quadrig.upper.model import Model
from quadrig.upper.shape import ARM_PARTS, HEAD, HIPS, NECK

# Lengths over the height, each with its relative standard deviation between people and postures.
_HEAD_RADIUS, _CROWN_TO_SHOULDERS = (0.0484, 0.04), (0.182, 0.06)
_ARM_SIGMA, _ARM_SHOWN = 0.08, 0.9  # the same for the arm's bones, and the share of them that shows in a good frame
_SLOUCH, _CROWN_SIGMA = 0.02, 0.015  # metres by which the crown is below the height in an upright frame
_GOOD_FRAME = 80  # the percentile of the frames at which a length is least foreshortened, but no outlier
_ON_HEAD = 0.04  # metres from its capsule
_LOSS_SCALE = 2.0  # standard deviations; a performer who sits or jumps makes the crown an outlier
_RATIOS = np.geomspace(0.7, 1.4, 281)  # of the true distance to the assumed one


def with_distance(model: Model, poses: Array, points: Array, some: slice, floor: bool) -> tuple[Model, Array]:
    """The model and the `poses`, moved along the camera's rays to the distance that `some` frames' points give.

    The model's girths must have been fitted to them. With a `floor`, the world's heights are real.
    """
    assert model.distance
    away, ratio = model.distance.away, _likeliest_ratio(model, poses[some], points[some], floor)
    moved, shape = _farther(model, poses, ratio), replace(model.shape, radii=model.shape.radii * ratio)
    return replace(model, distance=Distance(away, _trunk_at(model, moved, away)), shape=shape), moved


def at_distance(model: Model, poses: Array) -> Array:
    """The poses, moved back to the model's distance, from which a stout or thin performer draws them."""
    assert model.distance
    origin, away = model.camera.position @ model.distance.away, model.distance.away
    found = _trunk_at(model, poses, away)
    return _farther(model, poses, float((model.distance.metres - origin) / (found - origin)))


def _trunk_at(model: Model, poses: Array, away: Array) -> float:
    return float(np.median(model.ends(poses)[:, [HIPS, NECK]].mean(axis=1) @ away))


def _farther(model: Model, poses: Array, ratio: float) -> Array:
    moved = poses.copy()
    moved[:, POSITION] += (ratio - 1) * (model.ends(poses)[:, NECK] - model.camera.position)
    return moved


def arm_shown(model: Model, poses: Array) -> float:
    """The share of an arm's length that lies across the line of sight, in a frame that shows it well."""
    ends = model.ends(poses) - model.camera.position
    starts, stops = (ends[:, 2 * ARM_PARTS[:, :2] + end] for end in range(2))
    across = np.linalg.norm(np.cross(stops - starts, unit(starts + stops)), axis=-1).sum(axis=-1)
    return float(np.percentile(across / np.linalg.norm(stops - starts, axis=-1).sum(axis=-1), _GOOD_FRAME))


def _likeliest_ratio(model: Model, poses: Array, points: Array, floor: bool) -> float:
    """By how much the performer is farther than in `poses`."""
    assert model.distance
    camera, away, body, ends = model.camera, model.distance.away, model.shape.body, model.ends(poses)
    matches, rays = model.surface(points).match(ends), np.insert(points[..., :2], 2, 1, axis=-1) @ camera.rotation
    on_head = (matches.capsules == HEAD) & (np.abs(matches.residuals) < _ON_HEAD)
    distances = (ends[:, NECK] - camera.position) @ away
    crowns = distances * np.fmax.reduce(
        np.where(on_head, rays[..., 2] / (rays @ away), np.nan), axis=1
    )  # over the lens
    drops = crowns - (ends[:, 2 * ARM_PARTS[:, 0], 2].mean(axis=1) - camera.position[2])
    arm = arm_shown(model, poses) * proportions.of(body)[proportions.MEASURES.index("forearm")] / body.height
    lengths = [
        (model.shape.radii[2 * HEAD : 2 * HEAD + 2].mean() / body.height, *_HEAD_RADIUS),
        (arm, _ARM_SHOWN, _ARM_SIGMA),
    ]
    errors = []
    if (seen := np.isfinite(crowns)).any():
        lengths.append((np.percentile(drops[seen], 65) / body.height, *_CROWN_TO_SHOULDERS))
        crown = camera.position[2] + _RATIOS * np.percentile(crowns[seen], _GOOD_FRAME)
        errors += [(crown + _SLOUCH - body.height) / _CROWN_SIGMA] if floor else []
    errors += [(_RATIOS * length / usual - 1) / sigma for length, usual, sigma in lengths]
    costs = _LOSS_SCALE**2 / 2 * np.log1p((np.array(errors) / _LOSS_SCALE) ** 2).sum(axis=0)
    return float(np.average(_RATIOS, weights=np.exp(costs.min() - costs)))
