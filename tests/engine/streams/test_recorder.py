import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from quadrig.calibration.sync import synchronise
from quadrig.capture.footage import Frame, open_video
from quadrig.core import limits
from quadrig.core.errors import InputError
from quadrig.formats.take.folder import read_take
from quadrig.formats.take.settings_file import read_settings
from quadrig.settings import Settings
from quadrig.streams.recorder import Recorder
from quadrig.streams.replay import replay
from quadrig.streams.rig import Rig
from quadrig.streams.source import Picture, Source

SAMPLE = Path(__file__).parents[3] / "samples" / "side-step"


def fed_by_hand(clock, *names):
    return Rig([(None, [Source(name, clock) for name in names])], clock)


def show(source, time, rgb, turns=0, pixels="yuv420p"):
    picture = av.VideoFrame.from_ndarray(np.broadcast_to(rgb, (48, 65, 3)).astype(np.uint8), "rgb24")
    source.deliver(Picture(Frame(time, picture.reformat(format=pixels), turns), source.clock.now()))


@pytest.mark.slow
def test_a_replay_is_recorded_as_the_take_that_it_was(tmp_path, jumping_clock, wait_for):
    take = read_take(SAMPLE, ("cam1", "cam3"))
    rig = replay(take, jumping_clock)
    recorder = Recorder(rig, tmp_path / "new", Settings(method="markers", height=1.8, offsets=["cam3=1"]), take)
    with rig:
        wait_for(lambda: rig.ended)
    assert recorder.stop() == (tmp_path / "new", [])
    again = read_take(tmp_path / "new")
    assert read_settings(again.folder) == Settings(method="markers", height=1.8, sync="none")
    assert (again.fps, again.notes) == (take.fps, ()) and (again.folder / "backgrounds" / "cam1.mp4").is_file()
    for ours, theirs in zip(again.views, take.views, strict=True):
        np.testing.assert_allclose(ours.video.times, theirs.video.times, atol=1e-4)
        np.testing.assert_allclose(ours.camera.translation, theirs.camera.translation)
        last = [next(view.frames_at(take.times[-1:])).rgb().astype(int) for view in (ours, theirs)]
        assert np.abs(last[0] - last[1]).mean() < 2


def test_uneven_late_and_interrupted_cameras_keep_their_true_times(tmp_path, jumping_clock):
    rig = fed_by_hand(jumping_clock, "a", "b", "never")
    recorder, random = Recorder(rig, tmp_path, Settings()), np.random.default_rng(0)
    times = {"a": np.r_[0:30, 90:120] / 30 + random.uniform(0, 0.01, 60), "b": 0.4 + np.arange(90) / 25}
    for source in rig.sources[:2]:
        for time in times[source.name]:
            show(source, 50 + time, 20 + 50 * time)
    assert recorder.stop()[1] == [
        "Camera a sent nothing for 2.0 s of the recording.",
        "Camera never gave no picture, so the recording is without it.",
    ]
    assert read_settings(tmp_path).sync == "motion"
    take = synchronise(read_take(tmp_path), Settings(), lambda *_: None)
    assert take.fps == pytest.approx(30, abs=0.3)
    for view in take.views:
        true = times[view.camera.name][-55:]
        frames = list(view.frames_at(true - times["a"][0]))
        np.testing.assert_allclose([frame.time for frame in frames], true - times["a"][0], atol=1e-4)
        np.testing.assert_allclose([frame.rgb().mean() for frame in frames], 20 + 50 * true, atol=3)
    assert next(take.views[0].frames_at(np.array([2.0]))) is None


@pytest.mark.parametrize("pixels", ["yuv420p", "yuvj420p", "yuyv422"])
def test_a_turned_picture_is_recorded_upright_in_its_own_colours(tmp_path, jumping_clock, pixels):
    rig, rgb = fed_by_hand(jumping_clock, "a"), np.full((48, 65, 3), (240, 30, 30))
    rgb[:24] = (10, 60, 220)
    recorder = Recorder(rig, tmp_path, Settings())
    show(rig.sources[0], 0, rgb, 1, pixels)
    recorder.stop()
    recorded = next(open_video(tmp_path / "videos" / "a.mp4").frames()).rgb()
    assert recorded.shape == (64, 48, 3)
    np.testing.assert_allclose(recorded[30, [5, 42]], [(10, 60, 220), (240, 30, 30)], atol=5)


