import numpy as np
import pytest

from quadrig.animation.easing import envelope, smoothed


def test_smoothing_keeps_a_steady_change_and_spreads_a_spike():
    assert smoothed(np.arange(30.0), 0.2, 30)[6:-6] == pytest.approx(np.arange(6, 24))
    spread = smoothed(np.eye(30)[15], 0.2, 30)
    assert (spread.sum(), spread.max()) == pytest.approx((1, 1 / 6))


@pytest.mark.parametrize("loop", [False, True])
def test_an_envelope_covers_a_spike_and_only_a_loop_carries_it_round(loop):
    spike = np.eye(40)[2]
    curve = envelope(spike, 0.2, 30, loop)
    assert (curve > spike - 1e-12).all() and np.abs(np.diff(curve)).max() < 0.2
    assert curve[-1] == pytest.approx(curve[0] if loop else 0)
