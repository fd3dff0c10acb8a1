"""The way that a body faces, as a root bone should follow it."""

import numpy as np

from quadrig.arrays import Array
from quadrig.body import rotations

_SPAN = 0.5  # seconds either side; the root does not turn with each step's sway


def heading_of(hips: Array, fps: float) -> Array:
    """(frames, 4) the hips' turn about the vertical. Upside down they have none, and it carries over."""
    twist = hips[:, 0] + 1j * hips[:, 3]
    sure = np.abs(twist) >= min(0.8, np.abs(twist).max())
    angle = np.interp(np.arange(len(hips)), np.flatnonzero(sure), np.unwrap(2 * np.angle(twist[sure])))
    reach = max(round(_SPAN * fps), 1)
    window = np.hanning(2 * reach + 1)
    angle = np.convolve(np.pad(angle, reach, mode="edge"), window / window.sum(), "valid")
    return rotations.from_vector(np.outer(angle, (0.0, 0.0, 1.0)))
