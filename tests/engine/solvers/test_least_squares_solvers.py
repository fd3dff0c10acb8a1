from dataclasses import replace

import numpy as np
import pytest

from quadrig.body import kinematics, pose, proportions
from quadrig.body.skeleton import DOF_INDEX, HIGH, INDEX, LOW, POSE_SIZE
from quadrig.cues.targets import Targets
from quadrig.detectors import keypoints
from quadrig.methods.markerless.flow_cue import FlowCue
from quadrig.pipeline.initial_pose import pose_from_points
from quadrig.solvers import least_squares, whole_take
from quadrig.solvers.body_fit import fit_body


def disturbed(studio):
    return pose.advance(studio.poses, np.random.default_rng(2).normal(0, 0.08, studio.poses.shape))


def test_frames_are_fitted_in_spite_of_an_outlier_view(studio):
    cue = studio.sightings(keypoints.LAYOUT.on(studio.body))
    cue.normalised[:, 0] += 0.2
    poses, _ = least_squares.fit(studio.body, disturbed(studio), [cue], iterations=40)
    assert np.median(studio.errors(poses)) < 0.005


def test_a_knee_never_bends_backwards_and_held_angles_stay(studio):
    knee, held = DOF_INDEX["LeftLeg", "bend"], DOF_INDEX["Head", "twist"]
    start = studio.poses.copy()
    studio.poses[:, knee] = -0.4
    cue = studio.sightings(keypoints.LAYOUT.on(studio.body))
    poses, _ = least_squares.fit(studio.body, start, [cue], free=np.arange(POSE_SIZE) != held)
    assert ((poses >= LOW) & (poses <= HIGH)).all()
    np.testing.assert_allclose(poses[:, knee], LOW[knee], atol=0.01)
    np.testing.assert_allclose(poses[:, held], start[:, held], atol=1e-6)


def test_the_whole_take_is_closer_than_its_frames_and_bridges_a_gap(studio):
    cue = studio.sightings(keypoints.LAYOUT.on(studio.body), noise=0.02)
    alone, _ = least_squares.fit(studio.body, studio.poses, [cue])
    cue.precision[18:22] = 0
    together = whole_take.refine(studio.body, pose.fill_gaps(alone, cue.precision.any(axis=(1, 2))), [cue], 30)
    assert studio.errors(together).mean() < 0.75 * studio.errors(alone).mean()
    assert studio.errors(together)[18:22].mean() < 0.02


def test_the_elimination_agrees_with_numpy():
    random = np.random.default_rng(0)
    root = random.normal(size=(3, POSE_SIZE, POSE_SIZE)) * (random.random((3, POSE_SIZE, POSE_SIZE)) < 0.05)
    matrices, (diagonals, vectors) = root @ root.swapaxes(1, 2), random.random((2, 3, POSE_SIZE))
    wanted = np.linalg.solve(matrices + diagonals[..., None] * np.eye(POSE_SIZE), vectors[..., None])[..., 0]
    least_squares._solve(matrices, diagonals, vectors)
    np.testing.assert_allclose(vectors, wanted, rtol=1e-7)


def test_optical_flow_bridges_a_long_gap(studio):
    attachments = keypoints.LAYOUT.on(studio.body)
    cue, points = studio.sightings(attachments), kinematics.forward(studio.body, studio.poses).points(attachments)
    steps = FlowCue(np.roll(points, 1, axis=0), studio.sightings(attachments))
    cue.precision[8:32] = 0
    start = pose.fill_gaps(studio.poses, cue.precision.any(axis=(1, 2)))
    without, with_flow = (whole_take.refine(studio.body, start, [cue], 30, steps=each) for each in (None, steps))
    assert studio.errors(with_flow)[8:32].mean() < 0.01 < 0.04 < studio.errors(without)[8:32].mean()


def test_windows_join_without_a_seam(studio, monkeypatch):
    cue = studio.sightings(keypoints.LAYOUT.on(studio.body), noise=0.01)
    whole = whole_take.refine(studio.body, studio.poses, [cue], 30)
    assert studio.errors(whole).max() > 0.009  # so that a window which stayed at the start would show
    monkeypatch.setattr(whole_take, "_WINDOW", 24)
    monkeypatch.setattr(whole_take, "_OVERLAP", 12)
    studio.poses, parts = whole, whole_take.refine(studio.body, studio.poses, [cue], 30)
    assert studio.errors(parts).max() < 0.003


@pytest.mark.parametrize("height", [None, 1.9])
def test_proportions_are_measured_and_a_stated_height_holds(studio, height):
    long_armed = proportions.from_proportions(np.where(np.array(proportions.MEASURES) == "forearm", 2.05, 1.85))
    cue = studio.sightings(keypoints.LAYOUT.on(long_armed), noise=0.005, body=long_armed)
    cue = replace(cue, attachments=keypoints.LAYOUT.on(studio.body))
    body = fit_body(studio.body, studio.poses, keypoints.LAYOUT, cue, height=height).body
    assert body.height == pytest.approx(height or 1.85, abs=0.015)
    assert body.offsets[INDEX["LeftHand"], 0] == pytest.approx(long_armed.offsets[INDEX["LeftHand"], 0], abs=0.004)


def test_a_cold_start_finds_a_handstand(studio):
    studio.poses = studio.poses[:1]
    studio.poses[0, 3:6] = (0.3, 3.0, 0.2)
    studio.poses[0, [DOF_INDEX["LeftArm", "raise"], DOF_INDEX["RightArm", "raise"]]] = 1.3
    attachments = keypoints.LAYOUT.on(studio.body)
    points = kinematics.forward(studio.body, studio.poses).points(attachments)
    found = pose_from_points(studio.body, Targets(attachments, points, np.full(points.shape[:2], 1e4)))
    assert studio.errors(found[None]).max() < 0.03
