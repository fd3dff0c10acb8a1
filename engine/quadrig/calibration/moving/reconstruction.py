"""A camera's path and lens from tracks of its background: incremental structure from motion."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from quadrig.calibration.moving.adjustment import Freedom, Observations, Scene, adjust, errors
from quadrig.calibration.moving.features import FeatureTracks
from quadrig.capture.camera import Camera
from quadrig.capture.camera_path import CameraPath
from quadrig.core.arrays import Array, unit

_USUAL_ERROR, _NOISIEST = 0.7, 6.0  # the median error in standard deviations; and times that, for no pose to be found
_BLUR = 0.15  # of the turn since the last frame: how much more a corner may err
_OUTLIER = 4.0  # standard deviations
_FEWEST, _INLIER_SHARE = 12, 0.4  # of the corners that a frame shares with earlier ones, for its pose to be found
_BATCH, _WINDOW, _HELD = 3, 8, 6  # keyframes: added at a time, then adjusted, and before those, held to tie them on
_DISTORTION_SPREAD = 0.02  # of k1, in a phone's corrected picture
_READOUT = 0.015  # seconds, either way; stabilisation may have removed it
_SHUTTER = np.array([0, 0, _READOUT])  # the errors of a lens of which only that is free
# Drift and stabilisation make errors far from independent, so a focal length's formal error is
# multiplied, and has a floor.
_CORRELATION, _BEST_FOCAL = 2.5, 0.01
_BANDS, _NEARER = 6, 1.2  # of the picture's height; and the share by which an inverse depth may depart from its band's
_SHOWN = 0.6  # the motion shows the focal length if it cuts its error to this share; else the lens is kept
_LEAST_PARALLAX = np.radians(2)  # of a point whose depth is worth keeping
_SWAY = 0.02  # of the distance to the nearer background: a camera that travels less is taken to pan
_PARALLAX = 1.5  # times the reprojection error, which a pan must leave for the camera to be taken as carried


def reconstruct(features: FeatureTracks, camera: Camera, focal_error: float, *, keep_sway: bool) -> Camera:
    """The camera with its lens refined, and with a path whose unit is the background's median depth.

    `focal_error` is the share to which the focal length is known; 0 keeps the whole lens. Unless `keep_sway`, a camera
    that barely travels is taken to pan.
    """
    seen, sigmas = camera.undistort(features.pixels.astype(float)), features.errors[features.tracks] / camera.focal
    skews = _skews(features, seen, camera.size)
    everything = Observations(
        np.searchsorted(features.keyframes, features.frames), features.tracks, seen, sigmas, skews
    )
    keyed = np.flatnonzero(np.isin(features.frames, features.keyframes))
    observed = _repeated(everything.only(keyed[np.argsort(features.tracks[keyed], kind="stable")]))
    # The prior is weighed against observations that count for less than they claim.
    whole = Freedom(1, np.array([focal_error / _CORRELATION, _DISTORTION_SPREAD * (focal_error > 0), _READOUT]))
    scene = _incremental(features.times[features.keyframes], observed, len(features.errors))
    observed = _at_plausible_depths(scene, observed)
    scene, _ = adjust(scene, observed, whole, iterations=8)
    # Compression, stabilisation or wind may make every corner err by more.
    noise = max(float(np.median(errors(scene, observed))) / _USUAL_ERROR, 1) if len(observed.points) else 1.0
    observed, everything = (replace(each, errors=each.errors * noise) for each in (observed, everything))
    observed = _at_plausible_depths(scene, _inliers(scene, observed))
    scene, formal_error = adjust(scene, observed, whole, iterations=8)
    if _CORRELATION * formal_error > _SHOWN * focal_error:
        scene, _ = adjust(replace(scene, lens=scene.lens * (0, 0, 1)), observed, Freedom(1, _SHUTTER), iterations=5)
    else:
        focal_error = min(focal_error, float(np.hypot(_CORRELATION * formal_error, _BEST_FOCAL)))
    scene = _as_pan(scene, observed, 0.0 if keep_sway else _SWAY) or scene

    steady = (np.bincount(observed.points, minlength=len(features.errors)) > 0) & (noise < _NOISIEST)
    path = _every_frame(scene, features, everything, steady)
    path = replace(path, landmarks=_landmarks(scene, observed))
    depth = 1 / max(np.median(scene.inverse_depths[observed.points]), 0.05) if len(observed.points) else 1.0
    path, (zoom, k1) = replace(path.scaled(1 / depth), focal_error=focal_error), scene.lens[:2] * (focal_error > 0)
    matrix, distortion = camera.matrix * np.exp([zoom, zoom, 0]), camera.distortion + k1 * np.eye(5)[0]
    return replace(camera, matrix=matrix, distortion=distortion, path=path)


def _skews(features: FeatureTracks, seen: Array, size: tuple[int, int]) -> Array:
    """Each corner's velocity, times its share of the way from the picture's middle along the shorter side.

    A sensor is read out along that side, so a turn of the camera skews the picture as parallax would.
    """
    order, velocities = np.argsort(features.tracks, kind="stable"), np.zeros_like(seen)
    linked = np.diff(features.tracks[order]) == 0
    before, after = order.copy(), order.copy()
    before[1:][linked], after[:-1][linked] = order[:-1][linked], order[1:][linked]
    intervals = features.times[features.frames[after]] - features.times[features.frames[before]]
    velocities[order] = (seen[after] - seen[before]) / np.maximum(intervals, 1e-6)[:, None]
    axis = int(size[1] <= size[0])
    return velocities * (features.pixels[:, axis, None] / size[axis] - 0.5)


def _repeated(observed: Observations) -> Observations:
    """Without the points that are seen only once."""
    return observed.only(np.bincount(observed.points)[observed.points] > 1)


def _inliers(scene: Scene, observed: Observations) -> Observations:
    """Without the outliers, and the whole track of any point that often is one, as on a passer-by."""
    outliers = errors(scene, observed) > _OUTLIER
    unsteady = np.bincount(observed.points, outliers) > np.bincount(observed.points) / 4
    return _repeated(observed.only(~outliers & ~unsteady[observed.points]))


def _at_plausible_depths(scene: Scene, observed: Observations) -> Observations:
    """Without the points that are far nearer than is usual at their height in the picture, or behind the camera.

    Someone who walks by at an even pace looks like such points, and their parallax would outweigh the background's.
    """
    inverse_depths, kept = scene.inverse_depths[observed.points], np.ones(len(observed.points), bool)
    for band in np.array_split(np.argsort(observed.seen[:, 1]), _BANDS) if len(kept) >= _BANDS else ():
        usual = np.median(inverse_depths[band])
        departures = np.abs(inverse_depths[band] - usual)
        kept[band] = departures <= max(_NEARER * abs(usual), _OUTLIER * np.median(departures))
    return observed.only(np.bincount(observed.points, ~kept)[observed.points] == 0)


def _incremental(times: Array, observed: Observations, points: int) -> Scene:
    """Add a few keyframes at a time, each turned to fit the points so far, and adjust the latest."""
    ahead, still = np.tile([0.0, 0, 1], (points, 1)), np.tile(np.eye(3), (len(times), 1, 1))
    scene = Scene(times, still, np.zeros((len(times), 3)), np.zeros(3), 0 * ahead, ahead, np.ones(points))
    is_first = np.diff(observed.points, prepend=-1) > 0
    by_keyframe = np.split(
        np.argsort(observed.keyframes, kind="stable"), np.bincount(observed.keyframes, minlength=len(times)).cumsum()
    )
    for keyframe, rows in enumerate(by_keyframe[:-1]):
        _add_keyframe(scene, keyframe, observed.only(rows[~is_first[rows]]), observed.only(rows[is_first[rows]]))
        if keyframe and (keyframe % _BATCH == 0 or keyframe == len(times) - 1):
            first = max(keyframe + 1 - _WINDOW, 1)
            window = observed.only(np.sort(np.concatenate(by_keyframe[max(first - _HELD, 0) : keyframe + 1])))
            scene, _ = adjust(scene, window, Freedom(first, _SHUTTER), iterations=3)
    return scene


def _add_keyframe(scene: Scene, keyframe: int, known: Observations, new: Observations) -> None:
    """Set, in place, a keyframe's pose from the `known` points, and then the points that are `new` in it."""
    if keyframe:
        scene.rotations[keyframe] = scene.rotations[keyframe - 1]
        scene.positions[keyframe] = scene.positions[keyframe - 1]
    if len(known.points) >= _FEWEST:
        scene.rotations[keyframe] = _resected(scene, known, scene.positions[keyframe])[0]
    rays = scene.rays(new)
    scene.origins[new.points] = scene.positions[keyframe]
    scene.directions[new.points] = rays @ scene.rotations[keyframe]
    # A little parallax fits a scene and its inside-out twin alike. The bottom of a picture is nearly always nearer.
    typical = max(np.median(scene.inverse_depths[known.points]), 0.2) if len(known.points) else 1.0
    scene.inverse_depths[new.points] = typical * (1 + 2 * np.maximum(rays[:, 1], 0))


