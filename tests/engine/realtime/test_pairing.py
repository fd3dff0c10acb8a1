from itertools import pairwise

import numpy as np
import pytest

from quadrig.capture.footage import Frame
from quadrig.realtime.pairing import Pairing
from quadrig.streams.source import Picture


def camera(fps=30, phase=0.0, late=0.0, silent=(0, 0), seconds=3):
    """Each picture's time and arrival."""
    times = np.arange(round(seconds * fps)) / fps + phase
    return [(time, time + late) for time in times if not silent[0] <= time < silent[1]]


def paired(*cameras, delays=None):
    """The pairing and its instants, each with the time at which it was given, when asked every 2 ms."""
    pairing, instants = Pairing(30, delays or [0] * len(cameras)), []
    coming = sorted((arrival, view, time) for view, each in enumerate(cameras) for time, arrival in each)
    for now in np.arange(0, coming[-1][0] + 0.1, 0.002):
        while coming and coming[0][0] <= now:
            arrival, view, time = coming.pop(0)
            pairing.add(view, Picture(Frame(time, None, 0), arrival))
        if instant := pairing.newest(now):
            instants.append((now, instant))
    return pairing, instants


def shown(instants, view):
    return [instant.frames[view].time for _, instant in instants if instant.frames[view]]


def test_cameras_that_do_not_expose_together_give_each_frame_once_with_its_lag():
    _, instants = paired(camera(), camera(phase=0.008), camera(phase=0.02))
    assert len(instants) == 90
    assert all(len(set(shown(instants, view))) == 90 for view in range(3))
    _, instant = instants[40]
    assert instant.time + instant.lags == pytest.approx([frame.time for frame in instant.frames])
    assert max(now - instant.arrival for now, instant in instants) < 0.023


@pytest.mark.parametrize("rates", [(60, 60), (30, 60), (30, 15), (30, 25)])
def test_mixed_rates_give_about_thirty_instants_a_second_in_order(rates):
    _, instants = paired(*(camera(fps, phase=0.003 * view) for view, fps in enumerate(rates)))
    assert 72 <= len(instants) <= 91
    assert all(before.time < after.time for (_, before), (_, after) in pairwise(instants))
    assert len(shown(instants, 1)) >= 0.95 * min(3 * rates[1], len(instants))


def test_the_others_do_not_wait_for_a_silent_camera_and_it_rejoins():
    _, instants = paired(camera(), camera(), camera(silent=(1, 2)))
    assert len(instants) == 90
    assert shown(instants, 2) == pytest.approx([time for time, _ in camera(silent=(1, 2))])
    assert max(now - instant.arrival for now, instant in instants) < 0.03


def test_a_burst_of_old_pictures_after_a_stall_delays_nobody():
    held_up = [(time, max(arrival, 1.5 + (time - 1) / 4) if time >= 1 else arrival) for time, arrival in camera()]
    _, instants = paired(camera(), camera(), held_up)
    assert len(instants) >= 86
    assert max(now - instant.arrival for now, instant in instants) < 0.1
    assert shown(instants, 2)[-30:] == shown(instants, 0)[-30:]


def test_a_camera_that_is_always_a_little_late_is_waited_for():
    pairing, instants = paired(camera(), camera(late=0.3))
    assert shown(instants, 0)[-60:] == shown(instants, 1)[-60:]
    assert pairing.too_late() == []


def test_a_camera_that_is_always_far_too_late_is_named_and_delays_nobody():
    pairing, instants = paired(camera(seconds=5), camera(late=2))
    assert pairing.too_late() == [1]
    assert len(shown(instants, 0)) >= 149


def test_a_known_delay_pairs_the_frames_of_one_moment():
    _, instants = paired(camera(), camera(phase=0.2), delays=[0, 0.2])
    both = [instant.frames for _, instant in instants if all(instant.frames)]
    assert len(both) >= 80
    assert [late.time - early.time for early, late in both] == pytest.approx([0.2] * len(both))


def test_only_the_newest_instant_is_given_and_one_that_has_waited_is_hurried():
    pairing = Pairing(30, [0, 0])
    for number in range(5):
        for view in range(2):
            pairing.add(view, Picture(Frame(number / 30, None, 0), number / 30))
    instant = pairing.newest(4 / 30 + 0.02)
    assert (instant.time, instant.hurried) == (pytest.approx(4 / 30), True)
    assert pairing.newest(0.2) is None
