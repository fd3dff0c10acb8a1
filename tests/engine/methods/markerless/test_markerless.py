import numpy as np
import pytest

import quadrig
from quadrig.body import proportions
from quadrig.body.rotations import align
from quadrig.body.skeleton import INDEX
from quadrig.detectors.pose.network import PoseNetwork
from quadrig.formats.motion.trc import read_trc
from quadrig.pipeline.clip_fit import LIMB_JOINTS

pytestmark = pytest.mark.usefixtures("models")


def test_real_footage_with_a_bystander_and_rolled_cameras(shared, limb_errors):
    result = quadrig.track(shared / "real/balance", quality="draft")
    assert (result.motion.fps, len(result.motion.root)) == (60, 100)
    assert limb_errors(result, "real/balance").mean() < 50
    assert not result.doubtful_ranges()


def test_a_performer_who_comes_late_and_is_lost_is_found_each_time(doctored, limb_errors):
    dark = np.isin(np.arange(42), [*range(4), *range(16, 28)])
    result = quadrig.track(doctored("takes/walk", len(dark), lambda view, frame, rgb: rgb * ~dark[frame]))
    assert result.doubtful_ranges() == [(0, 3), (16, 27)]
    assert limb_errors(result, "takes/walk")[~dark].mean(axis=1).max() < 40
    facing = -result.motion.world()[1][~dark][:, [INDEX[name] for name in ("Head", "LeftFoot", "RightFoot")], 1, 1]
    assert np.median(facing, axis=0).max() < -0.8  # the walk is towards -Y


def test_a_dead_camera_is_named_and_the_same_input_gives_the_same_result(doctored, limb_errors):
    take = doctored("takes/walk", 6, lambda view, frame, rgb: rgb * (view != 2))
    result = quadrig.track(take, height=1.8)
    assert [note for note in result.notes if "cam3 never saw" in note]
    assert limb_errors(result, "takes/walk").mean() < 35  # the best frozen pose scores about 60
    assert result.body.height == pytest.approx(1.8, abs=0.005)
    np.testing.assert_array_equal(quadrig.track(take, height=1.8).motion.rotations, result.motion.rotations)


def test_calm_motion_needs_few_detections_and_every_frame_is_confident(doctored, limb_errors, monkeypatch):
    calls, locate = [], PoseNetwork.locate
    monkeypatch.setattr(PoseNetwork, "locate", lambda *arguments: calls.append(1) or locate(*arguments))
    result = quadrig.track(doctored("takes/jog", 30))
    assert len(calls) < 0.5 * 30 * 4
    assert limb_errors(result, "takes/jog").mean() < 25
    assert np.isfinite(result.camera_errors).all()
    assert result.frame_confidence.min() > 0.9


def test_at_a_low_rate_the_frames_between_detections_are_not_doubted(doctored):
    result = quadrig.track(doctored("takes/squat", 10, rate=5))
    assert result.frame_confidence.min() > 0.9
    assert np.isfinite(result.camera_errors).all()


def test_cameras_whose_turn_never_came_are_not_blamed(doctored):
    assert not quadrig.track(doctored("takes/dance-16cam", 2), quality="draft").notes


def test_a_foot_that_passes_behind_posts_is_not_dragged_by_their_optical_flow(doctored, limb_errors):
    def posts(view, frame, rgb):
        rgb[:, 300 + 20 * view : 330 + 20 * view] = (90, 60, 30)
        if view % 2:
            rgb[300:330] = (200, 200, 190)
        return rgb

    assert limb_errors(quadrig.track(doctored("takes/walk", 64, posts)), "takes/walk").mean(axis=1).max() < 45


def test_one_frame_is_a_take(doctored, limb_errors):
    assert limb_errors(quadrig.track(doctored("takes/walk", 1)), "takes/walk").mean() < 35


def test_an_empty_room_is_refused_and_nothing_is_written(doctored, tmp_path):
    take = doctored("takes/walk", 3, lambda view, frame, rgb: np.tile(rgb[:60], (8, 1, 1)))
    with pytest.raises(quadrig.InputError, match="nobody was found"):
        quadrig.track(take, tmp_path / "out.bvh")
    assert not (tmp_path / "out.bvh").exists()


def test_best_quality_fits_the_body_shape_from_the_detectors_mask_and_a_saved_body_is_kept(
    doctored, limb_errors, tmp_path
):
    take = doctored("takes/walk", 8)
    result = quadrig.track(take, tmp_path / "body.npz", quality="best")
    assert limb_errors(result, "takes/walk").mean() < 20
    average = proportions.from_proportions(proportions.of(result.body))
    assert 0.02 < np.abs(result.body.shapes[:, :2] / average.shapes[:, :2] - 1).mean() < 0.2
    np.testing.assert_array_equal(quadrig.track(take, body=tmp_path / "body.npz").body.shapes, result.body.shapes)


def test_one_video_with_no_calibration_stands_on_the_floor_and_says_that_depth_is_estimated(doctored, shared):
    result = quadrig.track(doctored("takes/squat", 27) / "videos/cam2.mp4", height=1.85)
    positions, _ = result.motion.world()
    assert any("depth is estimated" in note for note in result.notes)
    assert positions[:, INDEX["LeftFoot"], 2].mean() == pytest.approx(0.09, abs=0.05)
    assert result.cameras[0].rotation[2, 2] < 0  # it looks down, as the real one does
    true = read_trc(shared / "takes/squat/truth/joints.trc")
    found = positions[:, [INDEX[name] for name in LIMB_JOINTS]].reshape(-1, 3)
    wanted = true.positions[:27, [true.names.index(name) for name in LIMB_JOINTS]].reshape(-1, 3)
    turn, shift = align(found, wanted)
    assert np.linalg.norm(found @ turn.T + shift - wanted, axis=1).mean() < 0.08
    true_drop = np.ptp(true.positions[:27, true.names.index("LeftUpLeg"), 2])
    assert np.ptp(positions[:, INDEX["LeftUpLeg"], 2]) == pytest.approx(true_drop, rel=0.3)
