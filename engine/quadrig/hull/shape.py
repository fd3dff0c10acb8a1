"""A body's bones and super-quadrics as one vector, and the prior on it: how people are built."""

from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import proportions
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS, part_of, sided
from quadrig.core.arrays import Array
from quadrig.hull.shape_means import BIAS, BONE_BIAS, TYPICAL

PARTS = tuple(dict.fromkeys(map(part_of, JOINTS)))
"""The kinds of segment. Left and right share their parameters."""
CHANGES = 8
"""A part's changes from the average segment: the logs of x0, y0, z0, d and 1 + s, then its centre's shift."""
_PART_OF = np.array([PARTS.index(part_of(name)) for name in JOINTS])
_MEASURES = len(proportions.MEASURES)
_GIRTH, _OWN = _MEASURES, slice(_MEASURES + 1, None)
_SHIFT_UNITS = 0.1 * np.array([sided(name, (1, 1, 1)) for name in JOINTS])  # metres, mirrored on the right
_FLESHY = np.array([part_of(name) not in ("Head", "Hand", "Foot", "ToeBase") for name in JOINTS])  # has the girth
_EPSILON = 1e-4

_TYPICAL, _BIAS = (np.ravel([table[part] for part in PARTS]) for table in (TYPICAL, BIAS))
# Standard deviations among people of one height, as fractions: of each bone, and of the overall girth.
_BONE_SIGMA, _GIRTH_SIGMA = 0.045, 0.2
_LIMB = (0.15, 0.15, 0.03, 0.3, 0.5, 0.03, 0.03, 0.03)
_TRUNK = (0.12, 0.12, 0.07, 0.15, 0.2, 0.001, 0.08, 0.06)
_END = (0.12, 0.15, 0.06, 0.15, 0.2, 0.02, 0.06, 0.06)
_FOOT = (0.08, 0.03, 0.06, 0.1, 0.1, 0.02, 0.03, 0.01)  # a trouser hem would swell it, and so lift the ankle
_SIGMAS = dict.fromkeys(("Arm", "ForeArm", "UpLeg", "Leg"), _LIMB)
_SIGMAS |= dict.fromkeys(("Shoulder", "Hand"), _END) | dict.fromkeys(("Foot", "ToeBase"), _FOOT)
# The ratio of a limb's two bones varies less than their lengths, which locates a knee that baggy trousers hide.
_PAIRS, _PAIR_SIGMA = (("thigh", "shin"), ("upper arm", "forearm")), 0.05
_GIVEN_HEIGHT_SIGMA = 0.001  # metres


@dataclass(frozen=True)
class ShapeParameters:
    """A body's shape, symmetric between left and right."""

    values: Array  # the proportions, the log of the overall girth, then each of `PARTS`' `CHANGES`

    @classmethod
    def typical(cls, height: float) -> "ShapeParameters":
        """The prior's mean, for a person of that height in metres."""
        return cls(np.concatenate([np.full(_MEASURES, height), [0.0], _TYPICAL]))

    @classmethod
    def of(cls, body: Body) -> "ShapeParameters":
        """The parameters of a body's left side."""
        measures = proportions.of(body)
        average = proportions.from_proportions(measures)
        ratios = _positive(body.shapes) / _positive(average.shapes)
        changes = np.hstack([np.log(ratios), (body.centres - average.centres) / _SHIFT_UNITS])
        return cls(np.concatenate([measures, [0.0], changes[np.unique(_PART_OF, return_index=True)[1]].ravel()]))

    def with_bones_of(self, body: Body) -> "ShapeParameters":
        """The same changes, on another body's bones."""
        return ShapeParameters(np.concatenate([proportions.of(body), self.values[_MEASURES:]]))

    def unbiased(self) -> "ShapeParameters":
        """A shape that was fitted to silhouettes, with its joints moved to where they truly lie. Its height stays."""
        bones = (BONE_BIAS - proportions.STATURE @ BONE_BIAS) * (proportions.STATURE @ self.values[:_MEASURES])
        return ShapeParameters(self.values + np.concatenate([bones, [0.0], _BIAS]))

    @property
    def body(self) -> Body:
        """The body that these parameters describe."""
        body = proportions.from_proportions(self.values[:_MEASURES])
        changes = self.values[_OWN].reshape(len(PARTS), CHANGES)[_PART_OF]
        changes[:, :2] += self.values[_GIRTH] * _FLESHY[:, None]
        shapes = _positive(body.shapes) * np.exp(changes)[:, :5]  # of the whole array: see `superquadric.profile`
        shapes[:, 4] -= 1
        return replace(body, shapes=shapes, centres=body.centres + changes[:, 5:] * _SHIFT_UNITS)

    def derivatives(self) -> tuple[Array, Array, Array]:
        """(joints, 3 or 5, parameters) of the body's offsets, centres and shapes."""
        body, count = self.body, len(self.values)
        offsets, centres, shapes = (np.zeros((len(JOINTS), size, count)) for size in (3, 3, 5))
        for slot in range(_OWN.start):
            other = ShapeParameters(self.values + _EPSILON * (np.arange(count) == slot)).body
            for derivative, name in ((offsets, "offsets"), (centres, "centres"), (shapes, "shapes")):
                derivative[..., slot] = (getattr(other, name) - getattr(body, name)) / _EPSILON
        joints, slots = np.arange(len(JOINTS))[:, None], _OWN.start + CHANGES * _PART_OF[:, None] + np.arange(CHANGES)
        shapes[joints, np.arange(5), slots[:, :5]] = _positive(body.shapes)
        centres[joints, np.arange(3), slots[:, 5:]] = _SHIFT_UNITS
        return offsets, centres, shapes


def _positive(shapes: Array) -> Array:
    return shapes + np.array([0, 0, 0, 0, 1])


def shape_prior(size: float, height: float | None) -> tuple[Array, Array]:
    """Rows and targets of whitened residuals, for a body about `size` metres tall whose `height` may be known."""
    own = np.ravel([_SIGMAS.get(part, _TRUNK) for part in PARTS])
    sigmas = np.concatenate([[_BONE_SIGMA * size] * _MEASURES, [_GIRTH_SIGMA], own])
    stature = np.pad(proportions.STATURE, (0, len(sigmas) - _MEASURES))
    deviations = np.eye(len(sigmas)) - np.outer(np.arange(len(sigmas)) < _MEASURES, stature)
    named = dict(zip(proportions.MEASURES, deviations, strict=False))
    pairs = [(named[upper] - named[lower]) / (_PAIR_SIGMA * size) for upper, lower in _PAIRS]
    rows = np.vstack([deviations / sigmas[:, None], *pairs, stature / (_GIVEN_HEIGHT_SIGMA if height else size)])
    return rows, rows @ ShapeParameters.typical(height or size).values


def shape_deviation(body: Body) -> float:
    """How far the radii are from a typical body's of that height: the root mean square of their log ratios."""
    ratios = body.shapes[:, :2] / ShapeParameters.typical(body.height).body.shapes[:, :2]
    return float(np.sqrt(np.mean(np.log(ratios) ** 2)))
