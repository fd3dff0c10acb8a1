import numpy as np
import pytest

import quadrig
from quadrig.animation.bone_map import guess
from quadrig.animation.finger_map import with_finger_roles
from quadrig.body import hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.cli.main import main
from quadrig.formats.motion.clips import read_motion


def bend(clip, name):
    """(frames,) degrees."""
    return np.degrees(2 * np.arccos(np.abs(clip.rotations[:, clip.names.index(name), 0]).clip(0, 1)))


def test_a_shape_is_held_on_its_side_and_frames_and_eases_from_relaxed(strolling, tmp_path):
    quadrig.export(strolling, tmp_path / "in.npz", fps=240)
    words = ["--hand-shape", "fist:left:1:2", "--hand-shape", "point:right"]
    assert main(["export", str(tmp_path / "in.npz"), "-o", str(tmp_path / "out.npz"), *words]) == 0
    result = quadrig.load(tmp_path / "out.npz")
    left = bend(result.motion, "LeftHandMiddle2")
    assert left[:2] == pytest.approx(np.degrees(SHAPES["fist"][hand.DOF_INDEX["Middle2", "bend"]]), abs=0.1)
    assert (np.diff(left[1:]) < 0).all()
    assert 0 < left[-1] - np.degrees(hand.RELAXED[hand.DOF_INDEX["Middle2", "bend"]]) < 10
    assert bend(result.motion, "RightHandIndex2").max() < 5 < 90 < bend(result.motion, "RightHandRing2").min()
    assert not result.hands_measured.any()


def test_a_shape_overrules_measured_fingers_on_its_own_side_alone(gesturing, tmp_path):
    quadrig.export(gesturing, tmp_path / "out.npz", hand_shape="flat:right:1:2")
    result = quadrig.load(tmp_path / "out.npz")
    assert bend(result.motion, "RightHandRing2")[:2].max() < 0.1
    assert np.array_equal(result.motion.rotations[:, :37], gesturing.motion.rotations[:, :37])
    assert result.hands_measured[:, 1].tolist() == [False, False, True, True, False, False]


@pytest.mark.parametrize(("name", "ending"), [("02_01.bvh", "bvh"), ("salsa_01.bvh", "amc"), ("02_01.amc", "bvh")])
def test_a_library_clip_has_five_fingers_that_close_into_its_palm(shared, tmp_path, name, ending):
    quadrig.export(shared / "motion" / name, out := tmp_path / f"out.{ending}", hand_shape="point", trim=(1, 30))
    clip = read_motion(out)
    places = {role: clip.world()[0][-1, joint] for role, joint in with_finger_roles(clip, guess(clip, "")).items()}
    for side, sign in (("Left", 1), ("Right", -1)):
        index, pinky, middle, closed = (places[f"{side}Hand{x}"] for x in ("Index1", "Pinky1", "Middle1", "Middle2"))
        pointing = places[f"{side}HandIndex2"] - index
        assert 0.025 < np.linalg.norm(pointing) < 0.05
        assert sign * np.cross(pointing, pinky - index) @ (closed - middle) < -3e-5


@pytest.mark.parametrize(
    ("text", "message"),
    [("claw", "Choose from relaxed, fist"), ("fist:up", "point:right:20:45"), ("fist:2:9", "from 1 to 6")],
)
def test_a_shape_that_cannot_be_held_is_refused(strolling, tmp_path, text, message):
    with pytest.raises(quadrig.InputError, match=message):
        quadrig.export(strolling, tmp_path / "out.bvh", hand_shape=text)
    assert not list(tmp_path.iterdir())
