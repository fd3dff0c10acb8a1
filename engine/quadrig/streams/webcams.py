"""This computer's webcams, through FFmpeg's capture device for each system."""

import re
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import av

from quadrig.core.errors import InputError
from quadrig.streams.receiver import QUICK_START

_DEVICE = {"win32": "dshow", "darwin": "avfoundation"}.get(sys.platform, "v4l2")
_OPTIONS = {
    # Its default buffer holds one large picture. Virtual cameras' own timestamps are often wrong.
    "dshow": ({"rtbufsize": "64M", "use_video_device_timestamps": "0"},),
    "avfoundation": ({"pixel_format": "nv12"},),  # it falls back to a format that the camera has
    "v4l2": ({"input_format": "mjpeg"}, {}),  # uncompressed 720p gets about 10 fps through USB 2
}
_SIZES = ("1280x720", "640x480", "")  # the first that the camera has; the last is its own choice
_RATES = ("30", "25", "")  # AVFoundation's default is 29.97, which most cameras refuse
_SIZED = re.compile(r"(.+?)\s*@\s*(\d+x\d+)")
_SCREEN = re.compile(r"Capture screen \d+")  # AVFoundation lists screens among cameras
_LINUX_NODES = Path("/sys/class/video4linux")
_NON_BLOCKING = 0x4  # FFmpeg's flag
_PERMISSION = {
    "dshow": "allow desktop apps to use the camera in Windows' privacy settings",
    "avfoundation": "allow Blender or the terminal to use the camera in System Settings, under Privacy & Security",
    "v4l2": "check that you are in the group video",
}
_listing = threading.Lock()  # on macOS, PyAV lists by changing FFmpeg's log level


@dataclass(frozen=True)
class Webcam:
    name: str  # the system's, with a number after it if several share that
    identifier: str  # as FFmpeg lists it
    size: str = ""  # WIDTHxHEIGHT, if the user chose one

    def open(self) -> av.container.InputContainer:
        """It is looked up again, since one that is plugged back in may get another identifier."""
        found = [each.identifier for each in list_webcams() if each.name == self.name]
        if not found:
            raise FileNotFoundError(self.name)
        path = {"dshow": "video={}", "avfoundation": "{}:none"}.get(_DEVICE, "{}").format(found[0])
        for mode in self._modes():
            with suppress(av.FFmpegError):
                container = av.open(path, "r", format=_DEVICE, container_options=QUICK_START | mode)
                container.flags |= _NON_BLOCKING  # or DirectShow waits for ever on a silent camera
                return container
        raise OSError(self.name)

    def explain(self, error: Exception) -> str:
        if isinstance(error, FileNotFoundError):
            return f"{self.name} is not connected. Plug it in again, with any other webcam of its model."
        return (
            f"{self.name} gives no picture{f' at {self.size}' * bool(self.size)}. Close other programs that use it, "
            f"give it a USB port of its own, and {_PERMISSION[_DEVICE]}."
        )

    def _modes(self) -> Iterator[dict[str, str]]:
        for size in (self.size,) if self.size else _SIZES:
            for rate in _RATES:
                wanted = {key: value for key, value in (("video_size", size), ("framerate", rate)) if value}
                yield from (options | wanted for options in _OPTIONS[_DEVICE])


def list_webcams() -> list[Webcam]:
    """Webcams of one model are named "1 of 2" and so on: if one is unplugged, no other can be taken for it."""
    try:
        with _listing:
            listed = av.enumerate_input_devices(_DEVICE)
    except (av.FFmpegError, OSError):  # DirectShow's answer when there are none
        return []
    cameras = sorted(filter(_is_camera, listed), key=_place)
    totals, seen, webcams = Counter(each.description for each in cameras), Counter[str](), []
    for camera in cameras:
        model = camera.description
        seen[model] += 1
        webcams.append(Webcam(model + f" ({seen[model]} of {totals[model]})" * (totals[model] > 1), camera.name))
    return webcams


def find_webcam(source: str, camera: str) -> Webcam:
    """The webcam with that name or identifier, or with that in its name. `@WIDTHxHEIGHT` may follow."""
    wanted, size = sized.groups() if (sized := _SIZED.fullmatch(source)) else (source, "")
    webcams = list_webcams()
    found = [each for each in webcams if wanted in (each.name, each.identifier)]
    found = found or [each for each in webcams if wanted and wanted.casefold() in each.name.casefold()]
    if len(found) == 1:
        return replace(found[0], size=size)
    if found:
        raise InputError(wanted, "several webcams have that in their name", f"Choose from {_names(found)}")
    subject = camera if re.search("[@=]", wanted) or not wanted else wanted  # a mistyped address may hold a password
    known = f"The webcams are {_names(webcams)}" if webcams else "This computer has no webcam"
    cause = "there is no such webcam or take, and it is no stream's address"
    raise InputError(subject, cause, f"{known}; an address starts with rtsp:// or http://")


def _names(webcams: list[Webcam]) -> str:
    return ", ".join(f'"{each.name}"' for each in webcams)


def _is_camera(listed: av.DeviceInfo) -> bool:
    if _DEVICE != "v4l2":
        return "video" in listed.media_types and not _SCREEN.fullmatch(listed.description)
    try:  # a USB camera has a second node, for metadata
        return (_LINUX_NODES / Path(listed.name).name / "index").read_text().strip() == "0"
    except OSError:
        return True


def _place(listed: av.DeviceInfo) -> str:
    """What orders the webcams: their USB ports, where the system tells."""
    return str((_LINUX_NODES / Path(listed.name).name).resolve()) if _DEVICE == "v4l2" else listed.name
