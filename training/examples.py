"""Training examples: varied motion on random bodies, seen through random cameras with a detector's errors.

Most views have the pose network's own errors (`one_view.py`). The rest, and the triangulated points, have plain noise,
whose sizes are those of that network against the studio takes' truth and two real takes' references.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from quadrig.body import kinematics, rotations
from quadrig.body.attachments import Attachments
from quadrig.body.skeleton import ANGLES, NEUTRAL, POSITION, part_of
from quadrig.core.arrays import Array, unit
from quadrig.detectors import keypoints
from quadrig.motion_prior.encoding import POINTS, TWINS, UNITS, centre, encode
from training.augmentation import Motion, camera_axes, draw_body, draw_motion, drift
from training.filming import FRAMES, Filmed
from training.library import Library
from training.one_view import OneView, Seen

_NAMES = [keypoints.NAMES[point] for point in POINTS]
# Shares of the examples: filmed, simulated, and one view with plain noise. The rest are triangulated.
_FILMED, _SIMULATED, _PLAIN = 0.15, 0.52, 0.13
_BODIES, _SITE_SPREAD = 300, 0.008  # how many; metres
_UP_TOLD, _UP_ERROR = 0.65, np.radians(1.3)  # a share of the views; radians
_HIDDEN_TOO = 0.3  # the share of the pose network's views in which further keypoints are hidden


def _mask(parts: str, side: str = "") -> Array:
    return np.array([part_of(name) in parts.split() and name.startswith(side) for name in _NAMES])


_HIPS, _ARMS, _LEGS = _mask("Hip"), _mask("Shoulder Elbow Wrist"), _mask("Hip Knee Ankle Heel Toe")
_LIMB_ENDS = ("Wrist", "Elbow Wrist", "Ankle Heel Toe", "Knee Ankle Heel Toe")
_HIDEABLE = np.array(
    [_mask(parts, side) for parts in _LIMB_ENDS for side in ("Left", "Right")]
    + [_mask(parts) for parts in ("Ear Nose", "Heel Toe", "Knee Ankle Heel Toe", "Hip Knee Ankle Heel Toe")]
    + [np.ones(len(_NAMES), bool), *np.eye(len(_NAMES), dtype=bool)]
)
_NEVER_SEEN = np.array([0.008] * 8 + [0.03, 0.07, 0.07, 0.06, 0] + [0.008] * len(_NAMES))  # the chance for each
_SPELLS = np.array([0.09] * 12 + [0.04] + [0.08] * len(_NAMES))  # and that of its being hidden for a while
# The detector's errors of depth add up along a limb: each row is the points that share one, and its size in metres.
_DEPTH_ERRORS = [(_mask("Shoulder Elbow Wrist Ear Nose"), 0.06), (_mask("Ear Nose"), 0.05)] + [
    (_mask(parts, side), size)
    for side in ("Left", "Right")
    for parts, size in (
        ("Shoulder Elbow Wrist", 0.04),
        ("Elbow Wrist", 0.07),
        ("Wrist", 0.09),
        ("Hip", 0.025),
        ("Knee Ankle Heel Toe", 0.05),
        ("Knee", 0.07),
        ("Ankle Heel Toe", 0.10),
        ("Toe", 0.05),
    )
]
_DEPTH_MODES = np.array([mask * size for mask, size in _DEPTH_ERRORS])


@dataclass(frozen=True)
class Batch:
    """The network's inputs (stretches, frames, INPUTS), and what it should give, by the names of its outputs."""

    inputs: Array
    targets: dict[str, Array]
    grounded: Array  # (stretches,) whether the targets for velocity and contacts hold