def _resected(scene: Scene, observed: Observations, position: Array) -> tuple[Array, Array]:
    """The rotation of a camera at `position` that suits most of one frame's observations; and each one's miss."""
    lines, rays = unit(scene.sight_lines(observed.points, position)), scene.rays(observed)
    weights = precision = observed.errors**-2.0
    for _ in range(5):
        u, _, vt = np.linalg.svd((rays.T * weights) @ lines)
        turn = u * (1, 1, np.linalg.det(u @ vt)) @ vt
        misses = np.linalg.norm(lines @ turn.T - rays, axis=1)
        squares = misses**2 * precision
        weights = precision / (1 + squares / max(np.median(squares), 1)) ** 2
    return turn, misses


def _as_pan(scene: Scene, observed: Observations, sway: float) -> Scene | None:
    """The scene of a camera that only turns, unless it clearly travels."""
    if not len(observed.points):
        return None
    zeroed = replace(scene, positions=0 * scene.positions, origins=0 * scene.origins)
    pan, _ = adjust(zeroed, observed, Freedom(1, _SHUTTER, travels=False), iterations=5)
    travel = np.linalg.norm(scene.positions - np.median(scene.positions, axis=0), axis=1).max()
    sways = travel * np.quantile(scene.inverse_depths[observed.points], 0.9) < sway
    panning, carried = (np.quantile(errors(each, observed), 0.8) for each in (pan, scene))
    return pan if sways or panning < _PARALLAX * carried else None


