from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.body import rotations
from quadrig.body.hand import Hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.pose import from_rotations
from quadrig.body.rotations import from_matrix
from quadrig.body.skeleton import DOF_INDEX, INDEX
from quadrig.cli.main import main
from quadrig.detectors import keypoints
from quadrig.result import Observations, Omission, Pin
from quadrig.result.fingers import with_fingers

pytestmark = pytest.mark.slow

HAND = INDEX["LeftHand"]


@pytest.fixture
def result(studio, strolling):
    cue, frames = studio.sightings(keypoints.LAYOUT.on(studio.body), noise=0.004), len(studio.poses)
    return replace(
        strolling,
        motion=studio.body.animate(studio.poses, 30),
        cameras=studio.cameras,
        footage=(None,) * 4,
        starts=(0.0,) * 4,
        frame_confidence=np.ones(frames),
        joint_confidence=np.ones((frames, 22)),
        camera_errors=np.ones((frames, 4)),
        contacts=np.zeros((frames, 2, 2), bool),
        settings={"contacts": False},  # this body floats
        sightings=Observations(30, cue.attachments, cue.normalised, cue.precision / 10),
    )


@pytest.mark.parametrize("measured", [True, False])
def test_a_pin_is_met_and_eased_in_and_nothing_outside_the_range_changes(result, measured):
    positions, turns = result.motion.world()
    goal = positions[20, HAND] + 0.4 * (positions[20, INDEX["Neck"]] - positions[20, HAND])
    pin = Pin(20, "LeftHand", tuple(goal), tuple(rotations.from_matrix(turns[20, HAND])))
    repaired = quadrig.repair(result if measured else replace(result, sightings=None), frames=(6, 34), pins=[pin])
    shifts = np.linalg.norm(repaired.motion.world()[0] - positions, axis=-1)
    assert np.linalg.norm(repaired.motion.world()[0][20, HAND] - goal) < 0.003
    assert shifts[20, HAND] > 0.15
    assert np.abs(np.diff(shifts[:, HAND])).max() < 0.2 * shifts[20, HAND]
    assert shifts[:, INDEX["RightFoot"]].max() < 0.03
    assert not shifts[:6].any()
    assert not shifts[35:].any()


def test_a_pin_may_be_arrays_and_its_quaternion_of_any_length(result, tmp_path):
    positions, turns = result.motion.world()
    pin = Pin(20, "LeftHand", positions[20, HAND], 3 * rotations.from_matrix(turns[20, HAND]))
    repaired = quadrig.repair(result, tmp_path / "a.npz", frames=(15, 25), pins=[pin])
    assert repaired.motion.world()[1][20, HAND] == pytest.approx(turns[20, HAND], abs=0.02)
    assert quadrig.load(tmp_path / "a.npz").pins == repaired.pins


def test_a_bumped_camera_is_left_out_and_the_corrections_are_stored(result, tmp_path):
    result.sightings.rays[10:30, 1] += 0.01
    result.sightings.precision[:, 1] *= 30
    quadrig.export(result, tmp_path / "a.npz")
    hand = ",".join(map(str, result.motion.world()[0][11, HAND]))
    for name, flags in (("with", []), ("without", ["--without", "cam1", "--pin", f"12:LeftHand:{hand}"])):
        assert (
            main(["repair", str(tmp_path / "a.npz"), "-o", str(tmp_path / f"{name}.npz"), "--frames=11:30", *flags])
            == 0
        )
    kept, left_out = (quadrig.load(tmp_path / f"{name}.npz") for name in ("with", "without"))
    ends = [INDEX[name] for name in ("LeftLeg", "RightFoot", "LeftForeArm", "RightHand")]
    errors = [
        np.abs(each.motion.world()[0] - result.motion.world()[0])[10:30, ends].mean() for each in (kept, left_out)
    ]
    assert errors[1] < 0.3 * errors[0]
    assert left_out.omissions == (Omission("cam1", 10, 29),)
    assert [(pin.frame, pin.bone) for pin in left_out.pins] == [(11, "LeftHand")]
    np.testing.assert_array_equal(left_out.sightings.rays, result.sightings.rays)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"frames": (30, 90)}, "no frames 31 to 91"),
        ({"without": ["top"]}, "no camera 'top'"),
        ({"pins": [Pin(3, "Tail", (0, 0, 0), ())]}, "no bone 'Tail'"),
        ({"pins": [Pin(3, "Head", (0, 0, 0), (0, 0, 0, 0))]}, "no proper rotation"),
        ({"frames": (0, 5), "pins": [Pin(9, "Head", (0, 0, 0), ())]}, "outside the range"),
    ],
)
def test_what_cannot_be_done_is_named(result, asked, message):
    with pytest.raises(quadrig.InputError, match=message):
        quadrig.repair(result, **asked)


def through_one_camera(result):
    seen = replace(result.sightings, rays=result.sightings.rays[:, :1], precision=result.sightings.precision[:, :1])
    cut = {name: getattr(result, name)[:1] for name in ("cameras", "footage", "starts")}
    return replace(result, sightings=seen, camera_errors=result.camera_errors[:, :1], **cut)


def distance(result, other, joints=slice(None)):
    return np.linalg.norm(result.motion.world()[0] - other.motion.world()[0], axis=-1)[:, joints].mean(axis=1)


