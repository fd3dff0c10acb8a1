import numpy as np

from quadrig.detectors import keypoints
from quadrig.methods.markerless.view_scheduler import ViewScheduler

POINTS = np.tile([0.0, 0, 1], (len(keypoints.NAMES), 1))
FILMED = (True,) * 4


def taken(mirrored):
    return [view for view, flip in enumerate(mirrored) if flip is not None]


def test_views_take_turns_in_crosswise_pairs_and_each_is_mirrored_every_other_time(studio):
    scheduler = ViewScheduler(studio.cameras, 6)
    turns = [scheduler.next(FILMED, POINTS, reduced=True) for _ in range(4)]
    assert sorted(taken(turns[0]) + taken(turns[1])) == [0, 1, 2, 3]
    assert all(np.diff(taken(turn)) % 2 for turn in turns)  # the even cameras face each other, as do the odd
    for view in range(4):
        assert sorted(turn[view] for turn in turns if turn[view] is not None) == [False, True]


def test_a_view_that_disagreed_is_never_one_of_only_two(studio):
    scheduler = ViewScheduler(studio.cameras, 6)
    scheduler.record_inliers(np.ones(4, bool), np.arange(4) != 1)
    turns = [taken(scheduler.next(FILMED, POINTS, reduced=True)) for _ in range(6)]
    assert {len(turn) for turn in turns if 1 in turn} == {3}


def test_no_view_is_skipped_among_three(studio):
    assert taken(ViewScheduler(studio.cameras, 6).next((True, None, True, True), POINTS, reduced=True)) == [0, 2, 3]


def test_a_large_allowance_keeps_four_views_in_calm_motion(studio):
    assert taken(ViewScheduler(studio.cameras, 16).next(FILMED, POINTS, reduced=True)) == [0, 1, 2, 3]
