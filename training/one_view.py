"""What the pose network gives for one camera's view of a stretch: as it was filmed, or as the error model expects."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from quadrig.body.proportions import AVERAGE_HEIGHT
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.pose import error_model
from quadrig.methods.markerless.keypoint_errors import true_precision
from quadrig.methods.markerless.single_view.lifting import apparent_distance
from quadrig.motion_prior.encoding import POINTS, RATE
from training.augmentation import drift
from training.filming import Filmed, draw_cover, draw_distance

_TRUNK = keypoints.indices("Shoulder", "Hip")
_USABLE = 0.3  # metres of stated error, past which a keypoint's real error was not learnt
_LARGEST = 8.0  # spreads: an error that is larger belongs to its own pose
# The prior must not learn the model's every quirk, and real people are not these avatars. So the model is asked about
# a slightly different pose, its bias is scaled, and its errors are larger than on the stretches that it was fitted to.
_OTHER_POSE, _BIAS, _DEPTH_BIAS, _LARGER = 0.02, (0.3, 1.2), (0.6, 1.2), (1.0, 1.6)


@dataclass(frozen=True)
class Seen:
    """The `POINTS` of some stretches, as `motion_prior.from_view` hands them to the network."""

    points: Array  # (stretches, frames, POINTS, 3)
    errors: Array  # (stretches, frames, POINTS)
    distance: Array  # (stretches, frames)


class OneView:
    """Simulated errors are the model's bias, and what it left unexplained in some filmed stretch, scaled to suit."""

    def __init__(self, filmed: Filmed) -> None:
        self._filmed, stated = filmed, filmed.stated
        expected = error_model.predict(filmed.points, stated, filmed.cover)
        surprises = ((filmed.errors - expected.bias) / _spreads(expected)).clip(-_LARGEST, _LARGEST)
        self._surprises = np.where((stated < _USABLE)[..., None], surprises, surprises[::-1].clip(-3, 3))
        self._fainter = stated / error_model.predict(filmed.points, None, filmed.cover).stated
        each = zip(filmed.normalised, filmed.precision > 0, filmed.shapes, strict=True)
        self._distance = np.array([apparent_distance(*stretch, RATE) for stretch in each])
        self._distance *= AVERAGE_HEIGHT / keypoints.NOMINAL_HEIGHT

    def filmed(self, stretches: Array) -> Seen:
        """Those stretches as they were detected."""
        filmed = self._filmed
        depths = filmed.shapes[stretches, ..., 2] * AVERAGE_HEIGHT / keypoints.NOMINAL_HEIGHT
        return _seen(filmed.normalised[stretches], depths, filmed.precision[stretches], self._distance[stretches])

    def simulated(self, random: Generator, marked: Array) -> Seen:
        """A view of keypoints (stretches, frames, keypoints, 3) in its camera's axes, from a random distance."""
        count, frames = marked.shape[:2]
        distance, like = draw_distance(random, count), random.integers(len(self._surprises), size=(2, count))
        points = marked - marked[:, :, _TRUNK].mean(axis=2, keepdims=True)
        points[..., 2] += distance[:, None, None]
        cover = np.repeat(draw_cover(random, distance)[:, None], frames, axis=1)
        asked = (points + random.normal(0, _OTHER_POSE, (count, 1, *points.shape[2:]))).astype(np.float32)
        stated = error_model.predict(asked, None, cover).stated * self._fainter[like[0]]
        expected = error_model.predict(asked, stated, cover)
        gains = np.stack([random.uniform(*each, (count, 1, 1)) for each in (_BIAS, _BIAS, _DEPTH_BIAS)], axis=-1)
        larger = random.uniform(*_LARGER, (count, 1, 1, 1))
        found = points + expected.bias * gains + _spreads(expected) * self._surprises[like[0]] * larger
        normalised = found[..., :2] / points[..., 2:]
        shown = (stated < error_model.UNSEEN * 0.7) & (normalised[..., 1] < cover[..., 1:])
        depths = found[..., 2] - points[:, :, keypoints.HIPS, 2].mean(axis=2, keepdims=True)
        misjudged = self._distance[like[1]] / self._filmed.points[like[1]][:, :, _TRUNK, 2].mean(axis=2)
        misjudged = misjudged.clip(0.7, 1.4) * np.exp(0.02 * drift(random, (count, frames), 0.9))
        return _seen(normalised, depths, shown * (points[..., 2] / stated) ** 2, distance[:, None] * misjudged)


def _spreads(errors: error_model.Errors) -> Array:
    return np.stack([errors.spread, errors.spread, errors.depth_spread], axis=-1)


def _seen(normalised: Array, depths: Array, precision: Array, distance: Array) -> Seen:
    metres = distance[..., None]
    errors = metres / np.sqrt(true_precision(precision, metres) + 1e-12)
    points = np.concatenate([normalised * metres[..., None], depths[..., None]], axis=-1)
    return Seen(points[:, :, POINTS], errors[:, :, POINTS], distance)
