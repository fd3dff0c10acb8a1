"""The performer's path through the world, solved together with the camera's focal length, its tilt and the floor.

A picture fixes the direction of the hips well and their distance poorly. The rest comes from the prior's speed of
travel, from planted feet lying on one floor, and from free fall. Given the lens and the tilt, every one of those is
linear in the path, so each round is one sparse solve.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from quadrig.body import rotations
from quadrig.core.arrays import Array
from quadrig.core.runs import runs
from quadrig.detectors import keypoints
from quadrig.methods.markerless.single_view.lifting import Lifted
from quadrig.motion_prior.encoding import POINTS, RATE

# Standard deviations for one of `RATE` frames a second. Errors last for many frames, so each is several times the
# error of a single frame.
_ACROSS = 0.02  # metres, of the hips across the line of sight
_DISTANCE = 0.04  # a share of their distance
_VELOCITY = 1.8  # times the prior's own error
_SURE_VELOCITY = 0.5  # metres a second of that error
_ON_FLOOR = 0.03  # metres, of a planted foot's height
_FALLING = 1.8  # m/s^2, of the centre of mass in the air
_ACCELERATION = 8.0  # m/s^2, of the hips; this only bridges gaps
_STEP = 0.15  # metres off the floor, past which a foot stands on something else
_FLOOR_QUANTILE = 0.2
_DROP, _LOWEST_QUANTILE = 0.3, 0.03  # a body so many metres under the floor, for this share of the time, has left it
_LOSS_SCALE = 1.2  # standard deviations past which a residual loses weight
_TRAVEL = 1.5  # metres, as a standard deviation of the path, that show the lens and the tilt in full
_GROUND_SCALE = 0.02  # a share of `Viewpoint.scale`
_PATH_SCALE = 30.0  # metres for each unit of a moving camera's path; only keeps the system regular

_GRAVITY = 9.81
_AIRBORNE, _SHORTEST_FLIGHT, _FALL_TOLERANCE = 0.3, 0.2, 0.45  # a chance of contact; seconds; a share of gravity
_LONGEST_FALL = 2.0  # seconds from a flight's top, which is 20 m; it bounds the search in someone who lies or hangs
_OFF_PARABOLA, _OFF_PARABOLA_SHARE = 0.04, 0.05  # metres, and a share of the height of the jump
_MASSES = {"Ear": 0.08, "Shoulder": 0.27, "Elbow": 0.05, "Wrist": 0.02, "Hip": 0.36, "Knee": 0.16, "Ankle": 0.06}
_MASS = sum(mass / 2 * np.isin(POINTS, keypoints.indices(part)) for part, mass in _MASSES.items())
_SOLES = np.array([list(POINTS).index(point) for point in keypoints.indices("Heel", "Toe")[[0, 2, 1, 3]]])
_ROUNDS, _NUDGE = 8, 1e-4
_TILT, _ZOOM = slice(0, 2), 2  # among the camera's unknowns


@dataclass(frozen=True)
class Viewpoint:
    """What is known of the camera beforehand."""

    orientations: Array  # (frames, 3, 3) from its axes to a world whose Z is roughly up
    positions: Array  # (frames, 3) in that world: metres if `surveyed`, else in a unit that is to be found
    tilt_error: float  # radians, as a standard deviation
    focal_error: float  # as a share of the focal length
    surveyed: bool = False  # whether the positions are in metres above the floor
    scale: float | None = None  # metres in their unit, if the background's ground shows that


@dataclass(frozen=True)
class Trajectory:
    """The solved scene, with Z up and the floor at zero."""

    hips: Array  # (frames, 3) metres
    orientations: Array  # (frames, 3, 3) from the camera's axes to the world's
    positions: Array  # (frames, 3) of the camera, in metres
    zoom: float  # the focal length over the one that was assumed
    path_scale: float  # metres in a unit of `Viewpoint.positions`
    flights: Array  # (frames,) whether the performer is in free fall


@dataclass(frozen=True)
class _Rows:
    """Residuals `(weights * unknowns[columns]).sum(1) - target`, in standard deviations."""

    columns: Array  # (rows, terms)
    weights: Array  # (rows, terms)
    target: Array  # (rows,)

    @classmethod
    def of(cls, columns: Array, weights: Array, target: Array, error: Array | float) -> "_Rows":
        """From arrays that broadcast, with the terms in the last axis of the first two."""
        weights = np.broadcast_to(weights / np.asarray(error)[..., None], columns.shape)
        target = np.broadcast_to(target / error, columns.shape[:-1])
        return cls(columns.reshape(-1, columns.shape[-1]), weights.reshape(-1, columns.shape[-1]), target.ravel())

    def residuals(self, unknowns: Array) -> Array:
        return (self.weights * unknowns[self.columns]).sum(axis=1) - self.target

    def matrix(self, size: int) -> sparse.csr_array:
        starts = np.arange(len(self.target) + 1) * self.columns.shape[1]
        return sparse.csr_array((self.weights.ravel(), self.columns.ravel(), starts), (len(self.target), size))


def solve_trajectory(lifted: Lifted, viewpoint: Viewpoint, height: float, fps: float) -> Trajectory:
    """The scene that best explains a performer who is `height` metres tall."""
    never = np.zeros(len(lifted.hips), bool)
    scene = _Scene(lifted, viewpoint, height, fps, flights=never, on_floor=never, robust=False)
    unknowns, camera = _minimise(scene, np.zeros(3 * len(lifted.hips) + 2), np.zeros(3), rounds=2)
    unknowns[-2] = 0.0 if viewpoint.surveyed else scene.lowest_support(unknowns, camera)
    on_floor = np.abs(unknowns[2:-2:3] + scene.supports(camera) - unknowns[-2]) < _STEP
    scene = replace(scene, flights=scene.find_flights(unknowns, camera), on_floor=on_floor, robust=True)
    unknowns, camera = _minimise(scene, unknowns, camera, _ROUNDS)
    lowest = np.quantile(unknowns[2:-2:3] + scene.lowest_points(camera), _LOWEST_QUANTILE)
    if lowest < unknowns[-2] - _DROP:  # they jumped down, and may not have stood still afterwards
        unknowns[-2] = lowest
    hips, turn = unknowns[:-2].reshape(-1, 3), _tilt(camera)
    origin = np.append(np.median(hips[:, :2], axis=0), unknowns[-2]) * (not viewpoint.surveyed)
    positions = unknowns[-1] * viewpoint.positions @ turn.T - origin
    zoom = float(np.exp(camera[_ZOOM]))
    return Trajectory(hips - origin, turn @ viewpoint.orientations, positions, zoom, float(unknowns[-1]), scene.flights)


def _tilt(camera: Array) -> Array:
    return rotations.to_matrix(rotations.from_vector(np.append(camera[_TILT], 0)))


@dataclass(frozen=True)
class _Scene:
    """The unknowns are the hips in every frame, the floor's height and the path's scale; then the camera's own."""

    lifted: Lifted
    viewpoint: Viewpoint
    height: float
    fps: float
    flights: Array  # (frames,)
    on_floor: Array  # (frames,) whether the lowest planted foot is drawn to the floor, and not on a step
    robust: bool

    def rows(self, camera: Array) -> Iterator[_Rows]:
        """Every residual, given the camera's tilt and the logarithm of its zoom."""
        lifted, expected, count = self.lifted, self.lifted.expected, len(self.lifted.hips)
        hips, floor, scale = np.arange(3 * count).reshape(-1, 3), 3 * count, 3 * count + 1
        world, dense = _tilt(camera) @ self.viewpoint.orientations, np.sqrt(max(self.fps / RATE, 1))

        local = lifted.hips * (1, 1, np.exp(camera[_ZOOM]))
        distance = np.linalg.norm(local, axis=1, keepdims=True)
        axes = _basis_along(local / distance) @ world.swapaxes(1, 2)
        eye = axes @ (self.viewpoint.positions @ _tilt(camera).T)[..., None]
        error = np.hstack([np.full((count, 2), _ACROSS), _DISTANCE * distance])
        error *= np.where(lifted.placed, dense, 1e3)[:, None]
        columns = np.broadcast_to(np.column_stack([hips, np.full(count, scale)])[:, None], (count, 3, 4))
        yield _Rows.of(columns, np.dstack([axes, -eye]), distance * (0, 0, 1), error)

        velocity = (world @ expected.velocity[..., None])[..., 0]
        # An unsure prediction shrinks towards standing still in every frame alike, so it counts for far less.
        unsure = expected.velocity_error[1:, None]
        error = _VELOCITY * dense * unsure * (1 + (unsure / _SURE_VELOCITY) ** 2)
        yield _Rows.of(np.dstack([hips[:-1], hips[1:]]), self.fps * np.array([-1, 1]), _midway(velocity), error)

        gap = max(round(self.fps / RATE), 1)
        stencil = np.array([1, -2, 1])
        yield _Rows.of(_triples(hips, 1), stencil * self.fps**2, np.zeros(3), _ACCELERATION * dense**3)
        falling, stencil = _triples(self.flights, gap).all(axis=-1), stencil * (self.fps / gap) ** 2
        about_hips = _triples(_MASS @ self._offsets(camera), gap)[falling] @ stencil
        yield _Rows.of(_triples(hips, gap)[falling], stencil, (0, 0, -_GRAVITY) - about_hips, _FALLING * dense)

        frames = np.flatnonzero(self.on_floor)
        columns = np.column_stack([hips[frames, 2], np.full(len(frames), floor)])
        error = _ON_FLOOR * dense / expected.contacts[frames].max(axis=1) ** 2
        yield _Rows.of(columns, np.array([1, -1]), -self.supports(camera)[frames], error)

        surveyed = self.viewpoint.surveyed
        known = self.viewpoint.scale
        error = np.full(2, 1e-4) if surveyed else np.array([1e3, _GROUND_SCALE * known if known else _PATH_SCALE])
        yield _Rows.of(np.array([[floor], [scale]]), np.ones(1), np.array([0, known or surveyed]), error)

    def leverage(self) -> float:
        """From 0 to 1, how far the path may change the camera: on the spot, only the lifted feet's errors would."""
        steps = (self.viewpoint.orientations @ self.lifted.expected.velocity[..., None])[:, :2, 0] / self.fps
        return float(np.clip(np.linalg.norm(np.cumsum(steps, axis=0).std(axis=0)) / _TRAVEL, 0.05, 1))

    def supports(self, camera: Array) -> Array:
        """(frames,) the height from the hips of each frame's lowest planted sole; infinite with none.

        The other soles' depths are too unsure to say how the floor slopes.
        """
        planted = (self.lifted.expected.contacts > 0.5) & self.lifted.visible[:, _SOLES]
        return np.where(planted, self._sole_heights(camera), np.inf).min(axis=1)

    def lowest_support(self, unknowns: Array, camera: Array) -> float:
        """The height of the lowest surface that the feet stand on; of unseen feet, where the prior expects them."""
        heights = unknowns[2:-2:3] + self.supports(camera)
        if np.isfinite(heights).any():
            return float(np.quantile(heights[np.isfinite(heights)], _FLOOR_QUANTILE))
        return float(np.median(unknowns[2:-2:3] + self._sole_heights(camera).min(axis=1)))

    def lowest_points(self, camera: Array) -> Array:
        """(frames,) the height from the hips of whichever keypoint is lowest."""
        return self._offsets(camera)[..., 2].min(axis=1)

    def find_flights(self, unknowns: Array, camera: Array) -> Array:
        """(frames,) the spells with no foot planted in which the centre of mass does fall, unlike in a handstand."""
        heights = unknowns[2:-2:3] + (_MASS @ self._offsets(camera))[:, 2]
        flights = np.zeros(len(heights), bool)
        for first, end in runs((self.lifted.expected.contacts.max(axis=1) < _AIRBORNE) & self.lifted.placed):
            first, end = _falling_part(heights, first, end, self.fps)
            flights[first:end] = True
        return flights

    def _offsets(self, camera: Array) -> Array:
        return self.lifted.expected.points @ (_tilt(camera) @ self.viewpoint.orientations).swapaxes(1, 2)

    def _sole_heights(self, camera: Array) -> Array:
        """(frames, 4) of the floor under each heel and toe if it is planted, from the hips."""
        return self._offsets(camera)[:, _SOLES, 2] - self.height * keypoints.STANDING[POINTS[_SOLES], 2]


