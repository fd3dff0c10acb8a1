import numpy as np
from scipy.spatial.transform import Rotation

from quadrig.body import rotations

VECTORS = np.vstack([np.zeros(3), [1e-10, 0, 0], np.eye(3) * np.pi, np.random.default_rng(0).normal(0, 2, (50, 3))])
TURNS, MATRICES = rotations.from_vector(VECTORS), Rotation.from_rotvec(VECTORS).as_matrix()


def test_conversions_agree_with_scipy_from_no_turn_to_half_a_turn():
    np.testing.assert_allclose(rotations.to_matrix(TURNS), MATRICES, atol=1e-12)
    np.testing.assert_allclose(rotations.to_matrix(rotations.from_matrix(MATRICES)), MATRICES, atol=1e-12)
    vectors = rotations.to_vector(TURNS)
    np.testing.assert_allclose(Rotation.from_rotvec(vectors).as_matrix(), MATRICES, atol=1e-12)
    assert np.linalg.norm(vectors, axis=1).max() <= np.pi + 1e-12


def test_products_and_inverses_are_those_of_matrices():
    product = rotations.multiply(TURNS, rotations.invert(TURNS[::-1]))
    np.testing.assert_allclose(rotations.to_matrix(product), MATRICES @ MATRICES[::-1].swapaxes(1, 2), atol=1e-12)


def test_continuous_undoes_flips_of_sign():
    spin = rotations.from_vector(np.linspace(0, 12, 40)[:, None] * (0, 1, 0))
    np.testing.assert_allclose(rotations.continuous(spin * np.sign(spin[:, :1])), spin)


def test_align_recovers_a_motion_of_flat_points_without_mirroring():
    points = np.random.default_rng(1).normal(size=(6, 3)) * (1, 1, 0)
    for matrix in MATRICES:
        found, shift = rotations.align(points, points @ matrix.T + (1, 2, 3))
        np.testing.assert_allclose(np.vstack([found, shift]), np.vstack([matrix, (1, 2, 3)]), atol=1e-9)


def test_a_few_rotations_compose_as_many_do():
    first, second = np.random.default_rng(0).normal(0, 1.5, (2, 40, 3))
    first[0] = second[0] = 0
    singly = [rotations.compose(*pair) for pair in zip(first, second, strict=True)]
    np.testing.assert_allclose(singly, rotations.compose(first, second), atol=1e-12)
