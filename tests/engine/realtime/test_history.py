import numpy as np
import pytest

from quadrig.body.proportions import from_height
from quadrig.body.skeleton import JOINTS, NEUTRAL
from quadrig.capture.camera import Camera
from quadrig.capture.take import Take, View
from quadrig.realtime.clip import HeldVideo
from quadrig.realtime.history import History
from quadrig.realtime.method import LivePose
from quadrig.settings import Settings


def stream(history, body, frames):
    """Someone who walks along X at a metre a second, and is streamed in these frames."""
    for frame in frames:
        pose = NEUTRAL.copy()
        pose[:3] = frame / 30, 0, 1
        history.add(frame / 30, LivePose(body, pose, np.ones(len(JOINTS)), np.ones(1)))


def result_of(history, end, **settings):
    view = View(Camera.guessed("cam1", (64, 48)), HeldVideo.filming("cam1", (64, 48), 30.0))
    return history.result(Take(None, (view,)), end / 30, Settings(**settings))


def saved(frames, end, **settings):
    stream(history := History(), from_height(1.8), frames)
    return result_of(history, end, **settings)


def test_dropped_frames_are_interpolated_and_raise_no_doubt():
    result = saved([0, 1, 3, 6, 7], 7)
    assert result.motion.root[:, 0] == pytest.approx(np.arange(8) / 30, abs=1e-6)
    assert result.doubtful_ranges() == []


def test_where_nothing_was_streamed_a_pose_is_held_and_marked_as_lost():
    result = saved([*range(10, 20), *range(40, 50)], 59)
    assert result.motion.root[[0, 30, 39, 59], 0] == pytest.approx(np.array([10, 19, 19, 49]) / 30)
    lost = result.frame_confidence == 0
    assert lost[[*range(9), *range(21, 40), *range(51, 60)]].all()
    assert not lost[[*range(10, 20), *range(40, 50)]].any()


def test_the_outputs_rate_can_be_chosen():
    assert saved(range(31), 30, fps=24).motion.root[:, 0] == pytest.approx(np.arange(25) / 24, abs=1e-6)


def test_ctrl_c_while_a_pose_is_being_kept_costs_only_that_pose(monkeypatch):
    concatenate, calls = np.concatenate, iter(range(99))

    def interrupted(arrays):
        if next(calls) == 5:
            monkeypatch.undo()
            raise KeyboardInterrupt
        return concatenate(arrays)

    history, body = History(), from_height(1.8)
    monkeypatch.setattr(np, "concatenate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        stream(history, body, range(9))
    assert result_of(history, 4).motion.root[:, 0] == pytest.approx(np.arange(5) / 30)
