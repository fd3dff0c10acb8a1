import numpy as np

from quadrig.streams.timestamps import ClockOffset


def captured(stamps, arrivals):
    offset = ClockOffset()
    return np.array([offset.capture_time(*each) for each in zip(stamps, arrivals, strict=True)])


def test_jitter_a_stall_and_drift_are_taken_out():
    true = 50 + np.arange(18_000) / 30
    arrivals = true + np.random.default_rng(0).exponential(0.02, len(true))
    arrivals[900] += 0.8
    for drift in (-2e-4, 2e-4):
        errors = captured(7 + true * (1 + drift), np.maximum.accumulate(arrivals)) - true
        assert np.abs(errors[60:]).max() < 0.008


def test_a_cameras_clock_may_be_reset_or_leap():
    true = np.arange(90) / 30
    np.testing.assert_allclose(captured(true + np.repeat([100, 0, 500], 30), true), true, atol=1e-9)
