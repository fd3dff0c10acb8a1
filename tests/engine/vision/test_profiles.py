import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from quadrig.vision import profiles


def test_a_profile_is_bilinear_and_nan_off_the_image():
    random = np.random.default_rng(0)
    image = random.integers(0, 256, (30, 40, 3), np.uint8)
    middles, reaches = random.uniform(0, 35, (20, 2)), random.normal(0, 6, (20, 2))
    x, y = (middles[:, None] + np.linspace(-1, 1, 25)[:, None] * reaches[:, None]).transpose(2, 0, 1)
    plain = np.dstack([map_coordinates(plane, [y, x], float, 1, cval=np.nan) for plane in image.transpose(2, 0, 1)])
    assert np.isnan(plain).any()
    np.testing.assert_allclose(profiles.along(image, middles, reaches), plain, atol=1e-3)


def test_the_fall_nearest_the_middle_is_the_silhouettes_end():
    values = np.full((2, 25), 255, np.float32)
    values[0, 2:4], values[0, 16:] = 0, 0
    places, found = profiles.silhouette_ends(values, 127.5)
    assert found.tolist() == [True, False]
    assert places[0] == pytest.approx(3.5 / 12)


def test_a_step_in_one_channel_is_a_clear_edge_and_a_blank_is_none():
    values = np.full((2, 25, 3), 100, np.float32)
    values[0, 14:, 2], values[1, 20:] = 200, np.nan
    places, clarity = profiles.edges(values)
    assert places[0] == pytest.approx(1.5 / 12, abs=0.02)
    assert clarity[0] > 0.8
    assert clarity[1] == 0
