"""The room's lines. Vertical ones say which way is up, and level ones at right angles give the focal length.

This is the Manhattan world of Coughlan and Yuille. The room's axes are found in each picture alone, so that one
camera's error cannot mislead another, and a picture of slanted things can be outvoted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quadrig.body import rotations
from quadrig.calibration.performer.rig import ROOM, Rig, Term
from quadrig.calibration.performer.segments import lengths
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array, unit

_END_ERROR = 0.0004  # of the picture's long side: how far a segment's end is from its true line
_CROOKED = np.radians(0.5)  # how far a wall or a piece of furniture is from true
_INLIER = 2.5  # standard deviations
_ALIGNED = 0.2  # the share of a room's segments that run along one of its axes
_COLLINEAR = np.radians(1.0)  # segments whose planes of sight are this near are of one line, and count once
_FEWEST, _OVER_CHANCE = 5.5, 3.0  # an axis needs this many lines, and this many times what agrees by chance
_INDEPENDENT = 12  # lines along one axis in a picture, beyond which more only repeat the lens's errors
_PLUMB, _SQUARE = np.radians(0.4), np.radians(0.8)  # of one picture's vertical from up, and heading from the room's
_SAME_FOCAL = 0.025  # the share by which the focal length that the lines give differs from the true one
_LOSS_SCALE = 1.7  # of those three
# A picture's room has four unknowns: its tilt about X and Y, its heading, and the log of a factor on the focal length.
_TILT, _HEADING, _ZOOM = slice(2), 2, slice(3, 4)
_SPREADS = np.array([np.radians(5), np.radians(5), 1e3, 0.2])  # expected of them, before the bundle
_TILTS = np.radians([(0, 0), (9, 0), (-9, 0), (0, 9), (0, -9)])
_STARTS = np.array([(*tilt, heading, 0) for tilt in _TILTS for heading in np.radians(np.arange(0, 90, 22.5))])
_ANNEALING = ((6, 20), (6, 20), (4, 20), (4, 20), (2.5, 8), (2.5, 8), (1.5, 5), (1.5, 5), (1, 3), (1, 3), (1, 3))
"""Each step's factor on the segments' errors, and how many of the starts it keeps."""
_DELTA = 1e-5


@dataclass(frozen=True)
class RoomLines:
    """The segments of one picture that run along the room's axes."""

    segments: Array  # (segments, 2, 2) the pixels of both ends
    axes: Array  # (segments,) 0 or 1 for the two level directions, and 2 for vertical
    errors: Array  # (segments,) radians
    weights: Array  # (segments,) the share of an independent measurement that each is
    room: Array  # (4,) the unknowns that they give


def room_lines(camera: Camera, segments: Array) -> RoomLines | None:
    """The `segments` (segments, 2, 2) that meet at vanishing points, if any, for a camera whose Z is roughly up."""
    if not len(segments):
        return None
    ends = camera.undistort(segments)
    errors = np.hypot(_CROOKED, np.sqrt(2) * _END_ERROR * max(camera.size) / lengths(segments))
    rays = np.pad(ends, ((0, 0), (0, 0), (0, 1)), constant_values=1.0)
    normals = unit(np.cross(rays[:, 0], rays[:, 1]))
    weights = 1 / np.exp(((normals @ normals.T) ** 2 - 1) / (2 * _COLLINEAR**2)).sum(axis=1)
    room = _search(camera.rotation, ends, errors, weights)
    inliers = np.abs(_misalignments(camera.rotation, ends, room)) < _INLIER * errors
    inliers &= inliers.sum(axis=0) == 1  # one that could run either way says nothing
    exactness = weights * (_CROOKED / errors) ** 2  # a few short segments meet at some point in any picture
    counts, chance = inliers @ weights, _OVER_CHANCE * errors * 2 * _INLIER / np.pi
    real = (inliers @ exactness >= 1 + exactness @ chance) & (counts >= _FEWEST + weights @ chance / 2)
    axes, chosen = np.nonzero(inliers & real[:, None])
    if not len(chosen):
        return None
    weights = weights[chosen] / (1 + counts[axes] / _INDEPENDENT)
    return RoomLines(segments[chosen], axes, errors[chosen], weights, room)


