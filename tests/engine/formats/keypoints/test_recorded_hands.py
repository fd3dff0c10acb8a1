import json

import numpy as np
import pytest

from quadrig.capture.camera import Camera
from quadrig.capture.take import Take, View
from quadrig.core.errors import InputError
from quadrig.formats.keypoints.files import with_keypoints
from quadrig.settings import Settings

HANDS = np.random.default_rng(0).uniform((50, 50, 0.3), (400, 400, 1), (2, 21, 3))


def numbers(*points):
    return np.concatenate(points).ravel().tolist()


def tracks_of(folder, people, hands=True, one_file=False):
    source = folder / ("cam.json" if one_file else "cam_json")
    if one_file:
        source.write_text(json.dumps([{"image_id": 0, "keypoints": each["pose_keypoints_2d"]} for each in people]))
    else:
        source.mkdir()
        (source / "cam_0.json").write_text(json.dumps({"people": people}))
    take = Take(folder, (View(Camera.guessed("cam", (640, 480)), None),))
    return with_keypoints(take, [source], Settings(hands=hands), lenient=False).views[0].keypoints


def test_openposes_hands_are_read_and_one_may_be_missing(tmp_path):
    body = {"pose_keypoints_2d": [100, 200, 0.9] * 18, "hand_right_keypoints_2d": numbers(HANDS[1])}
    tracks = tracks_of(tmp_path, [body | {"hand_left_keypoints_2d": left} for left in (numbers(HANDS[0]), [])])
    assert tracks.hands[0] == pytest.approx(np.array([HANDS, HANDS * [[[0]], [[1]]]]))
    assert tracks.flipped(640).hands[0, 0, 0, :, 0] == pytest.approx(639 - HANDS[1, :, 0])


@pytest.mark.parametrize("one_file", [False, True])
@pytest.mark.parametrize("count", [133, 136])
def test_whole_body_layouts_end_with_the_hands(tmp_path, count, one_file):
    person = {"pose_keypoints_2d": numbers(np.tile([100, 200, 0.9], (count - 42, 1)), *HANDS)}
    tracks = tracks_of(tmp_path, [person], one_file=one_file)
    assert tracks.hands[0, 0] == pytest.approx(HANDS) and tracks.people[0, 0, 0] == pytest.approx((100, 200, 0.9))


def test_a_body_alone_has_no_hands(tmp_path):
    assert tracks_of(tmp_path, [{"pose_keypoints_2d": [100, 200, 0.9] * 18}]).hands is None


def test_a_hand_of_the_wrong_size_is_named(tmp_path):
    with pytest.raises(InputError, match="21 such points for a hand"):
        tracks_of(tmp_path, [{"pose_keypoints_2d": [100, 200, 0.9] * 18, "hand_left_keypoints_2d": [1, 2, 0.5] * 20}])
