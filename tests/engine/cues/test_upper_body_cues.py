import numpy as np
import pytest

from quadrig.body import kinematics, particle_batch, upper_body
from quadrig.cues.distance import Distance


@pytest.fixture
def standing(studio):
    """One particle, the skin's sites, and where they are."""
    placed = particle_batch.place(studio.body, upper_body.STANDING.astype(np.float32)[:, None], np.zeros(3))
    sites = upper_body.SKIN.on(studio.body)
    return placed, sites, placed.points(sites)[..., 0]


def test_missing_blobs_are_left_out_of_the_mean(standing):
    placed, sites, points = standing
    targets = points + np.array([[0.1, 0, 0], [0, 0.3, 0], [np.nan] * 3])
    assert Distance(sites, targets, 0.1)(placed) == pytest.approx((1 + 9) / 2 / 2, rel=1e-4)
    assert Distance(sites, targets * np.nan)(placed) == 0


def test_in_an_image_the_nearest_candidate_counts(standing):
    placed, sites, points = standing
    projection = np.array([[100.0, 0, 0, 160], [0, 0, -100, 120], [0, 0, 0, 1]])
    pixels = points @ projection[:2, :3].T + projection[:2, 3]
    candidates = pixels[:, None] + np.array([[30, 0], [3, 4], [np.nan, np.nan]])
    assert Distance(sites, candidates, projection=projection)(placed) == pytest.approx(12.5, rel=1e-3)


def test_unseen_legs_hang_straight_under_tilted_hips(studio):
    poses = upper_body.hang_legs(studio.body, studio.poses)
    legs = kinematics.forward(studio.body, poses).positions[:, upper_body.LEG_JOINTS]
    assert np.abs((legs[:, 2] - legs[:, 0])[:, :2]).max() < 1e-3
    assert np.array_equal(poses[:, upper_body.TORSO_DOFS], studio.poses[:, upper_body.TORSO_DOFS])
    assert upper_body.DOFS_17.sum() == 17
