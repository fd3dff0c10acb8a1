"""From sources as the user names them to a rig."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from quadrig.calibration.sync import synchronise
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.formats.take.folder import read_take
from quadrig.settings import ALL_CAMERAS, NO_CAMERAS, Settings, is_named
from quadrig.streams.addresses import FROM_ENVIRONMENT, is_address
from quadrig.streams.clock import Clock
from quadrig.streams.network import NetworkCamera
from quadrig.streams.receiver import Connectable, Receiver
from quadrig.streams.replay import replay
from quadrig.streams.rig import Rig
from quadrig.streams.source import Source
from quadrig.streams.webcams import Webcam, find_webcam

_NAMED = re.compile(r"(\w[\w .-]*)=(.*)", re.DOTALL)  # the name must also serve for a file


def take_among(sources: Sequence[str]) -> Path | None:
    """The take or video to replay, if that is what is named. Its `take.toml` then holds the settings."""
    takes = [source for source in sources if os.path.isdir(source) or os.path.isfile(source)]  # noqa: PTH112, PTH113
    if takes and len(sources) > 1:
        raise InputError(takes[0], "a take is replayed by itself", "Give either one take, or webcams and streams")
    return Path(takes[0]) if takes else None


def open_rig(sources: Sequence[str], settings: Settings, progress: Progress, clock: Clock | None = None) -> Rig:
    """The rig, not yet started, of one take, or of webcams and addresses: cam1, cam2 ... unless `NAME=` comes first."""
    clock = clock or Clock()
    if path := take_among(sources):
        return replay(synchronise(read_take(path, settings.cameras, settings), settings, progress), clock)
    cameras = _cameras(sources)
    if settings.sync == "sound" and len(cameras) > 1:
        raise InputError("sync", "live cameras give no sound to match", "Choose motion, or give each one's --offset")
    offsets = (offset.rpartition("=") for offset in settings.offsets)
    latencies = {name.strip(): float(seconds.replace(",", ".")) for name, _, seconds in offsets}
    mirrored = [] if settings.mirrored in (None, ALL_CAMERAS, NO_CAMERAS) else str(settings.mirrored).split(",")
    for name in (*(settings.cameras or ()), *latencies, *map(str.strip, mirrored)):
        if name not in cameras:
            raise InputError(name, "no source has that name", f"Choose from {', '.join(cameras)}")
    least = min(latencies.get(name, 0.0) for name in cameras)
    receivers = {
        name: Receiver(cameras[name], is_named(name, settings.mirrored), latencies.get(name, 0.0) - least)
        for name in settings.cameras or cameras
    }
    return Rig([(receiver, [Source(name, clock)]) for name, receiver in receivers.items()], clock)


def _cameras(sources: Sequence[str]) -> dict[str, Connectable]:
    if not sources:
        raise InputError("sources", "none is given", "Give a webcam's name, a stream's address, or a take's folder")
    cameras: dict[str, Connectable] = {}
    for number, source in enumerate(sources, start=1):
        name, given = map(
            str.strip, named.groups() if (named := _NAMED.fullmatch(source)) else (f"cam{number}", source)
        )
        if name.casefold() in map(str.casefold, cameras):
            raise InputError(name, "two sources have that name", "Give each a name of its own")
        given = _from_environment(given)
        camera = NetworkCamera.at(given, name) if is_address(given) else find_webcam(given, name)
        if twins := [other for other, each in cameras.items() if _identity(each) == _identity(camera)]:
            raise InputError(name, f"it is the same camera as {twins[0]}", "Give each camera once")
        cameras[name] = camera
    return cameras


def _identity(camera: Connectable) -> object:
    return camera.name if isinstance(camera, Webcam) else camera


def _from_environment(source: str) -> str:
    if not source.startswith(FROM_ENVIRONMENT):
        return source
    variable = source.removeprefix(FROM_ENVIRONMENT)
    if not (value := os.environ.get(variable, "").strip()):
        subject = source if variable.isidentifier() else FROM_ENVIRONMENT
        raise InputError(subject, "no such environment variable is set", "Set it to the stream's address")
    return value
