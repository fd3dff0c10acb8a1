import numpy as np
import pytest

import quadrig
from quadrig.animation.doubts import segment_tints
from quadrig.animation.editing import edit
from quadrig.animation.hand_shaping import HeldShape, with_shapes
from quadrig.body import hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.skeleton import FINGER_PARTS, NEUTRAL, WITH_FINGERS
from quadrig.formats.motion.body_file import read_body
from quadrig.formats.motion.bvh import read_bvh
from quadrig.overlay.mosaic import mosaics
from quadrig.overlay.page import page
from quadrig.result.fingers import without_fingers


@pytest.mark.parametrize(("side", "shape"), [("Left", "fist"), ("Right", "point")])
def test_a_bvh_has_the_fingers_where_the_hand_model_puts_them(gesturing, tmp_path, side, shape):
    quadrig.export(gesturing, tmp_path / "out.bvh")
    clip = read_bvh(tmp_path / "out.bvh")
    assert sorted(clip.names) == sorted(WITH_FINGERS.joints)
    positions, turns = (each[-1] for each in clip.world())
    wrist, joints = clip.names.index(f"{side}Hand"), [clip.names.index(f"{side}Hand{part}") for part in FINGER_PARTS]
    ends = positions[joints] + (turns[joints] @ clip.tips[joints][..., None])[..., 0]
    wanted = hand.forward(gesturing.body.hand, SHAPES[shape], side).landmarks[1:].reshape(5, 4, 3)[:, 1:]
    assert np.allclose((ends - positions[wrist]) @ turns[wrist], wanted.reshape(-1, 3), atol=1e-5)


def test_the_files_keep_the_fingers_their_marks_and_the_hand(gesturing, tmp_path):
    quadrig.export(gesturing, tmp_path / "out.npz", tmp_path / "out.body")
    loaded = quadrig.load(tmp_path / "out.npz")
    assert np.array_equal(loaded.motion.rotations, gesturing.motion.rotations)
    assert loaded.hands_measured.tolist() == [[True, True]] * 4 + [[True, False]] * 2
    for body in (loaded.body, read_body(tmp_path / "out.body")):
        assert body.hand.length == pytest.approx(0.19, abs=1e-5)


def test_taking_the_fingers_off_gives_the_body_back(gesturing, strolling):
    bare = without_fingers(gesturing)
    for name in ("names", "parents", "offsets", "tips", "rotations"):
        assert np.array_equal(getattr(bare.motion, name), getattr(strolling.motion, name))
    assert not bare.hands_measured.any()
    assert gesturing.doubts() == strolling.doubts()


def test_the_review_draws_the_fingers_and_names_the_unmeasured_frames(gesturing, strolling):
    with_them, without = (next(mosaics(each, [None, None])) for each in (gesturing, strolling))
    assert (with_them != without).any(axis=-1).sum() > 100
    assert segment_tints(gesturing, [])[:, -1].tolist() == [0, 0, 0, 0, 1, 1]
    assert "right hand&#x27;s fingers were not measured in frames 5-6" in page(gesturing, "take", b"")


def test_a_loop_closes_the_fingers_too(strolling):
    times = np.linspace(0, 2.2, 66)
    swing = np.sin(2 * np.pi * times)[:, None]
    poses = NEUTRAL + 0.3 * swing * (np.arange(len(NEUTRAL)) > 5)
    clip = with_shapes(strolling.body.animate(poses, 30), [HeldShape("fist", frames=(0, 20))])
    loop = edit(clip, loop=True)
    assert np.allclose(loop.rotations[0], loop.rotations[-1], atol=1e-6)
    assert len(loop.root) in (30, 31, 60)


def test_a_hand_shape_gives_the_body_no_measured_hand(strolling, gesturing, tmp_path):
    for source in (strolling, gesturing):
        quadrig.export(source, tmp_path / "out.body", hand_shape="fist")
        assert (read_body(tmp_path / "out.body").hand is None) == (source is strolling)


def test_a_finger_in_the_wrong_unit_is_refused(gesturing, tmp_path):
    gesturing.body.hand.lengths[1] *= 100
    quadrig.export(gesturing, tmp_path / "out.body")
    with pytest.raises(quadrig.InputError, match=r"fingers are impossible.*metres"):
        read_body(tmp_path / "out.body")
