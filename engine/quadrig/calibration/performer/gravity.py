"""What the performer's motion says of up: the motion prior's estimate, free fall, and which feet are on the floor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quadrig import motion_prior
from quadrig.calibration.performer.bones import SOLES
from quadrig.calibration.performer.ground import centre_of_mass
from quadrig.calibration.performer.rig import level_edges
from quadrig.calibration.performer.similarity import Similarity
from quadrig.capture.camera import Camera
from quadrig.capture.nearest import nearest_frames
from quadrig.core.arrays import Array, unit
from quadrig.core.runs import inclusive_runs
from quadrig.detectors.keypoints import STANDING
from quadrig.motion_prior.encoding import POINTS as PREDICTED
from quadrig.motion_prior.encoding import RATE

PLANTED = 0.6  # the least chance of a contact
ON_FLOOR = 0.08  # metres from the floor; a foot that is planted higher is on a step or a chair
_LOWEST_PERCENTILE, _FEWEST_CONTACTS = 15, 8
_POINT_ERROR = 0.025  # metres, of a triangulated keypoint
_LASTING = 5.0  # seconds for which the prior repeats its error
_LEAST_ERROR = np.radians(2)  # the detector's own bias makes every pose lean alike
_LONGEST_GAP = 0.5  # seconds between instants that are kept as they are; the prior is spared the rest of a longer one
_GRAVITY, _GRAVITY_SLACK = 9.81, 0.25  # m/s^2, and the share by which a fall may differ from it
_SHORTEST_FLIGHT, _AIRBORNE = 0.25, 0.2  # seconds, and the greatest chance of any contact during them
_MASS_ERROR = 0.02  # metres, of the centre of mass
_ROLL = np.radians(4)


@dataclass(frozen=True)
class Vertical:
    """One measurement of up."""

    direction: Array  # (3,) unit, in the world
    error: float  # radians: the standard deviation about each level axis


@dataclass(frozen=True)
class Gravity:
    """What one performer's motion shows."""

    verticals: list[Vertical]
    planted: Array  # (frames, 4) the chance of a contact of the left heel and toe, then of the right
    soles: Array  # (frames, 4, 3) those points, where the motion prior expects them if they are unknown; else NaN

    def moved(self, similarity: Similarity) -> "Gravity":
        """The same in another world."""
        verticals = [Vertical(similarity.rotation @ each.direction, each.error) for each in self.verticals]
        return Gravity(verticals, self.planted, similarity.points(self.soles))


def measure_gravity(points: Array, seen: Array, times: Array, rotation: Array, height: float) -> Gravity:
    """From `points` (frames, keypoints, 3) in metres, NaN where unknown, and which were `seen` rather than inferred.

    `rotation` is any camera's.
    """
    measured = np.where(seen[..., None], points, np.nan)
    clock = np.concatenate([[0], np.cumsum(np.minimum(np.abs(np.diff(times)), _LONGEST_GAP))])
    steps = np.arange(0, clock[-1] + 1 / RATE, 1 / RATE)
    even = _resampled(measured, clock, steps)
    known = np.isfinite(even[..., 0])
    errors = np.where(known, _POINT_ERROR, np.inf)
    expected = motion_prior.from_points(np.nan_to_num(even), errors, rotation, height, RATE)
    precision = known.any(axis=1) / expected.up_error**2
    up = unit(precision @ expected.up)
    for _ in range(3):
        weights = precision / (1 + ((expected.up - up) ** 2).sum(axis=1) * precision / 4)
        up = unit(weights @ expected.up)
    variance = 1 / max(float(weights.mean()) * (1 + clock[-1] / _LASTING), 1e-6)
    nearest, guessed = nearest_frames(steps, clock), np.full(points.shape, np.nan)
    guessed[:, PREDICTED] = expected.points[nearest]
    guessed += np.ma.masked_invalid(measured - guessed).mean(axis=1, keepdims=True).filled(np.nan)
    soles, planted = np.where(np.isfinite(points), points, guessed)[:, SOLES], expected.contacts[nearest]
    prior = Vertical(up, float(np.sqrt(variance + _LEAST_ERROR**2)))
    return Gravity([prior, *_falls(measured, times, planted, up)], planted, soles)


def floor_under(gravities: Sequence[Gravity], heights: Sequence[float]) -> Array:
    """(3,) the floor under the performers' usual place, if Z is up: the lowest level at which feet are planted."""
    soles = np.concatenate(
        [each.soles - tall * STANDING[SOLES] * (0, 0, 1) for each, tall in zip(gravities, heights, strict=True)]
    )
    known = np.isfinite(soles[..., 2])
    planted = known & (np.concatenate([each.planted for each in gravities]) > PLANTED)
    if planted.sum() < _FEWEST_CONTACTS:
        planted = known & (soles[..., 2] == np.where(known, soles[..., 2], np.inf).min(axis=1, keepdims=True))
    levels = np.where(planted, soles[..., 2], np.nan)[planted.any(axis=1)]
    typical = np.nanmedian(levels, axis=1)
    on_floor = typical < np.percentile(typical, _LOWEST_PERCENTILE) + ON_FLOOR
    return np.array([*np.median(soles[known][:, :2], axis=0), np.median(np.nanmin(levels[on_floor], axis=1))])


def rough_up(verticals: Sequence[Vertical], cameras: Sequence[Camera]) -> Array:
    """The direction nearest to the `verticals` that is also normal to the level edge of most cameras' pictures."""
    guess = up = unit(np.sum([each.direction / each.error**2 for each in verticals], axis=0))
    edges = np.array([camera.rotation[edge] for camera, edge in zip(cameras, level_edges(cameras, up), strict=True)])
    across = [(np.eye(3) - np.outer(each.direction, each.direction)) / each.error for each in verticals]
    for _ in range(8):
        rows = np.vstack([*across, edges / (_ROLL * np.hypot(1, edges @ up / _ROLL))[:, None]])
        up = np.linalg.eigh(rows.T @ rows)[1][:, 0]
    return up * np.sign(up @ guess)


def _falls(points: Array, times: Array, planted: Array, up: Array) -> list[Vertical]:
    """Against the acceleration of the centre of mass, in each flight in which that is about gravity's."""
    centres, found = centre_of_mass(points), []
    for first, last in inclusive_runs((planted.max(axis=1) < _AIRBORNE) & np.isfinite(centres[:, 0])):
        during = times[first : last + 1] - times[first : last + 1].mean()
        if len(during) < 5 or np.ptp(during) < _SHORTEST_FLIGHT:
            continue
        solver = np.linalg.pinv(np.column_stack([during**2 / 2, during, np.ones(len(during))]))
        acceleration = solver[0] @ centres[first : last + 1]
        if abs(-acceleration @ up / _GRAVITY - 1) < _GRAVITY_SLACK:
            error = _MASS_ERROR * np.abs(solver[0]).sum() / 2 / _GRAVITY  # its errors last for half the flight
            found.append(Vertical(unit(-acceleration), float(np.hypot(error, _LEAST_ERROR))))
    return found


def _resampled(points: Array, times: Array, wanted: Array) -> Array:
    """Linearly; from the nearer neighbour alone where the other is unknown."""
    place = np.interp(wanted, times, np.arange(len(times)))
    before, after = np.floor(place + 1e-3).astype(int), np.ceil(place - 1e-3).astype(int)
    blended = points[before] + (points[after] - points[before]) * (place - before)[:, None, None]
    return np.where(np.isfinite(blended), blended, points[np.rint(place).astype(int)])
