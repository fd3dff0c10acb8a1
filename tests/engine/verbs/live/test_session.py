"""The session on a simulated clock, with a method that reads the performer's place off a picture's grey."""

import base64
import gc
import weakref
from dataclasses import replace
from queue import SimpleQueue
from types import SimpleNamespace

import av
import numpy as np
import pytest

from benchmarks.simulated_rig import AtOnce, SimulatedRig, on_time
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import JOINTS, NEUTRAL
from quadrig.capture.footage import Frame, open_video
from quadrig.capture.take import Take, View
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.cameras.anipose import write_anipose
from quadrig.formats.take.settings_file import read_settings
from quadrig.realtime.clip import HeldVideo
from quadrig.realtime.method import LivePose, Setup
from quadrig.settings import Settings
from quadrig.verbs.live import stages
from quadrig.verbs.live.session import Session

BODY = from_height(1.8)


def film(numbers, size=(64, 48), fps=30, empty=0):
    """Flat pictures whose grey is their number and 20; or black, before the number `empty`."""
    for number in numbers:
        planes = np.full((size[1] * 3 // 2, size[0]), 128, np.uint8)
        planes[: size[1]] = (20 + number % 200) * (number >= empty)
        yield Frame(number / fps, av.VideoFrame.from_ndarray(planes, "yuv420p"), 0)


class GreyTracker:
    def step(self, instant):
        greys = [frame.planes[0][0, 0] for frame in instant.frames if frame]
        pose = NEUTRAL.copy()
        pose[:3] = (np.mean(greys) - 20) / 30, 0, 1
        errors = np.array([1 if frame else np.nan for frame in instant.frames])
        return LivePose(BODY, pose, np.ones(len(JOINTS)), errors) if min(greys) else None


def set_up(clip, settings, progress, resources):
    frames = list(clip.views[0].frames_at(clip.times))
    assert clip.times[-1] >= 0.2
    if not all(frame.planes[0][0, 0] for frame in frames):
        raise InputError("cam0", "nobody is there", "Come in")
    return Setup(clip, GreyTracker)


@pytest.fixture
def run(monkeypatch, studio, tmp_path):
    method = SimpleNamespace(warm_up_seconds=lambda take: 0.2, set_up=set_up)
    monkeypatch.setattr(stages, "live_method", lambda name: method)
    write_anipose([camera.resized((64, 48)) for camera in studio.cameras], tmp_path / "calibration.toml")

    def run(*films, cost=0.0, at=None, keep=True, names=None, **settings):
        """The result and the events. Each pose takes `cost` seconds; `at` gives a command after some poses."""
        rig = SimulatedRig(names or [f"cam{view}" for view in range(len(films))], list(map(on_time, films)))
        commands, events = SimpleQueue(), {"pose": [], "status": [], "note": []}

        def listen(event):
            kind = next(iter(event))
            events.setdefault(kind, []).append(event[kind])
            if kind == "pose":
                rig.clock.spend(cost)
                if (command := (at or {}).get(len(events["pose"]), ...)) is KeyboardInterrupt:
                    raise KeyboardInterrupt
                if command is not ...:
                    commands.put(command)

        chosen = Settings(**{"calibration": tmp_path / "calibration.toml", "method": "markers"} | settings)
        result = Session(rig, chosen, silent, listen, commands).run(keep, worker=AtOnce())
        return result, SimpleNamespace(**events)

    return run


def states(events):
    return list(dict.fromkeys(status["state"] for status in events.status))


def test_every_frame_after_the_warm_up_is_streamed_and_saved_as_it_was(run):
    result, events = run(film(range(90)), film(range(90)))
    assert states(events) == ["starting", "searching", "tracking"]
    streamed = np.array([pose["root"] for pose in events.pose])
    assert np.diff(streamed[:, 0]) == pytest.approx(1 / 30, abs=1e-4)
    assert len(streamed) > 60 and streamed[-1, 0] == pytest.approx(89 / 30, abs=1e-4)
    assert result.motion.root == pytest.approx(streamed, abs=1e-4)
    assert result.motion.rotations[-1] == pytest.approx(np.array(events.pose[-1]["rotations"]), abs=1e-4)
    assert [each["names"] for each in events.skeleton] == [list(JOINTS)]
    assert events.summary[0]["rate"] == pytest.approx(30)


def test_a_slow_tracker_drops_frames_and_its_delay_does_not_grow(run):
    result, events = run(film(range(200)), film(range(200)), cost=0.08)
    assert events.summary[0]["rate"] == pytest.approx(12.5, abs=0.3)
    assert max(pose["delay_ms"] for pose in events.pose) < 34
    assert np.diff(result.motion.root[:, 0]) == pytest.approx(1 / 30, abs=1e-4)
    assert not any("behind" in note for note in result.notes)


def test_frames_that_are_lost_to_a_slow_computer_are_explained_once(run):
    result, events = run(film(range(90)), film(range(90)), cost=0.4)
    assert result.doubtful_ranges()
    assert [sum("behind" in note for note in notes) for notes in (events.note, result.notes)] == [1, 1]


@pytest.mark.parametrize(("fps", "tracked"), [(60, 30), (25, 25), (15, 15)])
def test_the_cameras_rate_is_measured(run, fps, tracked):
    result, events = run(film(range(3 * fps), fps=fps), film(range(3 * fps), fps=fps))
    assert (result.motion.fps, events.summary[0]["rate"]) == pytest.approx((tracked, tracked), abs=0.3)


def test_a_stalled_camera_is_named_the_rest_carry_on_and_it_rejoins(run):
    result, events = run(film(range(150)), film(range(150)), film([*range(40), *range(100, 150)]))
    assert events.note[-2:] == ["Camera cam2 stopped giving pictures.", "Camera cam2 is back."]
    assert "Camera cam2 stopped giving pictures." in result.notes
    assert {status["cameras"][2]["state"] for status in events.status} == {"live", "stalled"}
    assert events.summary[0]["rate"] == pytest.approx(30)
    assert np.isnan(result.camera_errors).sum(axis=0).tolist() == [0, 0, 60]


def test_calibrated_cameras_start_without_one_that_is_absent(run):
    result, events = run(film(range(200)), film(range(200)), film(range(190, 200)))
    assert events.status[3]["message"] == "Waiting for pictures from cam2."
    assert np.isfinite(result.camera_errors[:, 2]).sum() == 10 < len(events.pose)


def test_a_camera_that_changes_its_size_is_named_and_left_out(run):
    result, events = run(film(range(60)), [*film(range(40)), *film(range(40, 60), size=(48, 64))])
    assert events.note[-1].startswith("Camera cam1 now gives 48x64 and not 64x48")
    assert np.isnan(result.camera_errors[-20:, 1]).all()


def test_the_warm_up_says_why_it_fails_and_tries_again(run):
    _, events = run(film(range(120), empty=60), film(range(120), empty=60))
    assert any(status["message"].endswith("cam0: nobody is there. Come in.") for status in events.status)
    assert 60 < events.pose[0]["root"][0] * 30 < 90


def test_ending_with_no_pose_to_save_gives_the_reason(run):
    with pytest.raises(InputError, match="nobody is there"):
        run(film(range(60), empty=60), film(range(60), empty=60))


def test_sources_that_the_calibration_lacks_are_refused(run):
    with pytest.raises(InputError, match=r"no camera named 'left'.*cam0=SOURCE"):
        run(film(range(5)), film(range(5)), names=["left", "cam1"])


def test_the_status_has_an_upright_picture_of_each_camera(run):
    planes = np.full((360, 320), 128, np.uint8)
    planes[:240], planes[:240, 160:] = 16, 235
    turned = (Frame(number / 30, av.VideoFrame.from_ndarray(planes, "yuv420p"), 1) for number in range(3))
    picture = run(turned, keep=False, calibration=None)[1].status[0]["cameras"][0]["picture"]
    rgb = np.frombuffer(base64.b64decode(picture["rgb"]), np.uint8).reshape(picture["height"], picture["width"], 3)
    assert rgb.shape == (160, 120, 3)
    assert rgb[2:78, 2:-2].min() > 250 and rgb[82:].max() < 5


@pytest.mark.parametrize("command", [{"command": "stop"}, KeyboardInterrupt])
def test_stopping_keeps_the_poses_and_finishes_the_recording(run, tmp_path, command):
    at = {1: {"command": "record", "folder": str(tmp_path / "take")}, 20: command}
    result, events = run(film(range(90)), film(range(90)), at=at)
    assert len(events.pose) == len(result.motion.root) == 20
    assert events.recorded == [str(tmp_path / "take")]
    assert len(open_video(tmp_path / "take/videos/cam1.mp4").times) == 19


def test_recordings_start_and_stop_by_command_and_a_bad_command_ends_nothing(run, tmp_path):
    record, stop = {"command": "record", "folder": str(tmp_path / "take")}, {"command": "stop_recording"}
    at = {2: stop, 3: None, 4: {"command": "record"}, 5: record, 25: stop, 30: record}
    _, events = run(film(range(90)), film(range(90)), at=at)
    assert [note.split(".")[0] for note in events.note[-2:]] == ["A command was not understood"] * 2
    assert str(tmp_path / "take") in {status["recording"] for status in events.status}
    assert len(open_video(tmp_path / "take/videos/cam0.mp4").times) == 20
    assert "in use already" in events.not_recorded[0]
    assert len(events.pose) > 60


@pytest.mark.parametrize(("length", "start", "sync"), [(30, 0, "auto"), (45, 0, "motion"), (45, 0.5, "none")])
def test_a_replay_and_its_recording_are_synchronised_as_the_take_would_be(
    studio, tmp_path, monkeypatch, length, start, sync
):
    def view(camera, count, start):
        held, video = tuple(film(range(count))), HeldVideo.filming(camera.name, (64, 48), 30.0)
        return View(camera.resized((64, 48)), replace(video, held=held, times=np.arange(count) / 30), start)

    def first(self, take):
        asked.append(self.settings.sync)
        return stages.Stage("searching", "", take, 0.0, lambda clip: Setup(take, GreyTracker))

    monkeypatch.setattr(stages.Stages, "first", first)
    take, asked = Take(tmp_path, tuple(map(view, studio.cameras, (30, length), (0, start)))), []
    Session(SimulatedRig.replaying(take), Settings(), silent).run(False, record=tmp_path / "new")
    assert asked == [sync] == [read_settings(tmp_path / "new").sync]


def test_no_picture_outlives_its_second(run):
    frames, most = weakref.WeakSet(), []

    def watched():
        for picture in on_time(film(range(600))):
            frames.add(token := type("Token", (), {})())
            yield Frame(picture.frame.time, picture.frame.picture, 0, source=token)
            most.append(len(frames))

    gc.disable()  # so that a cycle, which would hold pictures until the collector ran, counts as a leak
    try:
        run(watched(), film([*range(100), *range(400, 600)]), cost=0.05, keep=False)
    finally:
        gc.enable()
    assert 0 < max(most) < 30
