from dataclasses import replace

import numpy as np
import pytest

from quadrig.body.skeleton import NEUTRAL
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.published_tracker import PublishedTracker, process_noise
from quadrig.solvers.particle_filter import Annealing

pytestmark = pytest.mark.slow


def test_the_track_is_followed_until_the_markers_go_and_the_particles_scatter(studio):
    model, poses = MarkerModel(studio.body, read_layout(None).on(studio.body)), np.tile(NEUTRAL, (20, 1))
    poses[:, 0], poses[:, 2] = 0.02 * np.arange(20), 1
    pixels = np.stack([camera.project(model.points(poses)) for camera in studio.cameras], axis=1)
    seen = Detections.of(studio.cameras, pixels, 30)
    tracker = PublishedTracker(model, poses[0], np.random.default_rng(0), Annealing(), process_noise(poses, 30))
    estimates = [tracker.step(instant) for _, instant in seen.instants(range(20))]
    assert None not in estimates
    assert np.abs(model.points(estimates[-1].pose[None]) - model.points(poses[-1:])).mean() < 0.04
    dark = replace(seen, normalised=np.full_like(seen.normalised[:1], np.nan))
    assert None in [tracker.step(dark) for _ in range(5)]