def test_a_late_camera_starts_at_the_same_moment_as_the_others(tmp_path, jumping_clock):
    rig = fed_by_hand(jumping_clock, "late", "prompt")
    for number in range(6, 24):
        if number == 7:
            recorder = Recorder(rig, tmp_path, Settings())
        for source, taken in zip(rig.sources, (number - 6, number), strict=True):
            show(source, taken / 30, 10 * taken)
    assert recorder.stop()[1] == []
    firsts = [next(view.video.frames()).rgb().mean() for view in read_take(tmp_path).views]
    assert firsts == pytest.approx([65, 65], abs=8)


def test_the_only_camera_is_named_if_it_drops_out_for_good(tmp_path, jumping_clock):
    rig = fed_by_hand(jumping_clock, "a")
    recorder = Recorder(rig, tmp_path, Settings())
    for number in range(3):
        show(rig.sources[0], number / 30, 100)
    jumping_clock.time += 40
    assert recorder.stop()[1] == ["Camera a sent nothing for 40.0 s of the recording."]


def test_a_recording_too_long_to_track_is_kept(tmp_path, jumping_clock, monkeypatch):
    monkeypatch.setattr(limits, "FRAMES", limits.Limit(2, "frames", "Split it"))
    rig = fed_by_hand(jumping_clock, "a")
    recorder = Recorder(rig, tmp_path, Settings())
    for number in range(3):
        show(rig.sources[0], number / 30, 100)
    assert recorder.stop() == (tmp_path, []) and (tmp_path / "videos" / "a.mp4").is_file()


def test_a_folder_that_the_system_refuses_is_named(tmp_path, jumping_clock):
    with pytest.raises(InputError, match="cannot be written"):
        Recorder(fed_by_hand(jumping_clock, "a"), tmp_path / ("long" * 99), Settings())


def test_nothing_is_replaced_and_an_empty_recording_leaves_nothing(tmp_path, jumping_clock):
    rig = fed_by_hand(jumping_clock, "a")
    with pytest.raises(InputError, match="nothing was recorded"):
        Recorder(rig, tmp_path / "new", Settings()).stop()
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine.txt").touch()
    with pytest.raises(InputError, match="replaces nothing"):
        Recorder(rig, tmp_path, Settings())


_CUT_OFF = """
import os, sys, time, av, numpy as np
from pathlib import Path
from quadrig.capture.footage import Frame
from quadrig.settings import Settings
from quadrig.streams import clock, recorder, rig, source
folder, fault, camera = Path(sys.argv[1]), sys.argv[2], source.Source("a", clock.Clock())
recording = recorder.Recorder(rig.Rig([(None, [camera])], camera.clock), folder, Settings())
if fault == "full":
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
for number in range(300):
    noise = np.random.default_rng(number).integers(0, 255, (48, 64, 3), np.uint8)
    camera.deliver(source.Picture(Frame(number / 30, av.VideoFrame.from_ndarray(noise, "rgb24"), 0), 0))
video = folder / "videos" / "a.mp4"
while not (recording.failure or (fault == "crash" and video.exists() and video.stat().st_size > 100_000)):
    time.sleep(0.001)
os._exit(1) if fault == "crash" else print(*recording.stop()[1])
"""


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["crash", "full"])
def test_a_crash_or_a_full_disk_leaves_a_take_that_plays(tmp_path, fault):
    if fault == "full":
        pytest.importorskip("resource")
    run = subprocess.run([sys.executable, "-c", _CUT_OFF, tmp_path, fault], capture_output=True, text=True, timeout=120)
    assert (run.stderr, "what came before is kept" in run.stdout) == ("", fault == "full")
    video = read_take(tmp_path).views[0].video
    assert video.fps == pytest.approx(30) and len(list(video.frames())) >= max(30, len(video.times) - 1)