class Examples:
    """An endless seeded supply."""

    def __init__(self, library: Library, filmed: Filmed, seed: int) -> None:
        self._library, self._filmed, self._random = library, filmed, np.random.default_rng(seed)
        self._one_view, self._bodies = OneView(filmed), []
        for body in (draw_body(self._random) for _ in range(_BODIES)):
            sites = keypoints.LAYOUT.on(body)
            marked = sites.offsets + self._random.normal(0, _SITE_SPREAD, sites.offsets.shape)
            self._bodies.append((body, Attachments(np.tile(sites.joints, 2), np.vstack([sites.offsets, marked]))))

    def draw(self, count: int) -> Batch:
        """`count` stretches of every kind."""
        filmed, simulated = round(count * _FILMED), round(count * _SIMULATED)
        chosen = self._random.integers(len(self._filmed.points), size=filmed)
        parts = self.filmed(chosen, varied=True), self._simulated(simulated), self._plain(count - filmed - simulated)
        targets = {name: np.concatenate([part.targets[name] for part in parts]) for name in parts[0].targets}
        return Batch(np.vstack([part.inputs for part in parts]), targets, np.hstack([part.grounded for part in parts]))

    def filmed(self, chosen: Array, varied: bool = False) -> Batch:
        """The filmed stretches with those indices."""
        filmed, seen = self._filmed, self._one_view.filmed(chosen)
        motion = Motion(*(each[chosen] for each in vars(filmed.motion).values()))
        axes, true = filmed.axes[chosen], filmed.points[chosen]
        if not varied:
            return _batch(
                encode(seen.points, _usable(seen.errors), 1 / seen.distance, axes[..., 2]), motion, axes, true
            )
        roll = rotations.to_matrix(rotations.from_vector(self._random.normal(0, (0, 0, 0.1), (len(chosen), 1, 3))))
        lasting = self._random.normal(0, (0.008, 0.008, 0.025), (len(chosen), 1, len(POINTS), 3))
        seen = replace(seen, points=(seen.points + lasting) @ roll.swapaxes(-1, -2))
        return _batch(self._mistreated(seen, roll @ axes), motion, roll @ axes, true @ roll.swapaxes(-1, -2))

    def _simulated(self, count: int) -> Batch:
        motion, axes, true, marked = self._stretches(np.ones(count, bool))
        return _batch(self._mistreated(self._one_view.simulated(self._random, marked), axes), motion, axes, true)

    def _plain(self, count: int) -> Batch:
        random = self._random
        single = random.random(count) < _PLAIN / (1 - _FILMED - _SIMULATED)
        motion, axes, true, marked = self._stretches(single)
        errors = _stated_errors(random, single)
        nearness = np.exp(-random.uniform(np.log(1.3), np.log(8), (count, 1))) * single[:, None] * np.ones(FRAMES)
        marked = marked[:, :, POINTS] - centre(marked[:, :, POINTS], errors)
        marked[single] = _in_one_view(random, marked[single], nearness[single])
        marked = _with_swaps(random, _with_noise(random, marked, errors, single), single)
        return _batch(
            encode(marked, errors, nearness, _told_up(random, axes) * single[:, None, None]), motion, axes, true
        )

    def _mistreated(self, seen: Seen, axes: Array) -> Array:
        """The inputs for a view whose size is misjudged, with spells of hidden keypoints and of swapped sides."""
        random, count = self._random, len(seen.points)
        hidden = _hidden(random, count) * (random.random((count, 1, 1)) < _HIDDEN_TOO)
        size = np.exp(random.normal(0, 0.04, (count, 1, 1, 1)))
        points = _with_swaps(random, seen.points * size, np.ones(count, bool))
        return encode(points, _usable(seen.errors * np.exp(hidden)), 1 / seen.distance, _told_up(random, axes))

    def _stretches(self, single: Array) -> tuple[Motion, Array, Array, Array]:
        """Motion, its cameras' axes, and keypoints in those: where they are, and where a detector would mark them."""
        motion = draw_motion(self._library, self._random, len(single), FRAMES)
        axes = camera_axes(self._random, single, FRAMES)
        bodies = (self._bodies[index] for index in self._random.integers(_BODIES, size=len(single)))
        pairs = zip(bodies, motion.poses, strict=True)
        world = np.array([kinematics.forward(body, poses).points(sites) for (body, sites), poses in pairs])
        true, marked = np.split(world @ axes.swapaxes(-1, -2), 2, axis=2)
        return motion, axes, true, marked


def _batch(inputs: Array, motion: Motion, axes: Array, true: Array) -> Batch:
    points = true[:, :, POINTS] - true[:, :, keypoints.HIPS].mean(axis=2, keepdims=True)
    velocity = np.gradient(motion.poses[..., POSITION], axis=1)
    targets = {
        "points": points.reshape(len(inputs), FRAMES, -1),
        "angles": (motion.poses - NEUTRAL)[..., ANGLES],
        "orientation": (axes @ motion.orientation)[..., :2].reshape(len(inputs), FRAMES, 6),
        "up": axes[..., 2],
        "velocity": (axes @ velocity[..., None])[..., 0],
        "contacts": motion.contacts,
    }
    return Batch(inputs, {name: each / UNITS.get(name, 1) for name, each in targets.items()}, motion.grounded)


