import numpy as np
import pytest

from quadrig.realtime.cameras import rate_of


@pytest.mark.parametrize("rate", [6, 15, 25, 30, 60])
def test_a_rate_is_found_from_frames_that_come_in_pairs(rate):
    assert rate_of((np.arange(15) + 0.5 * (np.arange(15) % 2 == 0)) / rate * 1.01) == rate
