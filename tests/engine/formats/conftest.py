"""Cameras and motion to store."""

import numpy as np
import pytest

from quadrig.body import proportions, rotations, skeleton
from quadrig.capture.camera import Camera


@pytest.fixture
def cameras():
    matrix, lens = np.array([[60.0, 0, 31], [0, 61, 24], [0, 0, 1]]), np.array([-0.1, 0.02, 1e-5, 0, 0.003])
    turns = rotations.to_matrix(rotations.from_vector(np.array([[1.5, 0.2, 0], [0, np.pi, 0]])))
    return tuple(
        Camera(f"cam{i + 1}", (64, 48), matrix, lens, turn, np.array([i, 1, 4.0])) for i, turn in enumerate(turns)
    )


@pytest.fixture
def clip():
    """Every joint sweeps its whole range while the body travels and turns a cartwheel."""
    share = np.linspace(0, 1, 120)[:, None]
    low, high = skeleton.LOW[6:], skeleton.HIGH[6:]
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(low))
    angles = low + (high - low) * (1 + np.sin(2 * np.pi * share + phases)) / 2
    poses = np.hstack([(0.3, -0.2, 0.9) + share * (2, 1, 0.1), share * (0, 2 * np.pi, 0), angles])
    return proportions.from_height(1.8).animate(poses, 60000 / 1001)