def _landmarks(scene: Scene, observed: Observations) -> Array:
    """(points, 3) those that were seen from places far enough apart to fix their depths."""
    points, firsts, counts = np.unique(observed.points, return_index=True, return_counts=True)
    first, last = (scene.positions[observed.keyframes[each]] for each in (firsts, firsts + counts - 1))
    parallax = np.linalg.norm(np.cross(last - first, scene.directions[points]), axis=1) * scene.inverse_depths[points]
    points = points[parallax > _LEAST_PARALLAX]
    return scene.origins[points] + scene.directions[points] / scene.inverse_depths[points, None]


def _every_frame(scene: Scene, features: FeatureTracks, everything: Observations, steady: Array) -> CameraPath:
    """From `everything`, which is in the order of the `features`, by the tracks that are `steady` (tracks,).

    A hand's tremor turns a camera but barely shifts it, so positions are interpolated and rotations measured.
    """
    times = features.times
    turns, positions = CameraPath(scene.times, scene.rotations, scene.positions, np.ones(0, bool)).at(times)
    if len(scene.times) > 1:
        positions = CubicSpline(scene.times, scene.positions, bc_type="natural")(times)
    bounds, found = np.searchsorted(features.frames, np.arange(len(times) + 1)), np.zeros(len(times), bool)
    started = 0  # tracks with lower numbers began in an earlier frame, and only they tie this one to those
    for frame in range(len(times)):
        seen = everything.only(np.arange(bounds[frame], bounds[frame + 1]))
        tied = seen.only(seen.points < started) if frame else seen
        started, used = max(started, seen.points.max(initial=-1) + 1), tied.only(steady[tied.points])
        if len(used.points) >= _FEWEST:
            turns[frame], misses = _resected(scene, used, positions[frame])
            blur = _BLUR * np.linalg.norm(turns[frame] - turns[max(frame - 1, 0)])
            inliers = (misses < _OUTLIER * used.errors + blur) & features.clear[used.points]
            found[frame] = inliers.sum() >= max(_FEWEST, _INLIER_SHARE * features.clear[tied.points].sum())
    return CameraPath(times, turns @ turns[0].T, positions @ turns[0].T, found)
