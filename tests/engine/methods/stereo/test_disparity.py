import cv2
import numpy as np
import pytest

from quadrig.methods.stereo.disparity import PATCH, disparities


@pytest.mark.parametrize("x", [15, 40, 72], ids=["at the left", "in the middle", "at the right"])
def test_disparity_is_found_to_a_twentieth_of_a_pixel(x):
    left = cv2.GaussianBlur(np.random.default_rng(0).uniform(0, 255, (40, 80, 3)), (0, 0), 1.2)
    right = cv2.warpAffine(left, np.array([[1, 0, -7.375], [0, 1, 0]]), (80, 40), flags=cv2.INTER_CUBIC)
    pair, patch = [each.astype(np.uint8) for each in (left, right)], np.mgrid[-6:7, -6:7].reshape(2, -1).T
    found, deviation = disparities(pair, np.array([[x, 20]]), patch, 0, 20)
    assert found[0] == pytest.approx(7.375, abs=0.05)
    assert deviation[0] < 0.2
    assert disparities(pair, np.array([[x, 20]]), patch, 0, 6)[1][0] == np.inf


def test_a_difference_in_exposure_does_not_move_an_edge():
    left, right = (np.tile(np.interp(np.arange(60), [x, x + 4], [60, 140])[:, None], (20, 1, 3)) for x in (30, 23))
    pair = [left.astype(np.uint8), (1.08 * right + 3).astype(np.uint8)]
    assert disparities(pair, np.array([[32, 10]]), PATCH, 0, 20)[0][0] == pytest.approx(7, abs=0.1)
