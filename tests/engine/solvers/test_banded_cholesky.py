import numpy as np
import pytest

from quadrig.solvers.banded_cholesky import solve_banded


def system(frames, size, gaps=3):
    chance = np.random.default_rng(size)
    blocks = chance.normal(size=(frames, gaps, size, size))
    blocks[:, 0] += blocks[:, 0].swapaxes(1, 2)
    return blocks, chance.uniform(60, 90, (frames, size)), chance.normal(size=(frames, size))


@pytest.mark.parametrize(("frames", "size"), [(1, 57), (2, 7), (6, 8), (9, 57)])
def test_it_agrees_with_a_dense_solve(frames, size):
    blocks, diagonal, right = system(frames, size)
    dense = np.zeros((frames, size, frames, size))
    for frame in range(frames):
        for gap, block in enumerate(blocks[frame, : frames - frame]):
            dense[frame, :, frame + gap], dense[frame + gap, :, frame] = block, block.T
    wanted = np.linalg.solve(dense.reshape(frames * size, -1) + np.diag(diagonal.ravel()), right.ravel())
    np.testing.assert_allclose(solve_banded(blocks, diagonal, right).ravel(), wanted, atol=1e-13)


def test_a_matrix_that_is_not_positive_definite_gives_no_step_that_could_be_accepted():
    blocks, diagonal, right = system(4, 7)
    diagonal[2, 3] = -100
    assert np.isnan(solve_banded(blocks, diagonal, right)).all()
