import numpy as np

from quadrig.body import pose
from quadrig.body.skeleton import ANGLES, HIGH, LOW, NEUTRAL, ORIENTATION, POSITION

POSES = np.random.default_rng(0).uniform(
    np.nan_to_num(LOW, neginf=-1.7), np.nan_to_num(HIGH, posinf=1.7), (200, len(LOW))
)


def test_rotations_give_back_any_pose_within_the_limits():
    np.testing.assert_allclose(pose.from_rotations(POSES[:, POSITION], pose.to_rotations(POSES)), POSES, atol=1e-9)


def test_advance_undoes_difference():
    np.testing.assert_allclose(pose.advance(POSES[::-1], pose.difference(POSES, POSES[::-1])), POSES, atol=1e-9)


def test_advance_stops_at_the_limits():
    np.testing.assert_array_equal(pose.advance(NEUTRAL, np.full(len(LOW), 9.0))[ANGLES], HIGH[ANGLES])


def test_gaps_turn_the_short_way_and_ends_are_held():
    poses = np.tile(NEUTRAL, (5, 1))
    poses[1, :6], poses[3, :6] = (0, 0, 1, 0, 0, 3), (2, 0, 1, 0, 0, -3)
    filled = pose.fill_gaps(poses, np.array([False, True, False, True, False]))
    np.testing.assert_allclose(filled[:, 0], (0, 0, 1, 2, 2))
    np.testing.assert_allclose(np.abs(filled[2, ORIENTATION]), (0, 0, np.pi), atol=1e-9)
