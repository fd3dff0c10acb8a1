from dataclasses import replace

import numpy as np
import pytest

from quadrig.body.skeleton import INDEX
from quadrig.body.upper_body import LEG_JOINTS
from quadrig.upper import measuring
from quadrig.upper.arm_paths import min_marginals
from quadrig.upper.arm_search import Candidates
from quadrig.upper.confidence import to_solution
from quadrig.upper.distance_cue import Distance
from quadrig.upper.ranging import distance_notes, with_distance
from quadrig.upper.tracker import UpperBodyTracker

pytestmark = pytest.mark.slow

DOWN, WAVING, AKIMBO, AT_CHEST = (-70, 5, 10, 25), (10, 35, 65, 70), (-45, -15, -60, 85), (-60, 30, -10, 100)


def miss(model, found, true):
    return np.linalg.norm(model.ends(found[None]) - model.ends(true[None]), axis=-1).mean()


def test_the_gradient_matches_the_cost(model, posed, seen):
    pose, random = posed(AT_CHEST, WAVING), np.random.default_rng(0)
    model = replace(model, distance=Distance.through(model.camera, np.array([0, 0.1, 0])))
    ends = model.ends(pose[None])
    ends += random.normal(0, 0.01, ends.shape)
    # The gradient holds each point's place along its capsule, so the step moves the whole body.
    cue, step = model.cue(pose[None], seen(pose, depth=False).points[None]), 1e-6 * np.array([1, 2, -1.5])
    change = (cue.linearise(ends + step).cost - cue.linearise(ends - step).cost) / 2
    assert change == pytest.approx((cue.linearise(ends).gradient * step).sum(), rel=0.1)


@pytest.mark.parametrize(("left", "right"), [(WAVING, DOWN), (AKIMBO, AT_CHEST)])
def test_one_frame_is_enough_to_find_the_arms(model, posed, seen, left, right):
    true = posed(left, right)
    assert miss(model, UpperBodyTracker(model, np.random.default_rng(0)).acquire(seen(true)).pose, true) < 0.025


def test_without_depth_it_follows_a_performer_who_turns(model, posed, seen):
    model = replace(model, distance=Distance.through(model.camera, np.zeros(3)))
    tracker = UpperBodyTracker(model, np.random.default_rng(0))
    for step, heading in enumerate(range(0, 51, 5)):
        true = posed(AT_CHEST, DOWN, heading)
        found = tracker.step((step / 10, seen(true, depth=False))).pose
    assert miss(model, found, true) < 0.4 * miss(model, posed(AT_CHEST, DOWN), true)


def test_the_distance_comes_from_the_height(model, posed, seen):
    model = replace(model, distance=Distance.through(model.camera, np.array([0, -0.4, 0])))
    samples = [seen(posed(arm, DOWN), depth=False) for arm in (DOWN, WAVING, AKIMBO)]
    measured = measuring.measure_samples(model, measuring.Unknowns(False, 1.75, True, True), samples, 0)[0]
    assert abs(measured.distance.metres) < 0.2
    assert "--point-pairs" in distance_notes(measured)[0]
    assert not distance_notes(model)


def test_a_crouch_is_not_taken_for_another_distance(model, posed, seen):
    model = replace(model, distance=Distance.through(model.camera, np.zeros(3)))
    poses = np.array([posed(arm, DOWN) for arm in (DOWN, WAVING, AKIMBO)])
    poses[:, 2] -= 0.1  # the crown's height alone would put the performer 0.8 m farther
    found = with_distance(model, poses, np.array([seen(pose, depth=False).points for pose in poses]), floor=True)[0]
    assert abs(found.distance.metres) < 0.25


def test_a_wrong_arm_is_doubted_and_the_legs_are_not_measured(model, posed, seen):
    true, wrong = posed(WAVING, DOWN), posed(AT_CHEST, DOWN)
    for pose, doubted in ((true, False), (wrong, True)):
        solution = to_solution(model, pose[None], seen(true).points[None], np.zeros((1, 2)), 30, 2, ())
        assert (solution.joint_confidence[0, INDEX["LeftForeArm"]] < 0.5) == doubted
        assert not solution.joint_confidence[0, LEG_JOINTS].any()


def test_hindsight_overrules_a_frame_that_prefers_a_leap():
    joints = np.zeros((2, 2, 2, 3))
    joints[:, 1] = 0.3
    frames = [Candidates(np.zeros((2, 2, 4)), joints, np.array([[0, 50], [left, 50.0]])) for left in (-3, 20, 20)]
    marginals = min_marginals(frames, np.arange(3) / 10)
    assert [np.argmin(each) for each in marginals] == [0, 0, 0]
    assert marginals[0][1, 0] > 5
