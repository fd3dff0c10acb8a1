from dataclasses import replace

import numpy as np
import pytest

from quadrig.body import hand
from quadrig.body.clip import resample
from quadrig.body.hand import Hand
from quadrig.body.skeleton import DOF_INDEX, INDEX, JOINTS, SIDES
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.pipeline.hands import require_hands, track_hands
from quadrig.settings import Settings

LEFT_FINGERS = slice(len(JOINTS), len(JOINTS) + 15)


@pytest.fixture
def tracked(filmed):
    """Tracks the hands of some performers, after `spoil` has been given each camera's keypoints."""

    def track(performers, cameras, spoil=lambda hands: None, edit=lambda result: result):
        hands = [np.stack([each.recorded(camera) for each in performers], axis=1) for camera in cameras]
        for each in hands:
            spoil(each)
        results = [edit(each.result(cameras)) for each in performers]
        return track_hands(filmed(cameras, hands), results, Settings(hands=True), silent)

    return track


def assert_follows(performer, result, degrees=6, millimetres=10):
    for side in range(2):
        turn, gap = performer.errors(result, side)
        assert turn.mean() < degrees and gap.mean() < millimetres


def degrees_between(first, second):
    return np.degrees(2 * np.arccos(np.abs((first * second).sum(axis=-1)).clip(max=1)))


def test_fingers_wrists_and_the_hands_size_are_found_and_only_the_arms_move(gesture, rig, tracked):
    performer = gesture()
    (result,), before = tracked([performer], rig), performer.result(rig).motion
    assert_follows(performer, result)
    assert result.body.hand.length == pytest.approx(0.2, abs=0.006)  # 0.182 is the average for that height
    assert result.hands_measured.all()
    others = [index for index, name in enumerate(JOINTS) if not name.endswith(("Arm", "Hand"))]
    assert np.array_equal(result.motion.rotations[:, others], before.rotations[:, others])
    assert np.abs(result.motion.world()[0][:, : len(JOINTS)] - before.world()[0]).max() < 0.01


def test_one_moving_camera_is_enough(gesture, rig, tracked):
    performer, times = gesture(), np.array([0.0, 1.0])
    camera = rig[0].moving_through(times, np.array([rig[0].rotation] * 2), rig[0].position + np.outer(times, (1, 0, 0)))
    assert_follows(performer, tracked([performer], [camera])[0], degrees=10, millimetres=15)


def test_hands_go_to_the_arms_that_they_are_on_whatever_the_detector_calls_them(gesture, rig, tracked):
    performers = [gesture(aside=-0.4), gesture(aside=0.4, length=0.17)]

    def confuse(hands):
        hands[10:20] = hands[10:20, ::-1, ::-1].copy()

    for performer, result in zip(performers, tracked(performers, rig, confuse), strict=True):
        assert_follows(performer, result)


def test_crossed_hands_keep_their_sides(gesture, rig, tracked):
    performer = gesture()
    for side in SIDES:
        for angle, value in (("raise", -1.0), ("forward", 1.2), ("twist", -0.5)):
            performer.poses[:, DOF_INDEX[side + "Arm", angle]] = value
    left, right = (performer.posed(side).landmarks[0, 9] for side in range(2))
    assert left[0] < right[0]
    assert_follows(performer, tracked([performer], rig)[0])


def test_a_hidden_hand_eases_to_relaxed_and_a_glimpse_does_not_move_it(gesture, rig, tracked):
    def hide(hands):
        hands[20:45, :, 1] = hands[46:, :, 1] = 0

    (result,) = tracked([gesture(60)], rig, hide)
    assert result.hands_measured[:, 0].all() and result.hands_measured[:20, 1].all()
    assert not result.hands_measured[25:, 1].any()
    fingers = result.motion.rotations[:, LEFT_FINGERS.stop :]
    assert degrees_between(fingers[43:], hand.to_rotations(hand.RELAXED, "Right")).max() < 0.1
    assert degrees_between(fingers[10], fingers[50]).max() > 50
    assert degrees_between(fingers[1:], fingers[:-1]).max() < 12
    assert any("right hand is often hidden" in note for note in result.notes)


