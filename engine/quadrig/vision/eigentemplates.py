"""Eigen-templates (Moghaddam and Pentland, 1997): how unlike a set of small colour patches another one is."""

from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.arrays import Array

PATCH = (12, 5)
"""Samples along and across a limb: about 3 cm by 1.5, which is as fine as folds of cloth repeat."""
_COMPONENTS = 15  # as many as Wang et al. show
_NOISE = 6.0  # levels; no direction is trusted to vary less, however few the examples
_GAINS = (0.8, 1.0, 1.25)  # a limb's light changes as it turns
_ALONG, _ACROSS = np.meshgrid(*((np.arange(count) + 0.5) / count for count in PATCH), indexing="ij")
_BLEND = np.array([side * end for side in (1 - _ACROSS, _ACROSS) for end in (1 - _ALONG, _ALONG)], np.float32)
_MOST_ROWS = 32000  # that `cv2.remap` takes at once


def cut_patches(picture: Array, corners: Array) -> Array:
    """(patches, *PATCH, 3) of a colour picture, within `corners` (2 sides, 2 ends, 2, patches)."""
    x, y = (corners[:, :, axis].reshape(4, -1).T.astype(np.float32) @ _BLEND.reshape(4, -1) for axis in range(2))
    batches = [slice(first, first + _MOST_ROWS) for first in range(0, len(x), _MOST_ROWS)]
    rows = [cv2.remap(picture, x[each], y[each], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for each in batches]
    return np.concatenate(rows).reshape(-1, *PATCH, 3)


@dataclass(frozen=True)
class Eigentemplates:
    """A Gaussian on patches: its principal components, and one variance for all other directions."""

    mean: Array  # (size,)
    components: Array  # (size, components) orthonormal
    variances: Array  # (components,)
    residual: float

    @classmethod
    def learn(cls, patches: Array) -> "Eigentemplates":
        """From examples (patches, *PATCH, 3). Each is also mirrored, so that left and right limbs share the result."""
        both = np.concatenate([patches, patches[:, :, ::-1]]).reshape(2 * len(patches), -1).astype(np.float32)
        rows = np.concatenate([np.minimum(gain * both, 255) for gain in _GAINS])
        variances, axes = np.linalg.eigh(np.cov(rows.T))
        variances = np.maximum(variances, 0).astype(np.float32) + np.float32(_NOISE**2)
        kept = axes[:, -_COMPONENTS:].astype(np.float32)
        return cls(rows.mean(axis=0), kept, variances[-_COMPONENTS:], float(variances[:-_COMPONENTS].mean()))

    def energy(self, patches: Array) -> Array:
        """(patches,) the Mahalanobis distance within the space plus that from it; about 1 for the examples' like."""
        rows = patches.reshape(len(patches), -1) - self.mean
        within = (rows @ self.components) ** 2
        beyond = np.maximum(np.einsum("ij,ij->i", rows, rows) - within.sum(axis=1), 0)
        return (within @ (1 / self.variances) + beyond / self.residual) / len(self.mean)
