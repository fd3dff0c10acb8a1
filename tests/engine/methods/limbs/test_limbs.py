import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest

import quadrig
from benchmarks.hull_takes import true_joints
from quadrig.body import kinematics, rotations
from quadrig.body.skeleton import ANGLES, DOF_INDEX, NEUTRAL
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.motion.trc import read_trc
from quadrig.methods.limbs.appearance import read_patches
from quadrig.methods.limbs.cones import Cones
from quadrig.methods.limbs.dynamics import COMPONENTS, Dynamics, read_prior
from quadrig.methods.limbs.effector_cue import EffectorTargets
from quadrig.methods.limbs.eigentemplates import PATCH, Eigentemplates, cut_patches


def test_the_trunk_hides_the_far_forearm_from_a_camera_at_the_side(studio):
    pose = NEUTRAL.copy()
    pose[2] = 1.0
    for side in ("Left", "Right"):
        pose[
            [DOF_INDEX[side + "Arm", "raise"], DOF_INDEX[side + "Arm", "forward"], DOF_INDEX[side + "ForeArm", "bend"]]
        ] = -1.4, 0, 0
    posed, cones = kinematics.forward(studio.body, pose[None]), Cones.of(studio.body, extended=False)
    left = replace(studio.cameras[0], rotation=np.array([[0.0, 1, 0], [0, 0, -1], [-1, 0, 0]]))
    near, far = cones.visibility(posed, left).areas[:2]
    assert len(cones.parts.radii) == 10
    assert near > 0.9
    assert far < 0.1
    assert not cones.visibility(posed, replace(left, translation=np.array([9.0, 1, 4]))).areas.any()


def test_templates_prefer_their_own_limb_and_its_mirror_image():
    random = np.random.default_rng(0)
    limb = np.full((*PATCH, 3), (190.0, 140, 110))
    limb[:4, :3] = 40
    templates = Eigentemplates.learn(limb + random.normal(0, 4, (30, *PATCH, 3)))
    own, mirrored, upside_down, blue = templates.energy(np.array([limb, limb[:, ::-1], limb[::-1], limb[..., ::-1]]))
    assert max(own, mirrored) < 1
    assert min(upside_down, blue) > 10


def test_a_patchs_energy_is_its_mahalanobis_distance():
    random = np.random.default_rng(0)
    templates, patches = Eigentemplates.learn(random.uniform(0, 255, (9, *PATCH, 3))), random.uniform(0, 255, (5, 180))
    axes, misses = templates.components, patches - templates.mean
    covariance = axes * (templates.variances - templates.residual) @ axes.T + templates.residual * np.eye(180)
    plain = (misses @ np.linalg.inv(covariance) * misses).mean(axis=1)
    assert templates.energy(patches.reshape(5, *PATCH, 3)) == pytest.approx(plain, rel=1e-3)


def test_a_targets_gradient_is_the_slope_of_its_cost():
    random = np.random.default_rng(0)
    roots, points = random.normal(0, 20, (4, 6, 6)), random.normal(0, 0.05, (1, 8, 3))
    targets = EffectorTargets(np.zeros((4, 2, 3)), roots @ roots.swapaxes(1, 2), robust=True)
    slopes = [
        targets.linearise(points + step).cost - targets.linearise(points).cost
        for step in 1e-7 * np.eye(24).reshape(24, 8, 3)
    ]
    assert targets.linearise(points).gradient.ravel() == pytest.approx(np.ravel(slopes) / 1e-7, abs=0.01)


def test_a_patch_runs_from_the_near_end_to_the_far():
    picture = np.dstack([*np.mgrid[:100, :100], np.zeros((100, 100))]).astype(np.uint8)
    corners = np.array([[[10, 20], [70, 20]], [[10, 30], [70, 30]]], float)[..., None]
    patch = cut_patches(picture, corners)[0]
    assert patch[:, 0, 1] == pytest.approx(12.5 + 5 * np.arange(12), abs=0.5)
    assert patch[0, :, 0].tolist() == [21, 23, 25, 27, 29]


