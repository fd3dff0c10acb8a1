"""Level one camera: by the prior's up, and more exactly by the room's lines where those agree with it."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import rotations
from quadrig.body.humanoid import turn_between
from quadrig.calibration.performer.room import room_lines
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.methods.markerless.single_view.lifting import Lifted

_PRIOR_ERROR = 0.6  # of the prior's own error in one frame, which averaging over a take reduces this far
_ROOM_ERROR, _ROOM_FOCAL_ERROR = np.radians(0.7), 0.06  # of the lines' up, and of their focal length as a share
_OBLIQUE = np.sin(np.radians(2 * 10))  # for walls at least ten degrees from square to the camera
_LEAN_SHARE = 0.9  # of the prior's error in up that its body shares
_MOST_APART = np.radians(15)  # lines that are farther than this from the prior's up are of something slanted


@dataclass(frozen=True)
class Segments:
    """The straight edges of one picture."""

    time: float  # seconds of the take
    ends: Array  # (segments, 2, 2) pixels


@dataclass(frozen=True)
class Levelled:
    """A camera in a world whose Z is up, with the standard deviations of what was estimated."""

    camera: Camera
    tilt_error: float  # radians
    focal_error: float  # a share of the focal length


def level(camera: Camera, focal_error: float, times: Array, lifted: Lifted, segments: Segments | None) -> Levelled:
    """The camera turned upright. The lines also correct a fixed camera's focal length, if that is less sure."""
    weights = lifted.placed / lifted.expected.up_error**2
    camera = _with_up(camera, weights @ (lifted.expected.up[:, None] @ camera.extrinsics_at(times)[..., :3])[:, 0])
    by_prior = Levelled(camera, _PRIOR_ERROR / np.sqrt(weights[lifted.placed].mean()), focal_error)
    if not (segments and (lines := room_lines(then := camera.at(segments.time), segments.ends))):
        return by_prior
    axes, tilt, zoom = set(lines.axes.tolist()), lines.room[:2], float(np.exp(lines.room[3]))
    if np.linalg.norm(tilt) > _MOST_APART or not (2 in axes or axes == {0, 1}):
        return by_prior
    up = rotations.to_matrix(rotations.from_vector(np.append(tilt, 0)))[:, 2]
    # Lines show the focal length only where both walls run obliquely away, and so meet within reach of the picture.
    heading = lines.room[2] - np.arctan2(then.rotation[2, 1], then.rotation[2, 0])
    oblique = len(axes) == 3 and abs(np.sin(2 * heading)) > _OBLIQUE
    if oblique and camera.path is None and focal_error > _ROOM_FOCAL_ERROR:
        return Levelled(_with_up(zoomed(camera, zoom), up), _ROOM_ERROR, _ROOM_FOCAL_ERROR)
    # The vanishing point stays where it is in the picture, seen through the lens as it was given.
    return Levelled(_with_up(camera, (then.rotation @ up * (zoom, zoom, 1)) @ then.rotation), _ROOM_ERROR, focal_error)


def upright(lifted: Lifted, camera: Camera, times: Array) -> Lifted:
    """The lifted body leaning less or more in depth, by as much as the prior mistook the levelled `camera`'s up.

    The prior cannot tell a camera that looks down from a body that leans towards it, so it errs in both alike.
    """
    expected, weights = lifted.expected, lifted.placed / lifted.expected.up_error**2
    up = camera.extrinsics_at(times)[..., 2]
    lean = _LEAN_SHARE * np.average(((up - expected.up) * expected.sight).sum(axis=1), weights=weights)
    points = expected.points + lean * (expected.points @ up[..., None]) * expected.sight[:, None]
    return replace(lifted, expected=replace(expected, points=points))


def zoomed(camera: Camera, factor: float) -> Camera:
    """The camera with its focal length multiplied."""
    matrix = camera.matrix.copy()
    matrix[:2, :2] *= factor
    return replace(camera, matrix=matrix, path=camera.path and camera.path.zoomed(factor))


def _with_up(camera: Camera, up: Array) -> Camera:
    """The camera in the world that is turned least to have `up` as its Z."""
    return replace(camera, rotation=camera.rotation @ turn_between(up, np.array([0, 0, 1.0])).T)