def test_a_hand_that_the_pictures_edge_cuts_is_not_blamed_on_the_light(gesture, rig, tracked):
    def hide(hands):
        hands[:, :, 0] = 0

    performer = gesture(8)
    performer.poses[:, DOF_INDEX["LeftForeArm", "bend"]] = 0
    positions, turns = performer.result(rig).motion.world()
    knuckle = positions[0, INDEX["LeftHand"]] + 0.1 * turns[0, INDEX["LeftHand"], :, 0]
    cut = replace(rig[0], size=(round(rig[0].project(knuckle[None])[0, 0]), rig[0].size[1]))
    (result,) = tracked([performer], [cut], hide)
    assert any("left hand is often partly or wholly outside" in note for note in result.notes)


def test_small_hands_give_their_orientation_and_the_report_says_how_to_frame_them(gesture, rig, tracked):
    performer = gesture()
    (result,) = tracked([performer], [camera.resized((560, 315)) for camera in rig])
    assert performer.errors(result, 0)[0].mean() < 15 and not result.hands_measured.any()
    assert result.body.hand is None  # so that a saved body does not stop a closer take from measuring it
    assert (
        degrees_between(result.motion.rotations[:, LEFT_FINGERS], hand.to_rotations(hand.RELAXED, "Left")).max() < 0.1
    )
    assert any("too small for fingers" in note and "from the hips up" in note for note in result.notes)


def test_a_hand_that_is_never_found_keeps_the_bodys_wrist(gesture, rig, tracked):
    def hide(hands):
        hands[:, :, 0] = 0

    performer = gesture(8)
    performer.poses[:, DOF_INDEX["LeftHand", "bend"]] = 0.6
    (result,), wrist = tracked([performer], rig, hide), INDEX["LeftHand"]
    assert result.motion.rotations[:, wrist] == pytest.approx(performer.result(rig).motion.rotations[:, wrist])


def test_points_that_are_piled_on_the_wrist_are_no_hand(gesture, rig, tracked):
    def pile(hands):
        hands[:, :, 0, :, :2] = 0.9 * hands[:, :, 0, :1, :2] + 0.1 * hands[:, :, 0, :, :2]

    performer = gesture(12)
    (result,), wrist = tracked([performer], rig, pile), INDEX["LeftHand"]
    assert result.hands_measured.tolist() == [[False, True]] * 12
    assert result.motion.rotations[:, wrist] == pytest.approx(performer.result(rig).motion.rotations[:, wrist])


def test_a_bodys_own_hand_is_kept_and_any_output_rate_works(gesture, rig, tracked):
    performer, own = gesture(), Hand.of_length(0.196)

    def edit(result):
        motion = resample(result.motion, 50, 49)
        confidence = np.ones((49, len(JOINTS)))
        return replace(result, body=replace(result.body, hand=own), motion=motion, joint_confidence=confidence)

    (result,) = tracked([performer], rig, edit=edit)
    assert result.body.hand is own and result.hands_measured.shape == (49, 2)
    assert_follows(performer, result)


def test_a_take_of_one_frame_is_solved(gesture, rig, tracked):
    performer = gesture(1)
    assert_follows(performer, tracked([performer], rig)[0], degrees=10, millimetres=18)


@pytest.mark.slow
def test_the_windows_of_a_long_take_join_smoothly(gesture, rig, tracked):
    performer = gesture(250)
    (result,) = tracked([performer], rig[1:])
    assert_follows(performer, result)
    assert degrees_between(result.motion.rotations[1:], result.motion.rotations[:-1]).max() < 3


def test_keypoints_without_hands_or_video_are_refused(rig, filmed):
    take = filmed(rig[:1], [np.zeros((1, 1, 2, 21, 3))])
    (view,) = take.views
    with pytest.raises(InputError, match=r"keypoints that include the hands.*--no-hands"):
        require_hands(replace(take, views=(replace(view, keypoints=replace(view.keypoints, hands=None)),)))