def test_patches_are_read_by_name_or_subfolder_and_bad_ones_are_refused(tmp_path):
    with pytest.raises(InputError, match="no patch of a forearm or a shin"):
        read_patches(tmp_path)
    (tmp_path / "Shins").mkdir()
    for name in ("forearm-1.png", "forearm-2.png", "Shins/a.png"):
        cv2.imwrite(str(tmp_path / name), np.full((60, 14, 3), (10, 20, 200), np.uint8))
    patches = read_patches(tmp_path)
    assert {kind: len(each) for kind, each in patches.items()} == {"forearm": 2, "shin": 1}
    assert patches["shin"][0, 0, 0].tolist() == [200, 20, 10]
    (tmp_path / "shin-2.png").write_text("words")
    with pytest.raises(InputError, match=r"shin-2\.png"):
        read_patches(tmp_path)


def test_only_the_published_dynamics_keep_to_six_components(studio):
    for extended, rank in ((False, COMPONENTS), (True, len(NEUTRAL[ANGLES]))):
        dynamics = Dynamics.learn(studio.body, [studio.poses], 30, extended=extended)
        assert np.linalg.matrix_rank(dynamics.poses[ANGLES]) == rank


def test_dynamics_do_not_depend_on_the_way_that_a_clip_faces(studio):
    turn, turned = rotations.from_vector(np.array([0, 0, 2.0])), studio.poses.copy()
    turned[:, :3] = turned[:, :3] @ rotations.to_matrix(turn).T
    turned[:, 3:6] = rotations.to_vector(rotations.multiply(turn, rotations.from_vector(turned[:, 3:6])))
    first, second = (Dynamics.learn(studio.body, [clip], 30, extended=False) for clip in (studio.poses, turned))
    assert second.poses == pytest.approx(first.poses, abs=1e-5)
    assert second.limbs == pytest.approx(first.limbs, abs=1e-5)


def test_a_prior_is_the_same_from_bvh_and_amc_and_a_short_one_is_refused(shared, studio):
    clips = read_prior([shared / "motion/02_01.bvh", shared / "motion/02_01.amc"], 15, silent)
    knees = [clip[:40, DOF_INDEX["LeftLeg", "bend"]] for clip in clips]
    assert np.ptp(knees[0]) > 0.7
    assert knees[1] == pytest.approx(knees[0], abs=0.15)
    with pytest.raises(InputError, match="too short"):
        read_prior([shared / "motion/02_01.bvh"], 2, silent)


def test_a_take_with_no_start_and_no_plate_to_learn_is_refused(doctored):
    with pytest.raises(InputError, match=r"needs a first pose.*none can be learnt.*--start"):
        quadrig.track(doctored("takes/walk", 2), method="limbs")


@pytest.mark.parametrize("end_effectors", [True, False])
@pytest.mark.parametrize(("as_published", "limit"), [(False, 35), (True, 100)])
def test_a_walk_is_tracked_by_edges_alone(shared, doctored, limb_errors, as_published, limit, end_effectors):
    take, true = doctored("takes/walk", 10), true_joints(shared / "takes/walk")
    given = {"start": shared / "takes/walk/truth/start.trc", "prior": (shared / "motion/07_01.bvh",)}
    result = quadrig.track(take, method="limbs", as_published=as_published, end_effectors=end_effectors, **given)
    assert (
        limb_errors(result, "takes/walk")[-1].mean()
        < limit
        < 1000 * np.linalg.norm(true[9] - true[0], axis=1).mean() / 2
    )
    assert as_published or not result.doubtful_ranges()
    assert not any("background was learnt" in note for note in result.notes)


def test_it_starts_by_itself_with_no_plates(doctored, limb_errors):
    result = quadrig.track(doctored("takes/walk", 24), method="limbs")
    assert limb_errors(result, "takes/walk").mean() < 20
    assert any("background was learnt" in note for note in result.notes)


def test_a_forearm_that_one_camera_sees_against_the_body_is_tracked_by_its_appearance(shared, doctored):
    take, truth = doctored("takes/walk", 10), shared / "takes/walk/truth"
    shutil.copytree(shared / "takes/walk/backgrounds", take / "backgrounds")
    result = quadrig.track(take, method="limbs", start=truth / "start.trc", cameras=("cam1", "cam2", "cam3"))
    true, found = read_trc(truth / "joints.trc"), result.motion.world()[0]
    misses = found[:10, result.motion.names.index("LeftHand")] - true.positions[:10, true.names.index("LeftHand")]
    assert np.linalg.norm(misses, axis=1).max() < 0.04
