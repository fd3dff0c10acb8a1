import numpy as np
import pytest

from quadrig.body import hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.skeleton import BODY, SIDES, WITH_FINGERS

AVERAGE = hand.Hand.of_length(0.183)


def landmarks(shape):
    return dict(zip(hand.LANDMARKS, hand.forward(AVERAGE, SHAPES[shape], "Left").landmarks, strict=True))


def test_fingers_follow_the_body_and_hang_from_their_own_wrist():
    names, parents = WITH_FINGERS.joints, WITH_FINGERS.parents
    assert (names[:22], names[22], names[51]) == (BODY.joints, "LeftHandThumb1", "RightHandPinky3")
    assert parents[:22].tolist() == BODY.parents.tolist()
    assert names[parents[names.index("RightHandRing1")]] == "RightHand"
    assert names[parents[names.index("LeftHandRing3")]] == "LeftHandRing2"


@pytest.mark.parametrize("side", SIDES)
def test_the_jacobian_matches_finite_differences(side):
    angles = np.random.default_rng(0).uniform(hand.LOW, hand.HIGH)
    posed = hand.forward(AVERAGE, angles, side)
    moved = hand.forward(AVERAGE, angles + 1e-7 * np.eye(len(angles)), side).landmarks
    assert np.allclose(posed.jacobian(), np.moveaxis(moved - posed.landmarks, 0, -1) / 1e-7, atol=1e-6)


def test_the_right_hand_mirrors_the_left():
    left, right = (hand.forward(AVERAGE, SHAPES["point"], side).landmarks for side in SIDES)
    assert np.allclose(left * (-1, 1, 1), right)


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_is_within_the_limits(shape):
    assert (SHAPES[shape] >= hand.LOW).all()
    assert (SHAPES[shape] <= hand.HIGH).all()


def test_a_fist_has_its_tips_on_the_palm_and_its_thumb_over_them():
    fist = landmarks("fist")
    for finger in ("Index", "Middle", "Ring", "Pinky"):
        assert fist[f"{finger}4"][0] < fist[f"{finger}1"][0] - 0.02
        assert -0.03 < fist[f"{finger}4"][2] < -0.01
    assert 0.015 < np.linalg.norm(fist["Thumb4"] - (fist["Middle2"] + fist["Middle3"]) / 2) < 0.03


def test_coupling_allows_a_fist_and_resists_a_fingertip_that_bends_alone():
    alone = SHAPES["flat"].copy()
    alone[hand.DOF_INDEX["Ring3", "bend"]] = np.radians(60)
    assert np.abs(hand.COUPLING @ (SHAPES["fist"] - hand.RELAXED)).max() < 2
    assert np.abs(hand.COUPLING @ (alone - hand.RELAXED)).max() > 5
