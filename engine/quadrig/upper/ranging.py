"""How far a performer of known height is from a lone camera, from how large they look and how tall they stand."""

from dataclasses import replace

import numpy as np

from quadrig.body.skeleton import POSITION
from quadrig.core.arrays import Array, unit
from quadrig.upper.distance_cue import Distance
from quadrig.upper.evidence import OUTLINE_POINTS
from quadrig.upper.model import Model
from quadrig.upper.shape import ARM_PARTS, HEAD, HIPS, NECK

# Lengths over the height, each with its relative standard deviation between people and postures.
_HEAD_RADIUS = (0.0484, 0.05)
_ARM = (0.365, 0.04)  # from the shoulder by the elbow to the fingers, as it shows at its longest
# Heights above the floor in an upright frame, over the height, each with its standard deviation in metres.
_CROWN, _SHOULDERS = (0.989, 0.009), (0.801, 0.018)
_RISES = np.linspace(-0.7, 0.3, 251)  # metres by which a crouch, a seat or a jump moves both
_STANDING, _SLOUCH = 0.8, 0.007  # the share of takes with no such rise; and its standard deviation in them
_GOOD_FRAME, _LONGEST, _UPRIGHT = 80, 95, 90  # percentiles of the frames, which leave out the outliers
_SURE = 0.03  # metres of error in the distance, below which it needs no note
_FRAMES = 200  # at most, which bounds memory
_ON_HEAD, _ON_ARM = 0.04, 0.06  # metres from their capsules
_DEGREES = 6  # of freedom of Student's t: hair or a hat can make a length an outlier
_RATIOS = np.geomspace(0.7, 1.4, 141)  # of the true distance to the assumed one


def with_distance(model: Model, poses: Array, points: Array, floor: bool) -> tuple[Model, Array]:
    """The model and the `poses`, moved along the camera's rays to the distance that their frames' `points` give.

    The model's girths must have been fitted to them. With a `floor`, the world's heights are real.
    """
    assert model.distance
    away, some = model.distance.away, slice(0, None, -(-len(poses) // _FRAMES))
    weights = _likelihoods(model, poses[some], points[some], floor)
    ratio = float(np.average(_RATIOS, weights=weights))
    spread = np.sqrt(np.average((_RATIOS / ratio - 1) ** 2, weights=weights))
    moved, shape = _farther(model, poses, ratio), replace(model.shape, radii=model.shape.radii * ratio)
    metres = _trunk_at(model, moved, away)
    distance = Distance(away, metres, error=float(spread * (metres - model.camera.position @ away)))
    return replace(model, distance=distance, shape=shape), moved


def distance_notes(model: Model) -> tuple[str, ...]:
    """A note if the distance is unsure."""
    if model.distance is None or model.distance.error < _SURE:
        return ()
    return (
        f"The performer's distance from the camera is unsure, and may be {200 * model.distance.error:.0f} cm out, "
        "or more if they never stand upright. To measure it, keep the feet in view, or give --point-pairs.",
    )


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


def _likelihoods(model: Model, poses: Array, points: Array, floor: bool) -> Array:
    """For each of `_RATIOS`, how likely it is that the performer is so much farther than in `poses`."""
    body, lens = model.shape.body, model.camera.position[2]
    lengths = [(model.shape.radii[2 * HEAD : 2 * HEAD + 2].mean(), *_HEAD_RADIUS)]
    if np.isfinite(arms := _arm_lengths(model, poses, points)).any():
        lengths.append((np.nanpercentile(arms, _LONGEST), *_ARM))
    likelihoods = np.ones(len(_RATIOS))
    for length, usual, sigma in lengths:
        likelihoods *= _student((_RATIOS * length / body.height / usual - 1) / sigma)
    crowns = _crowns(model, poses, points)
    if not (seen := np.isfinite(crowns)).any():
        return likelihoods
    shoulders = model.ends(poses)[:, 2 * ARM_PARTS[:, 0], 2].mean(axis=1) - lens
    heights = np.percentile([crowns[seen], shoulders[seen]], _UPRIGHT, axis=1)
    rises, prior = _RISES[:, None], np.full(len(_RISES), (1 - _STANDING) / np.ptp(_RISES))
    if floor:
        prior += _STANDING * np.exp(-((_RISES / _SLOUCH) ** 2) / 2) / (_SLOUCH * np.sqrt(2 * np.pi))
    else:  # only the crown's height over the shoulders counts
        rises = rises + lens + heights[0] - _CROWN[0] * body.height
    crown, shoulder = (
        _student((lens + _RATIOS * height - rises - usual * body.height) / sigma)
        for height, (usual, sigma) in zip(heights, (_CROWN, _SHOULDERS), strict=True)
    )
    return likelihoods * (prior @ (crown * shoulder))


def _arm_lengths(model: Model, poses: Array, points: Array) -> Array:
    """(frames, 2) metres across the picture from each shoulder by its elbow to its farthest skin, or NaN.

    The skin is used because the fitted hand is held within the reach of the model's arm.
    """
    ends = model.ends(poses)
    matches, local = model.surface(points).match(ends), model.camera.to_camera(ends)
    shoulders, elbows = (local[:, 2 * ARM_PARTS[:, part]] for part in range(2))
    depths, elbows = shoulders[..., 2], elbows[..., :2] / elbows[..., 2:]
    capsules = np.where(matches.residuals < _ON_ARM, matches.capsules, -1)[:, OUTLINE_POINTS:]
    on_arm = (capsules[..., None, None] == ARM_PARTS[:, 1:]).any(axis=-1)
    to_skin = np.linalg.norm(points[:, OUTLINE_POINTS:, None, :2] - elbows[:, None], axis=-1)
    upper = np.linalg.norm(shoulders[..., :2] / shoulders[..., 2:] - elbows, axis=-1)
    return (upper + np.fmax.reduce(np.where(on_arm, to_skin, np.nan), axis=1)) * depths.mean(axis=1, keepdims=True)


def _crowns(model: Model, poses: Array, points: Array) -> Array:
    """(frames,) metres from the lens up to the top of the head's outline, or NaN."""
    assert model.distance
    camera, away, ends = model.camera, model.distance.away, model.ends(poses)
    matches, rays = model.surface(points).match(ends), np.insert(points[..., :2], 2, 1, axis=-1) @ camera.rotation
    on_head = (matches.capsules == HEAD) & (np.abs(matches.residuals) < _ON_HEAD)
    slopes = np.fmax.reduce(np.where(on_head, rays[..., 2] / (rays @ away), np.nan), axis=1)
    return slopes * ((ends[:, NECK] - camera.position) @ away)


def _student(errors: Array) -> Array:
    return (1 + errors**2 / _DEGREES) ** (-(_DEGREES + 1) / 2)
