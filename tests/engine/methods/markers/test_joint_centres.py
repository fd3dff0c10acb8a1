"""Markers on skin, and limbs that took the wrong markers."""

from dataclasses import replace

import numpy as np
import pytest

from quadrig.body import kinematics, proportions
from quadrig.body.skeleton import DOF_INDEX, INDEX, JOINTS, NEUTRAL, SIDES
from quadrig.core.progress import silent
from quadrig.cues.targets import Targets
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods.markers import joint_centres
from quadrig.methods.markers.lost_markers import recover_markers
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.side_check import check_sides
from quadrig.methods.markers.skin import SkinCue, usual_skin, with_spine_back
from quadrig.methods.markers.skin_fit import fit_skin, without_skin
from quadrig.methods.markers.solution import describe
from quadrig.methods.markers.solving import fit_model, refine
from quadrig.pipeline.clip_fit import LIMB_JOINTS
from quadrig.settings import Settings
from quadrig.solvers import least_squares

pytestmark = pytest.mark.slow

LAYOUT, SETTINGS = read_layout(None), Settings(method="markers")
LIMBS = [INDEX[name] for name in LIMB_JOINTS]


def rigid(body):
    return MarkerModel(body, LAYOUT.on(body), noise=0.006, detection_rate=0.85)


def filmed(studio, model, poses):
    """The pixels of the markers that are in view, and those as detections."""
    pixels = np.stack([camera.project(model.points(poses)) for camera in studio.cameras], axis=1)
    pixels += np.random.default_rng(0).normal(0, 0.2, pixels.shape)
    pixels[~model.in_view(studio.cameras, poses)[1]] = np.nan
    return pixels, Detections.of(studio.cameras, pixels, 30)


def joints(model, poses):
    return kinematics.forward(model.body, poses).positions[:, LIMBS]


def test_the_gradients_agree_with_finite_differences(studio):
    random, markers, poses = np.random.default_rng(0), LAYOUT.on(studio.body), studio.poses[:3]
    cue = Targets(markers, rigid(studio.body).points(poses) + 0.01, np.full((3, 23), 1e4))
    problem = joint_centres._Problem(LAYOUT, cue, 1.0, studio.body, None, bones=True, rigid=False)
    shared, step = (
        problem.usual + random.normal(0, 0.01, problem.usual.shape),
        random.normal(0, 1e-7, problem.usual.shape),
    )
    before, after = problem.linearise(shared, poses), problem.linearise(shared + step, poses)
    assert after.cost - before.cost == pytest.approx(before.gradient @ step, rel=1e-3)
    on_skin = SkinCue(cue, studio.body, usual_skin(studio.body, markers)[0])
    points = kinematics.forward(studio.body, poses).points(on_skin.attachments)
    step = random.normal(0, 1e-7, points.shape)
    before, after = on_skin.linearise(points), on_skin.linearise(points + step)
    assert after.cost - before.cost == pytest.approx((before.gradient * step).sum(axis=(1, 2)), rel=1e-2)


@pytest.mark.parametrize("soft", [True, False])
def test_skin_is_fitted_where_there_is_any_and_finds_the_joints_better(studio, soft):
    random, found = np.random.default_rng(0), np.ones(len(studio.poses), bool)
    body = proportions.from_proportions(1.8 * random.normal(1, 0.03, len(proportions.MEASURES)))
    true = rigid(body)
    offsets = true.attachments.offsets + random.normal(0, 0.004, (23, 3))
    if soft:
        skin, back = usual_skin(body, true.attachments)[0], with_spine_back(body, 0.06)
        offsets -= (back.rest_positions() - body.rest_positions())[LAYOUT.joints]
        true = replace(true, body=back, skin=replace(skin, weights=skin.weights * random.uniform(0.7, 1.3, 1)))
    true = replace(true, attachments=replace(true.attachments, offsets=offsets))
    _, detections = filmed(studio, true, studio.poses)
    plain = fit_model(
        replace(rigid(studio.body), noise=0.02), LAYOUT, detections, SETTINGS, found.nonzero()[0], studio.poses
    )
    rough = refine(plain, detections, studio.poses, found, (0.02, 0.0))
    model, poses = fit_skin(plain, LAYOUT, detections, SETTINGS, rough, found, random, silent)
    assert (model.skin is not None) == soft
    if soft:
        results = (plain, rough), without_skin(model, poses)[:2]
        before, after = (np.linalg.norm(joints(*each) - joints(true, studio.poses), axis=-1).mean() for each in results)
        assert after < min(0.008, 0.75 * before)


def test_a_height_that_a_given_body_overrules_changes_nothing(studio):
    plain, true = rigid(studio.body), studio.poses[::6]
    back = with_spine_back(studio.body, 0.06)
    offsets = plain.attachments.offsets - (back.rest_positions() - studio.body.rest_positions())[LAYOUT.joints]
    skin, attachments = usual_skin(studio.body, plain.attachments)[0], replace(plain.attachments, offsets=offsets)
    _, detections = filmed(studio, replace(plain, body=back, skin=skin, attachments=attachments), true)
    found, bodies = np.ones(len(true), bool), []
    for height in (None, 1.2):
        settings, random = replace(SETTINGS, body="anna.body", height=height), np.random.default_rng(0)
        model, _ = fit_skin(plain, LAYOUT, detections, settings, true, found, random, silent)
        assert model.skin is not None
        bodies.append(model.body.offsets)
    assert np.array_equal(*bodies)


def test_crossed_shins_are_given_their_own_markers_back(studio):
    model, true, found = rigid(studio.body), np.tile(NEUTRAL, (8, 1)), np.ones(8, bool)
    true[:, 2], true[:, [DOF_INDEX[side + "Leg", "bend"] for side in SIDES]] = 1, 1.0
    _, detections = filmed(studio, model, true)
    feet = [LAYOUT.names.index(side + part) for part in ("Ankle", "Toe", "Heel") for side in SIDES]
    points = model.points(true)
    points[:, feet] = points[:, np.reshape(feet, (3, 2))[:, ::-1].ravel()]
    crossed, _ = least_squares.fit(model.body, true, [Targets(model.attachments, points, np.full((8, 23), 1e4), 100)])
    assert np.abs(joints(model, crossed) - joints(model, true)).max() > 0.15
    assert (
        np.abs(joints(*check_sides(model, LAYOUT, detections, SETTINGS, crossed, found)) - joints(model, true)).max()
        < 0.03
    )
    assert check_sides(model, LAYOUT, detections, SETTINGS, true, found)[1] is true


def test_a_hand_that_left_its_markers_is_doubted_and_brought_back(studio):
    model, found, wrong = rigid(studio.body), np.ones(len(studio.poses), bool), studio.poses.copy()
    pixels, detections = filmed(studio, model, studio.poses)
    wrong[10:16, DOF_INDEX["LeftForeArm", "bend"]] += 0.6
    low = describe(model, wrong, found, LAYOUT.names, detections, pixels).joint_confidence < 0.5
    assert low[9:17, INDEX["LeftForeArm"]].all()
    assert not low[:7, : JOINTS.index("LeftUpLeg")].any()
    mended = recover_markers(model, detections, wrong, found, np.random.default_rng(0))
    assert np.linalg.norm(model.points(mended) - model.points(studio.poses), axis=-1).max() < 0.03
