import numpy as np
import pytest
from scipy import ndimage

from quadrig.pipeline import time_filters


@pytest.mark.parametrize("shape", [(1,), (3, 2), (40,), (40, 5, 3)])
@pytest.mark.parametrize("reach", [0.1, 1.5, 9])
def test_the_filters_agree_with_scipy(shape, reach):
    values = np.random.default_rng(0).normal(size=shape)
    for hold_ends, mode in ((False, "reflect"), (True, "nearest")):
        wanted = ndimage.gaussian_filter1d(values, reach, axis=0, mode=mode)
        np.testing.assert_allclose(time_filters.gaussian(values, reach, hold_ends=hold_ends), wanted, atol=1e-12)
    wanted = ndimage.maximum_filter1d(values, 2 * round(reach) + 1, axis=0)
    np.testing.assert_array_equal(time_filters.maximum(values, round(reach)), wanted)
