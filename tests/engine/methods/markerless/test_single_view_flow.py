from dataclasses import replace

import cv2
import numpy as np
import pytest

from quadrig.body import kinematics, proportions
from quadrig.body.skeleton import NEUTRAL
from quadrig.core.progress import silent
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.formats.take.folder import read_take
from quadrig.methods.markerless.single_view.flow import measure_flow


@pytest.mark.slow
def test_flow_is_of_the_shots_own_frames_and_only_where_the_keypoints_were_seen(doctored):
    def sliding(view, frame, rgb):
        texture = np.random.default_rng(0).integers(0, 256, (60, 100, 3), np.uint8)
        return np.roll(cv2.resize(texture, rgb.shape[1::-1]), frame**2, axis=1)

    take, body = read_take(doctored("takes/jog", 6, sliding)), proportions.from_height(1.75)
    view, sites = replace(take.views[0], start=2 / take.fps), keypoints.LAYOUT.on(body)  # as after a cut
    points = kinematics.forward(body, np.tile(NEUTRAL, (4, 1))).points(sites)
    points += view.camera.position + 4 * view.camera.rotation[2] - points.mean(axis=(0, 1))
    seen = np.ones((4, 1, len(keypoints.NAMES)))
    seen[3] = 0
    image = Reprojection(sites, (view.camera,), np.zeros((*seen.shape, 2)), seen, times=np.arange(4) / take.fps)
    flow = measure_flow(view, image, points, take.fps, silent)
    steps = -flow.ends.misses(flow.starts)[1:3, 0] * view.camera.focal
    assert np.median(steps, axis=1) == pytest.approx(np.array([(5, 0), (7, 0)]), abs=0.4)
    assert flow.ends.precision.any(axis=(1, 2)).tolist() == [False, True, True, False]
    assert measure_flow(view, image.during(np.arange(1)), points[:1], take.fps, silent) is None
