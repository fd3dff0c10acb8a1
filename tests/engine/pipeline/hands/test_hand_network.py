from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pytest

from quadrig.body import hand, pose
from quadrig.body.skeleton import SIDES
from quadrig.capture.playback import play
from quadrig.core import journal
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.detectors.hands.network import HandNetwork
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.methods import markerless
from quadrig.pipeline.hands import track_hands
from quadrig.pipeline.hands.causal import CausalHandTracker
from quadrig.result.fingers import with_fingers
from quadrig.settings import Settings

FINGER_JOINTS = [name for name in hand.LANDMARKS[1:] if not name.endswith("4")]


@pytest.fixture(scope="module")
def close(shared, models):
    """The first 0.6 s of a rendered take, its result without hands, and a measure of finger error in millimetres."""
    try:
        HandNetwork()
    except InputError as error:
        pytest.skip(f"the hand models are absent: {error}")
    take = replace(read_take(shared / "hands/close", None, Settings()), end=0.6)
    truth = read_trc(shared / "hands/close/truth/joints.trc")

    def from_wrists(positions, names):
        rows = [[names.index(f"{side}Hand{joint}") for joint in ("", *FINGER_JOINTS)] for side in SIDES]
        return positions[:19, rows] - positions[:19, rows][:, :, :1]

    def error(result):
        found = from_wrists(result.motion.world()[0], result.motion.names)
        return 1000 * np.linalg.norm(found - from_wrists(truth.positions, truth.names), axis=-1)[..., 1:].mean()

    return take, markerless.track(take, Settings(), silent)[0], error


def test_rendered_fingers_are_followed_and_a_resumed_run_gives_the_same(close, tmp_path):
    (take, body, error), path = close, tmp_path / "run.journal"
    with suppress(KeyboardInterrupt), journal.activated(path, 1 << 20):
        (first,) = track_hands(take, [body], Settings(hands=True), silent)
        raise KeyboardInterrupt
    with journal.activated(path, 1 << 20) as resumed:
        (second,) = track_hands(take, [body], Settings(hands=True), silent)
    assert error(first) < 18 and first.hands_measured.all()
    assert resumed.replayed > 30 and np.array_equal(first.motion.rotations, second.motion.rotations)


def test_they_are_followed_causally_too_and_relax_when_the_pictures_stop(close):
    take, body, error = close
    tracker, poses = CausalHandTracker(HandNetwork(), 3), pose.from_rotations(body.motion.root, body.motion.rotations)
    with closing(play(take.views, take.times)) as instants:
        found = [
            tracker.step(f, take.cameras, body.body, each, 1 / 30) for f, each in zip(instants, poses, strict=True)
        ]
    turned, fingers, confidence = (np.array([vars(each)[name] for each in found]) for name in vars(found[0]))
    result = replace(body, motion=body.body.animate(turned, 30))
    assert error(with_fingers(result, hand.Hand.of_length(0.2), fingers, confidence)) < 22 and confidence[5:].all()
    last = [tracker.step([None] * 3, take.cameras, body.body, poses[-1], 1 / 30) for _ in range(25)][-1]
    assert not last.confidence.any() and np.abs(last.fingers - hand.RELAXED).max() < 0.05
