"""The published filter knows that it is lost by how its particles scatter (Canton-Ferrer et al., section 3.1)."""

import numpy as np
import pytest

from quadrig.body import kinematics
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.published_tracker import PublishedTracker, process_noise
from quadrig.solvers.particle_filter import Annealing


@pytest.mark.slow
def test_it_holds_while_markers_are_seen_and_is_lost_soon_after_they_vanish(studio):
    markers, poses = read_layout(None).on(studio.body), studio.poses[:20]
    points = kinematics.forward(studio.body, poses).points(markers)
    pixels = np.stack([camera.project(points) for camera in studio.cameras], axis=1)
    pixels[10:] = np.nan
    model, noise = MarkerModel(studio.body, markers), process_noise(poses, 30)
    tracker = PublishedTracker(model, poses[0], np.random.default_rng(0), Annealing(), noise)
    found = [
        tracker.step(each) is not None for _, each in Detections.of(studio.cameras, pixels, 30).instants(range(20))
    ]
    assert all(found[:10])
    assert not any(found[15:])