@pytest.mark.parametrize(("part", "end", "still"), [("legs", "Foot", "LeftHand"), ("arms", "Hand", "LeftFoot")])
def test_swapped_limbs_go_where_their_twins_were(result, part, end, still):
    before, after = result.motion.world()[0], quadrig.repair(result, swap_sides=part).motion.world()[0]
    left, right = INDEX["Left" + end], INDEX["Right" + end]
    apart = np.linalg.norm(before[:, left] - before[:, right], axis=-1).mean()
    assert np.linalg.norm(after[:, left] - before[:, right], axis=-1).mean() < 0.3 * apart
    assert np.linalg.norm(after - before, axis=-1)[:, INDEX[still]].mean() < 0.05


def test_a_swapped_limb_takes_its_expected_error_along(result):
    errors = np.full(result.joint_confidence.shape, 0.05)
    errors[:, HAND] = 0.2
    swapped = quadrig.repair(replace(through_one_camera(result), joint_errors=errors), frames=(5, 9), swap_sides="arms")
    assert np.flatnonzero(swapped.joint_errors[:, INDEX["RightHand"]] > 0.1).tolist() == [5, 6, 7, 8, 9]
    assert (swapped.joint_errors[5:10, HAND] == 0.05).all()


def test_a_swapped_body_faces_the_other_way_in_the_same_picture(result, tmp_path):
    single = through_one_camera(result)
    quadrig.export(single, tmp_path / "a.npz")
    assert main(["repair", str(tmp_path / "a.npz"), "--swap-sides", "body", "-o", str(tmp_path / "b.npz")]) == 0
    turned, (camera,) = quadrig.load(tmp_path / "b.npz"), single.cameras
    sight = single.motion.root - camera.position
    facing = [(each.motion.world()[1][:, 0, :, 1] * sight).sum(axis=1) / 4 for each in (single, turned)]
    assert facing[1] == pytest.approx(-facing[0], abs=0.2)
    hands = [
        camera.project(each.motion.world()[0][:, INDEX[hand]])
        for each, hand in ((single, "LeftHand"), (turned, "RightHand"))
    ]
    assert np.abs(hands[0] - hands[1]).mean() < 4
    assert distance(quadrig.repair(turned, swap_sides="body"), single).mean() < 0.03


def test_one_pin_overturns_a_whole_spell_of_facing_the_wrong_way(result):
    single = through_one_camera(result)
    wrong = quadrig.repair(single, swap_sides="body")
    positions, turns = single.motion.world()
    mended = quadrig.repair(
        wrong, pins=[Pin(20, "LeftHand", positions[20, HAND], rotations.from_matrix(turns[20, HAND]))]
    )
    assert distance(wrong, single).min() > 0.15
    assert distance(mended, single).max() < 0.05


def test_an_unknown_part_to_swap_is_refused(result):
    with pytest.raises(quadrig.InputError, match="body, arms, legs"):
        quadrig.repair(result, swap_sides="hands")


@pytest.fixture
def handed(result):
    """That result with fists, and a left wrist that is turned in a way that its keypoints do not show."""
    frames, poses = len(result.motion.root), from_rotations(result.motion.root, result.motion.rotations)
    poses[:, [DOF_INDEX["LeftForeArm", "twist"], DOF_INDEX["LeftHand", "bend"]]] = 1.4, 0.7
    turned = replace(result, motion=result.body.animate(poses, result.motion.fps))
    return with_fingers(turned, Hand.of_length(0.18), np.tile(SHAPES["fist"], (frames, 2, 1)), np.ones((frames, 2)))


def test_measured_hands_keep_their_fingers_and_their_facing(handed):
    repaired = quadrig.repair(handed, frames=(5, 25))
    assert np.array_equal(repaired.motion.rotations[:, 22:], handed.motion.rotations[:, 22:])
    assert np.array_equal(repaired.motion.rotations[26:], handed.motion.rotations[26:])
    assert np.allclose(*(each.motion.world()[1][:, INDEX["LeftHand"]] for each in (repaired, handed)), atol=0.02)
    assert repaired.hands_measured.all()


def test_a_pinned_finger_is_met_and_eased_in(handed):
    joint = handed.motion.names.index("LeftHandIndex1")
    positions, turns = (each[15] for each in handed.motion.world())
    pin = quadrig.Pin(15, "LeftHandIndex1", positions[joint], from_matrix(turns[INDEX["LeftHand"]]))
    repaired = quadrig.repair(handed, frames=(5, 25), pins=[pin])
    bends = np.degrees(2 * np.arccos(np.abs(repaired.motion.rotations[:, joint, 0])))
    assert bends[15] < 2 < bends[10] < 80 < bends[4]
    with pytest.raises(quadrig.InputError, match="no rotation"):
        quadrig.repair(handed, pins=[replace(pin, rotation=())])


@pytest.mark.parametrize(("part", "measured"), [("arms", False), ("legs", True)])
def test_hands_that_were_taken_for_each_other_count_as_unmeasured(handed, part, measured):
    repaired = quadrig.repair(handed, frames=(5, 25), swap_sides=part)
    assert (repaired.hands_measured[5:26] == measured).all()
    assert repaired.hands_measured[:5].all()
    assert np.allclose(repaired.motion.rotations[15, 22:], handed.motion.rotations[15, 22:]) == measured


def test_a_hand_too_small_for_fingers_keeps_its_wrist(handed):
    confidence = handed.joint_confidence * (np.arange(52) < 22)
    small = replace(handed, joint_confidence=confidence, settings=handed.settings | {"hands": True})
    repaired = quadrig.repair(small, frames=(5, 25))
    assert np.allclose(*(each.motion.world()[1][:, HAND] for each in (repaired, small)), atol=0.15)