def _falling_part(heights: Array, first: int, end: int, fps: float) -> tuple[int, int]:
    """The longest range about the top of `first` to `end` that follows gravity's parabola, or an empty one."""
    top, reach = first + int(heights[first:end].argmax()), round(_LONGEST_FALL * fps)
    first, end = max(first, top - reach), min(end, top + reach + 1)
    while end - first >= max(_SHORTEST_FLIGHT * fps, 4) + 1:
        times = np.arange(end - first) / fps
        curve = np.polyfit(times, heights[first:end], 2)
        misses = np.abs(np.polyval(curve, times) - heights[first:end])
        fits = misses.max() < _OFF_PARABOLA + _OFF_PARABOLA_SHARE * np.ptp(heights[first:end])
        if fits and abs(2 * curve[0] / -_GRAVITY - 1) < _FALL_TOLERANCE:
            return first, end
        first, end = (first + 1, end) if top - first > end - 1 - top else (first, end - 1)
    return first, first


def _minimise(scene: _Scene, unknowns: Array, camera: Array, rounds: int) -> tuple[Array, Array]:
    """Gauss-Newton with a Cauchy loss, which is plain least squares until the floor is known."""
    tilt, focal = scene.viewpoint.tilt_error, scene.viewpoint.focal_error
    precision, size = (np.array([tilt, tilt, focal]) * scene.leverage()) ** -2.0, len(unknowns)

    def residuals(rows: Iterator[_Rows] | list[_Rows]) -> Array:
        return np.concatenate([each.residuals(unknowns) for each in rows])

    for _ in range(rounds):
        rows = list(scene.rows(camera))
        misses = residuals(rows)
        weights = 1 / (1 + scene.robust * (misses / _LOSS_SCALE) ** 2)
        linear = sparse.vstack([each.matrix(size) for each in rows], format="csr")
        turning = np.column_stack([residuals(scene.rows(camera + _NUDGE * axis)) - misses for axis in np.eye(3)])
        turning *= unknowns.any() / _NUDGE  # the first round only finds a path to linearise about
        weighted = linear.T * weights
        right = weighted @ np.column_stack([turning, misses])
        solved = spsolve(sparse.csc_matrix(weighted @ linear), right)
        reduced = (turning.T * weights) @ np.column_stack([turning, misses]) - right[:, :3].T @ solved
        step = -np.linalg.solve(reduced[:, :3] + np.diag(precision), reduced[:, 3] + precision * camera)
        unknowns, camera = unknowns - solved[:, 3] - solved[:, :3] @ step, camera + step
    return unknowns, camera


def _basis_along(sight: Array) -> Array:
    """(frames, 3, 3) rows: two directions across each line of sight, then the line itself."""
    across = np.cross((0, 1.0, 0), sight)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.stack([across, np.cross(sight, across), sight], axis=1)


def _midway(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _triples(values: Array, gap: int) -> Array:
    """Each frame's values, with those one and two `gap`s later, in a new last axis."""
    count = max(len(values) - 2 * gap, 0)
    return np.stack([values[step * gap : step * gap + count] for step in range(3)], axis=-1)