def _told_up(random: Generator, axes: Array) -> Array:
    """(stretches, frames, 3) up as the room's lines would give it, or 0 where they do not."""
    errors, told = random.normal(0, _UP_ERROR, (len(axes), 1, 3)), random.random((len(axes), 1, 1)) < _UP_TOLD
    return unit(axes[..., 2] + errors) * told


def _usable(errors: Array) -> Array:
    return np.where(errors < 0.3, errors, np.inf)


def _stated_errors(random: Generator, single: Array) -> Array:
    """(stretches, frames, POINTS) the errors that a detector states, in metres; infinite where a point is hidden."""
    level = random.normal(np.log(np.where(single, 0.018, 0.012)), 0.3)[:, None, None]
    wavering = 0.4 * drift(random, (len(single), FRAMES, len(POINTS)), 0.7)
    return _usable(np.exp(level + wavering + _hidden(random, len(single))))


def _hidden(random: Generator, count: int) -> Array:
    """(stretches, frames, POINTS) the logarithm of the growth of errors, as parts are hidden for a time or always."""
    starts = random.uniform(-8, FRAMES, (count, 1, len(_HIDEABLE)))
    since = np.arange(FRAMES)[:, None] - starts
    spells = (since > 0) & (since < random.exponential(10, starts.shape)) & (random.random(starts.shape) < _SPELLS)
    spells = spells | (random.random(starts.shape) < _NEVER_SEEN)
    growth = np.where(random.random(starts.shape) < 0.55, 9.0, random.uniform(0.7, 2.3, starts.shape))
    return np.minimum((spells * growth) @ _HIDEABLE, 9)


def _in_one_view(random: Generator, points: Array, nearness: Array) -> Array:
    """The picture's x and y at a roughly known distance, and depths with the detector's own kinds of error."""
    count, frames = nearness.shape
    scale = np.exp(random.normal(0, 0.08, (count, 1)) + 0.035 * drift(random, (count, frames), 0.9))
    flat = points[..., :2] * (scale[..., None] / np.maximum(1 + points[..., 2] * nearness[..., None], 0.3))[..., None]
    shape = (count, frames, len(_DEPTH_MODES))
    modes = 0.65 * random.normal(size=(count, 1, shape[2])) + 0.7 * drift(random, shape, 0.7)
    gains = random.uniform(0.45, 1.15, (count, 1, 1)) + 0.2 * drift(random, shape, 0.9) @ (_DEPTH_MODES > 0) / 2
    depths = points[..., 2] * gains + points[..., 1] * random.normal(0, 0.1, (count, 1, 1))
    depths += modes @ _DEPTH_MODES * random.uniform(0.8, 1.6, (count, 1, 1)) + random.normal(0, 0.02, depths.shape)
    return np.concatenate([flat, depths[..., None]], axis=-1)


def _with_noise(random: Generator, points: Array, errors: Array, single: Array) -> Array:
    """The points with noise and a few outliers."""
    count = len(errors)
    spread = np.minimum(errors, 0.12) * np.where(drift(random, errors.shape, 0.7) > 2.3, 5, 1)
    lasting = random.standard_normal((count, 1, len(POINTS), 3), np.float32)
    noise = 0.6 * lasting + 0.65 * drift(random, points.shape, 0.7) + 0.3 * random.standard_normal(points.shape)
    noise[:, :, _HIPS] += 0.7 * noise[:, :, _HIPS][:, :, ::-1]  # the hips err together
    points = points + spread[..., None] * noise
    points[~single] *= np.exp(random.normal(0, 0.04, ((~single).sum(), 1, 1, 1)))
    return points


def _with_swaps(random: Generator, points: Array, single: Array) -> Array:
    """The points with spells in which left and right, or front and back, are confused."""
    count, frames = points.shape[:2]
    for group, share, facing in ((_LEGS & ~_HIPS, 0.12, 1), (_ARMS, 0.04, 1), (np.ones(len(POINTS), bool), 0.08, -1)):
        since = np.arange(frames) - random.uniform(0, frames, (count, 1))
        spell = (since > 0) & (since < 1 + random.exponential(3, (count, 1))) & (random.random((count, 1)) < share)
        swapped = points[:, :, TWINS] * np.where(single[:, None], (1, 1, facing), 1)[:, None, None]
        points = np.where((spell[..., None] & group)[..., None], swapped, points)
    return points