def line_term(rig: Rig, view: int, unknowns: Array, lines: RoomLines) -> Term:
    """How far each segment is from pointing at its vanishing point, for a camera's `unknowns` (batch, UNKNOWNS)."""
    axes = _axes(rig.rotation(view, unknowns), unknowns[:, ROOM])
    ends = rig.undistort(view, unknowns, lines.segments.reshape(-1, 2)).reshape(len(unknowns), -1, 2, 2)
    return Term((_sines(ends, axes[:, lines.axes]) / lines.errors)[..., None], _INLIER, lines.weights)


def room_terms(unknowns: Array, rooms: Sequence[RoomLines | None], outvoting: bool) -> Iterator[Term]:
    """Every picture's vertical is up, and its level lines are square with the others': (batch, cameras, UNKNOWNS)."""
    loss_scale = _LOSS_SCALE if outvoting else np.inf
    shown = unknowns[..., ROOM]
    yield Term(shown[..., _TILT] / _PLUMB, loss_scale)
    yield Term(shown[..., _ZOOM] / _SAME_FOCAL, loss_scale)
    level = np.array([bool(lines and (lines.axes < 2).any()) for lines in rooms])
    yield Term(shown[:, ~level, _HEADING, None])  # unmeasured, so held
    first, second = np.triu_indices(level.sum(), 1)
    headings = shown[:, level, _HEADING, None]
    apart = (headings[:, first] - headings[:, second] + np.pi / 4) % (np.pi / 2) - np.pi / 4
    yield Term(apart / (np.sqrt(2) * _SQUARE), loss_scale, 2 / max(level.sum(), 2))  # n cameras hold n - 1 differences


def _search(rotation: Array, ends: Array, errors: Array, weights: Array) -> Array:
    """(4,) the likeliest room, by expectation-maximisation from several starts at once."""
    rooms, trials = _STARTS, np.eye(5, 4, -1)[:, None] * _DELTA
    for slack, kept in _ANNEALING:
        spread = slack * errors
        misses = _misalignments(rotation, ends, rooms + trials) / spread
        odds = np.exp(-(misses[0] ** 2) / 2) * _ALIGNED * np.sqrt(np.pi / 2) / spread
        total = odds.sum(axis=1) + 1 - 3 * _ALIGNED
        best = np.argsort(((rooms / _SPREADS) ** 2).sum(axis=1) / 2 - np.log(total) @ weights)[:kept]
        rooms, misses = rooms[best], misses[:, best] * np.sqrt(odds / total[:, None] * weights)[best]
        misses = misses.reshape(5, len(rooms), -1).swapaxes(0, 1)
        jacobians = (misses[:, 1:] - misses[:, :1]) / _DELTA
        hessians = jacobians @ jacobians.swapaxes(1, 2) + np.diag(_SPREADS**-2.0)
        rooms = (
            rooms
            - np.linalg.solve(hessians, jacobians @ misses[:, 0, :, None] + (rooms / _SPREADS**2)[..., None])[..., 0]
        )
    return rooms[0]


def _misalignments(rotation: Array, ends: Array, rooms: Array) -> Array:
    """(..., 3, segments) from each segment to the vanishing point of each axis of the `rooms` (..., 4)."""
    return _sines(ends, _axes(rotation, rooms)[..., None, :])


def _axes(rotation: Array, rooms: Array) -> Array:
    """(..., 3, 3) the vanishing point of each axis of the `rooms` (..., 4), for a camera with that `rotation`."""
    vectors = np.zeros((2, *rooms.shape[:-1], 3))
    vectors[0, ..., :2], vectors[1, ..., 2] = rooms[..., _TILT], rooms[..., _HEADING]
    tilted, turned = rotations.to_matrix(rotations.from_vector(vectors))
    axes = (rotation @ tilted @ turned).swapaxes(-1, -2)
    axes[..., 2] /= np.exp(rooms[..., _ZOOM].clip(-1, 1))
    return axes


def _sines(ends: Array, directions: Array) -> Array:
    along, middle = unit(ends[..., 1, :] - ends[..., 0, :]), (ends[..., 0, :] + ends[..., 1, :]) / 2
    x, y = (directions[..., axis] - middle[..., axis] * directions[..., 2] for axis in (0, 1))
    return (along[..., 0] * y - along[..., 1] * x) / np.sqrt(x * x + y * y + 1e-12)
