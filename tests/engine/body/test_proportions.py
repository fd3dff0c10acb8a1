import numpy as np
import pytest

from quadrig.body import proportions
from quadrig.body.skeleton import INDEX, JOINTS, mirrored


@pytest.mark.parametrize("height", [1.1, 1.72, 2.1])
def test_a_body_has_its_height_and_stands_on_the_floor(height):
    body = proportions.from_height(height)
    levels = np.concatenate([body.segment_mesh(joint)[0] + at for joint, at in enumerate(body.rest_positions())])[:, 2]
    assert body.height == pytest.approx(height, rel=0.005)
    assert (levels.min(), levels.max()) == pytest.approx((0, height), abs=0.01 * height)


def test_rest_is_a_symmetric_t_pose_facing_minus_y():
    rest = proportions.from_height(1.8).rest_positions()
    np.testing.assert_allclose(rest[[INDEX[mirrored(name)] for name in JOINTS]], rest * (-1, 1, 1))
    assert rest[INDEX["LeftHand"], 0] > 0.6
    assert rest[INDEX["LeftHand"], 2] == pytest.approx(rest[INDEX["LeftArm"], 2])
    assert rest[INDEX["LeftToeBase"], 1] < rest[INDEX["LeftFoot"], 1]


def test_proportions_are_recovered_from_a_body():
    measures = np.random.default_rng(0).uniform(1.5, 2, len(proportions.MEASURES))
    np.testing.assert_allclose(proportions.of(proportions.from_proportions(measures)), measures)
