"""The Live step with the real engine. Blender runs no timers in the background, so the tests call the session's."""

import socket
import time
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import psutil
import pytest


@pytest.fixture
def session(bpy):
    module = import_module("quadrig_blender.steps.live.session")
    yield module
    module.abandon()


@pytest.fixture
def run_until(session):
    def run(condition):
        deadline = time.monotonic() + 900  # the first run compiles the solver
        while not condition():
            assert session.current() and time.monotonic() < deadline
            session.tick()
            time.sleep(0.02)

    return run


@pytest.fixture
def online(bpy):
    system = bpy.context.preferences.system
    system.use_online_access = True
    yield system
    system.use_online_access = False


@pytest.fixture
def silent_stream(bpy):
    """A source whose address has a password, and a port of the test's own at which nobody answers."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        bpy.ops.quadrig.add_stream()
        source = bpy.context.scene.quadrig.live.sources[0]
        source.address = f"rtsp://me:hunter2@127.0.0.1:{held.getsockname()[1]}/live"
        yield source


def test_a_replay_moves_an_armature_and_its_recording_becomes_the_take(
    bpy, session, run_until, shared, models, tmp_path
):
    state, live, hips, cameras = bpy.context.scene.quadrig, bpy.context.scene.quadrig.live, [], {}
    live.input, live.take, live.folder, live.countdown = "REPLAY", str(shared / "takes/walk"), str(tmp_path), 0
    (tmp_path / "take-001").mkdir()
    bpy.ops.quadrig.start_live()
    bpy.ops.quadrig.record()
    assert not bpy.ops.quadrig.record.poll() and not bpy.ops.quadrig.import_take.poll()

    def watch():
        if armature := bpy.data.objects.get("Quadrig Live"):
            bpy.context.view_layer.update()
            hips.append(armature.pose.bones["Hips"].head.copy())
            if len(hips) == 1:
                bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "meanwhile.blend"), copy=True)
        for name in ("cam1", "cam4"):
            if name not in cameras and (icon := session.thumbnails.of(name)):
                cameras[name] = tuple(icon.image_size), len(set(icon.image_pixels[:]))
        return not session.current()

    run_until(watch)
    assert np.linalg.norm(np.ptp(hips, axis=0)) > 0.3 and 0.8 < np.median(hips, axis=0)[2] < 1.1
    assert [size for size, colours in cameras.values() if colours > 100] == [(160, 120)] * 2
    assert (state.take, state.camera_count, state.keeps_scene) == (str(tmp_path / "take-002"), 4, False)
    assert not bpy.data.armatures and bpy.ops.quadrig.track.poll()
    assert {clip.frame_duration for clip in bpy.data.movieclips} == {state.collection.quadrig.frames}
    with bpy.data.libraries.load(str(tmp_path / "meanwhile.blend")) as (saved, _):
        assert not saved.armatures


def test_the_live_motion_can_be_kept(bpy, session, run_until, shared, models, joints_of):
    state, live = bpy.context.scene.quadrig, bpy.context.scene.quadrig.live
    live.input, live.take, live.keep_motion = "REPLAY", str(shared / "takes/walk"), True
    bpy.ops.quadrig.start_live()
    run_until(lambda: not session.current())
    assert (live.error, state.rig.name, len(bpy.data.armatures)) == ("", "live", 1)
    first, last = joints_of(state.rig, [1, state.rig.data.quadrig.frames])
    assert np.linalg.norm(last[0] - first[0]) > 0.3


def test_streams_and_vmc_need_online_access(bpy, session, silent_stream, online, run_until):
    live = bpy.context.scene.quadrig.live
    bpy.ops.quadrig.start_live()
    online.use_online_access = False
    run_until(lambda: not session.current())
    assert "Allow Online Access" in live.error
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        bpy.ops.quadrig.start_live()
    live.input, live.take = "REPLAY", "anywhere"
    assert bpy.ops.quadrig.start_live.poll()
    live.vmc = "anywhere"
    assert not bpy.ops.quadrig.start_live.poll()


def test_a_password_reaches_no_command_line_message_or_blend(bpy, session, silent_stream, online, run_until, tmp_path):
    live = bpy.context.scene.quadrig.live
    silent_stream.address = silent_stream.address.replace("/live", "/other")
    bpy.ops.quadrig.start_live()
    engine = psutil.Process(session.current().job.process.pid)
    run_until(lambda: live.notes)
    assert "hunter2@" in engine.environ()["QUADRIG_SOURCE_1"] and "hunter2" not in str(engine.cmdline())
    assert "cam1" in live.notes[0].name and "sends no video" in live.notes[0].name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "live.blend"), compress=False)
    saved = (tmp_path / "live.blend").read_bytes()
    assert b"me:***@127.0.0.1" in saved and b"hunter2" not in saved

    live.countdown = 0
    bpy.context.scene.quadrig.live.folder = str(tmp_path)
    bpy.ops.quadrig.record()
    run_until(lambda: session.current().recorded_time)
    bpy.ops.quadrig.stop_recording()
    run_until(lambda: live.error)
    assert "nothing was recorded" in live.error and bpy.ops.quadrig.record.poll()

    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "live.blend"))
    assert not session.current() and not engine.is_running()
    session.command_line.passwords._addresses.clear()  # as in a new run of Blender
    with pytest.raises(RuntimeError, match="Type it again"):
        bpy.ops.quadrig.start_live()


def test_an_address_in_a_webcams_field_makes_it_a_stream(bpy):
    source = bpy.context.scene.quadrig.live.sources.add()
    source.webcam = "C920@640x480"
    assert (source.is_stream, source.webcam) == (False, "C920@640x480")
    source.webcam = "rtsp://me:hunter2@cam.invalid/live"
    assert (source.is_stream, source.webcam, source.address) == (True, "", "rtsp://me:***@cam.invalid/live")
    assert not bpy.ops.quadrig.start_live.poll()  # without online access


def test_a_recording_is_pointed_out_if_the_engine_dies(bpy, session, silent_stream, online, run_until, tmp_path):
    live = bpy.context.scene.quadrig.live
    live.countdown, live.folder = 0, str(tmp_path)
    bpy.ops.quadrig.start_live()
    bpy.ops.quadrig.record()
    run_until(lambda: session.current().recorded_time)
    session.current().job.process.kill()
    run_until(lambda: not session.current())
    assert "stopped unexpectedly" in live.error and str(tmp_path / "take-001") in live.notes[-1].name


def test_recording_waits_for_the_countdown_which_can_be_called_off(bpy, session, silent_stream, online, monkeypatch):
    clock, sent = SimpleNamespace(monotonic=lambda: 0.0), []
    monkeypatch.setattr(session, "time", clock)
    bpy.ops.quadrig.start_live()
    running = session.current()
    monkeypatch.setattr(running.job, "send", lambda **command: sent.append(command["command"]))
    bpy.ops.quadrig.record()
    bpy.ops.quadrig.stop_recording()
    bpy.ops.quadrig.record()
    shown = []
    for now in (0.1, 1.1, 2.9, 3.0):
        clock.monotonic = lambda now=now: now
        session.tick()
        shown.append((running.countdown, "record" in sent))
    assert shown == [(3, False), (2, False), (1, False), (0, True)]
