from pathlib import Path

import numpy as np
import pytest

import quadrig
from quadrig.body import kinematics
from quadrig.formats.marker_layout import read_layout
from quadrig.methods import markers
from quadrig.progress import silent
from quadrig.settings import Settings
from quadrig.stages.markers.matching import Detections
from quadrig.synthesis.detector import detect
from quadrig.synthesis.recipe import Recipe
from quadrig.synthesis.scene import read_performance, stage

SAMPLE = Path(__file__).parents[3] / "samples" / "side-step"


def solve(shared, hidden=(), **recipe):
    recipe = Recipe(**{"detection_rate": 0.9, "false_positives": 10, "noise": 5} | recipe)
    scene = stage(read_performance(shared / "motion/02_01.bvh", duration=1.6), recipe)
    pixels, labels = detect(scene, recipe)
    pixels[np.isin(labels, [scene.names.index(name) for name in hidden])] = np.nan
    detections = Detections.of(scene.cameras, pixels, 30)
    marked, poses, found = markers.solve(detections, read_layout(None), Settings(method="markers"), silent)
    errors = np.linalg.norm(kinematics.forward(marked.body, poses).positions - scene.posed.positions, axis=-1)
    return marked, errors.mean(axis=1) * 1000, found, scene


def test_the_sample_is_tracked_from_video_with_no_model(tmp_path, monkeypatch):
    monkeypatch.setenv("QUADRIG_MODELS", str(tmp_path))
    result = quadrig.track(SAMPLE)
    assert quadrig.evaluate(result, SAMPLE / "truth/joints.trc")["mean_mm"] < 10
    seen = np.isfinite(result.markers.detections[..., 0])
    assert (result.markers.labels[seen] >= 0).mean() > 0.9
    assert not result.doubtful_ranges()


def test_the_published_filter_follows_from_a_given_start():
    result = quadrig.track(SAMPLE, as_published=True, start=SAMPLE / "truth/start.trc")
    assert quadrig.evaluate(result, SAMPLE / "truth/joints.trc")["mean_mm"] < 50


def test_misplaced_markers_are_learnt_and_the_track_returns_after_the_dark(shared):
    _, errors, found, scene = solve(shared, misplacement=15, dark=((0.6, 1.1),))
    np.testing.assert_array_equal(found, scene.lit)
    assert errors[found].max() < 35


def test_a_marker_under_the_clothes_borrows_no_detections(shared):
    marked, errors, _, scene = solve(shared, hidden=("LeftAnkle",))
    assert np.argmin(marked.rate) == scene.names.index("LeftAnkle")
    assert errors.max() < 25


@pytest.mark.parametrize(("false", "message"), [(1, "too few markers"), (15, "never form a body")])
def test_detections_of_nobody_are_refused(shared, tmp_path, false, message):
    quadrig.synth(shared / "motion/02_01.bvh", tmp_path / "take", duration=0.2, detection_rate=0, false_positives=false)
    with pytest.raises(quadrig.InputError, match=message):
        quadrig.track(tmp_path / "take", method="markers")
