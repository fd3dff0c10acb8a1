"""No webcam is at hand, so FFmpeg's test pattern stands in for one, under each system's way of listing it."""

import av
import pytest

from quadrig.core.errors import InputError
from quadrig.settings import Settings
from quadrig.streams import webcams
from quadrig.streams.opening import open_rig
from quadrig.streams.webcams import find_webcam, list_webcams

LISTED = {
    "dshow": [("@device_pnp_b", "C920", "video"), ("@device_pnp_a", "C920", "video"), ("@device_cm", "Mic", "audio")],
    "avfoundation": [
        ("0", "C920", "video"),
        ("1", "C920", "video"),
        ("2", "Capture screen 0", "video"),
        ("0", "Mic", "audio"),
    ],
    "v4l2": [(f"/dev/video{number}", "C920", "") for number in (3, 1, 2, 0)],
}


@pytest.fixture(params=LISTED)
def plugged(request, monkeypatch, tmp_path):
    devices = [av.DeviceInfo(name, model, False, [kind]) for name, model, kind in LISTED[request.param]]
    for number in range(4):
        (tmp_path / f"video{number}").mkdir()
        (tmp_path / f"video{number}" / "index").write_text(f"{number % 2}\n")
    monkeypatch.setattr(webcams, "_LINUX_NODES", tmp_path)
    monkeypatch.setattr(webcams, "_DEVICE", request.param)
    monkeypatch.setattr(av, "enumerate_input_devices", lambda device: devices)
    return devices


def test_this_systems_capture_device_is_in_pyav():
    assert av.ContainerFormat(webcams._DEVICE).is_input


def test_only_cameras_are_listed_and_twins_are_told_apart(plugged):
    assert [each.name for each in list_webcams()] == ["C920 (1 of 2)", "C920 (2 of 2)"]
    assert find_webcam("2 of", "cam1") == list_webcams()[1]
    with pytest.raises(InputError, match="several webcams"):
        find_webcam("c920", "cam1")
    with pytest.raises(InputError, match=r'no such webcam.*"C920 \(1 of 2\)"'):
        find_webcam("Brio", "cam1")


def test_a_twin_is_never_opened_in_place_of_one_that_was_unplugged(plugged):
    first = list_webcams()[0]
    plugged[:] = [each for each in plugged if each.name != first.identifier]
    with pytest.raises(FileNotFoundError) as raised:
        first.open()
    assert "not connected" in first.explain(raised.value)


@pytest.mark.parametrize(("asked", "tried"), [("", {"1280x720", "640x480"}), ("@640x480", {"640x480"})])
def test_a_webcam_is_opened_in_the_best_mode_that_it_has(plugged, asked, tried, monkeypatch, wait_for):
    real_open, calls = av.open, []

    def only_vga(path, mode, format, container_options):
        calls.append((format, path, container_options["video_size"]))
        if (container_options["video_size"], container_options.get("framerate")) != ("640x480", "30"):
            raise av.error.OSError(5, "Input/output error")
        return real_open("testsrc=size=64x48:rate=30,realtime,format=yuyv422", format="lavfi")

    monkeypatch.setattr(av, "open", only_vga)
    with open_rig([f"C920 (2 of 2){asked}"], Settings(), lambda *_: None) as rig:
        wait_for(lambda: rig.ended or rig.sources[0].newest)
    assert rig.sources[0].newest.frame.rgb().std() > 50
    assert calls[-1][:2] in {("dshow", "video=@device_pnp_b"), ("avfoundation", "1:none"), ("v4l2", "/dev/video2")}
    assert {size for *_, size in calls} == tried
