from types import SimpleNamespace

import numpy as np
import pytest

from quadrig.body import hand
from quadrig.body.hand_shapes import SHAPES
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import JOINTS, NEUTRAL, WITH_FINGERS
from quadrig.pipeline.hands.causal import HandPoses
from quadrig.realtime.hands import WithHands
from quadrig.realtime.method import LivePose
from quadrig.realtime.pairing import Instant


def test_hands_are_held_through_hurried_instants_and_then_relax_unmeasured():
    fists, calls = np.tile(SHAPES["fist"], (2, 1)), []
    body = SimpleNamespace(step=lambda instant: LivePose(from_height(1.8), NEUTRAL, np.ones(len(JOINTS)), np.ones(1)))
    hands = SimpleNamespace(step=lambda *given: calls.append(given) or HandPoses(NEUTRAL, fists, np.ones(2)))
    tracker = WithHands(body, hands, SimpleNamespace(cameras=(), fps=30))
    poses = [tracker.step(Instant(frame / 30, (), np.zeros(1), hurried=frame > 0)) for frame in range(60)]
    assert len(calls) == 1
    assert poses[5].fingers.angles == pytest.approx(fists) and poses[5].fingers.confidence.all()
    assert poses[-1].fingers.angles[0] == pytest.approx(hand.RELAXED, abs=0.01)
    assert not poses[10].fingers.confidence.any()
    assert poses[0].clip().names == WITH_FINGERS.joints
