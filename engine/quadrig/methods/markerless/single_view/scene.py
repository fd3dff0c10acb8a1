"""Find the camera and the performer's path together: focal length, tilt, floor, and a moving camera's scale."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.methods.markerless.single_view.ground_scale import ground_scale
from quadrig.methods.markerless.single_view.levelling import Segments, level, upright, zoomed
from quadrig.methods.markerless.single_view.lifting import Lifted, lift
from quadrig.methods.markerless.single_view.trajectory import Trajectory, Viewpoint, solve_trajectory
from quadrig.motion_prior.encoding import POINTS

_KNOWN = 1e-5  # a standard deviation that holds an unknown at its value
_SURE_TILT = np.radians(1)  # which only the room's lines or a calibration give
_FEET = np.isin(POINTS, keypoints.indices("Heel", "Toe"))
_LOWEST_EYE, _HEIGHTS = 0.5, (1.1, 2.15)  # metres: of a camera that can tell a height, and the heights to believe


@dataclass(frozen=True)
class Scene:
    """A performer and the camera that filmed them, in metres with Z up and the floor at zero."""

    camera: Camera
    lifted: Lifted
    trajectory: Trajectory


def solve_scene(
    track: ViewTrack, camera: Camera, times: Array, height: float, fps: float,
    *, focal_error: float, surveyed: bool, segments: Segments | None = None,
) -> Scene:  # fmt: skip
    """The scene of a performer `height` metres tall. A `surveyed` camera is kept as it is."""
    errors = _KNOWN, _KNOWN
    if not surveyed:
        levelled = level(camera, focal_error, times, lift(track, camera, height, fps), segments)
        camera, errors = levelled.camera, (levelled.tilt_error, max(levelled.focal_error, _KNOWN))
    up = camera.extrinsics_at(times)[..., 2] if errors[0] < _SURE_TILT else None
    lifted = upright(lift(track, camera, height, fps, up), camera, times)
    orientations, positions = camera.extrinsics_at(times)[..., :3].swapaxes(1, 2), camera.positions_at(times)
    viewpoint = Viewpoint(orientations, positions - camera.position * (not surveyed), *errors, surveyed)
    trajectory = solve_trajectory(lifted, viewpoint, height, fps)
    if not surveyed and (factor := ground_scale(_placed(camera, times, trajectory), times, trajectory.hips)):
        trajectory = solve_trajectory(lifted, replace(viewpoint, scale=factor * trajectory.path_scale), height, fps)
    return Scene(camera if surveyed else _placed(camera, times, trajectory), lifted, trajectory)


def height_on_floor(track: ViewTrack, camera: Camera, times: Array, fps: float) -> float:
    """The height that puts a performer's lowest foot on a surveyed camera's floor; the average if that is no help."""
    lifted = lift(track, camera, AVERAGE_HEIGHT, fps)
    to_world, eyes = camera.extrinsics_at(times)[..., :3], camera.positions_at(times)[:, 2]
    feet = ((lifted.hips[:, None] + lifted.expected.points[:, _FEET]) @ to_world)[..., 2]
    below = -(feet - AVERAGE_HEIGHT * keypoints.STANDING[POINTS[_FEET], 2]).min(axis=1)
    usable = lifted.visible[:, _FEET].any(axis=1) & (np.minimum(below, eyes) > _LOWEST_EYE)
    height = AVERAGE_HEIGHT * float(np.median(eyes[usable] / below[usable])) if usable.any() else 0.0
    return height if _HEIGHTS[0] < height < _HEIGHTS[1] else AVERAGE_HEIGHT


def _placed(camera: Camera, times: Array, trajectory: Trajectory) -> Camera:
    """The camera with the solved lens, pose and scale of path."""
    relative = camera.extrinsics_at(times[:1])[0, :, :3] @ camera.rotation.T
    rotation, camera = relative.T @ trajectory.orientations[0].T, zoomed(camera, trajectory.zoom)
    path = camera.path and camera.path.scaled(trajectory.path_scale)
    placed = replace(camera, rotation=rotation, translation=np.zeros(3), path=path)
    return replace(placed, translation=-rotation @ (trajectory.positions[0] - placed.positions_at(times[:1])[0]))
