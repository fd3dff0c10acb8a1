import numpy as np
import pytest

from quadrig.detectors.hands.detection import HandDetection
from quadrig.pipeline.hands.landmark_cue import LandmarkCue
from quadrig.pipeline.hands.limb import Limb


@pytest.mark.parametrize("side", [0, 1])
def test_the_gradient_matches_finite_differences(gesture, rig, side):
    performer, rng = gesture(1), np.random.default_rng(1)
    limb, points = Limb(performer.body, performer.bones, side, performer.poses), performer.posed(side).landmarks[0]
    found = HandDetection(rig[1].project(points), rng.uniform(size=21).round(), 0.95, side, rng.normal(0, 9, 21))
    cue, angles = LandmarkCue.of(0, 1, rig[1], found, side, points[9]), limb.relaxed()
    posed = limb.forward(angles)
    gradient = cue.linearise(posed.landmarks, posed.jacobian())[1][0]
    steps = 1e-6 * np.eye(angles.shape[1])
    ahead, behind = ([cue.costs(limb.forward(angles + sign * step).landmarks)[0] for step in steps] for sign in (1, -1))
    assert np.abs(gradient).max() > 1
    assert gradient == pytest.approx(np.subtract(ahead, behind) / 2e-6, abs=1e-3)
