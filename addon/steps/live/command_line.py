"""The Live step's choices, as the words and the environment of `quadrig live`."""

import os
import re
from itertools import count
from pathlib import Path

import bpy

from quadrig.core.errors import InputError
from quadrig.formats.take.settings_file import take_of
from quadrig.settings import LIVE_SETTINGS, OPTIONS
from quadrig.streams.addresses import FROM_ENVIRONMENT, MASK

from ...scene import takes
from ...ui import track_options
from . import passwords
from .properties import LiveSource, LiveState

OFFERED = [name for name in LIVE_SETTINGS if name != "offsets" and not OPTIONS[name].clicks]
"""The settings that the panel offers. Nothing can be clicked before it is filmed, and each source has its own delay."""


def needs_network(live: LiveState) -> bool:
    """Whether a stream would be read, or poses sent."""
    return bool(live.vmc.strip() or (live.input == "CAMERAS" and any(each.is_stream for each in live.sources)))


def arguments(scene: bpy.types.Scene) -> tuple[list[str], dict[str, str]]:
    """Addresses go in variables, since any user of the computer can read a command line."""
    live, variables = scene.quadrig.live, {}
    words = ["live", "--commands", *track_options.flags(live.options, live.options.method, Path.cwd())]
    words += [f"--vmc={live.vmc.strip()}"] * bool(live.vmc.strip())
    if live.input == "REPLAY":
        return [*words, str(_replayed(scene))], {}
    sources = []
    for number, source in enumerate(live.sources, start=1):
        if not re.fullmatch(r"\w[\w .-]*", name := source.name.strip()):
            raise InputError(f"Source {number}", "its name cannot be a file's", "Use letters and digits, as in cam1")
        variables[variable := f"QUADRIG_SOURCE_{number}"] = _location(source)
        sources.append(f"{name}={FROM_ENVIRONMENT}{variable}")
        words += [f"--offset={name}={source.delay / 1000:.3f}"] * bool(source.delay)
    return [*words, *sources], variables


def new_take_folder(live: LiveState) -> Path:
    """The first of take-001, take-002 ... that is free."""
    home = Path(bpy.data.filepath).parent / "takes" if bpy.data.filepath else Path.home() / "Quadrig takes"
    if live.folder and (bpy.data.filepath or not live.folder.startswith("//")):
        home = Path(bpy.path.abspath(live.folder)).absolute()
    return next(folder for number in count(1) if not os.path.lexists(folder := home / f"take-{number:03}"))


def _replayed(scene: bpy.types.Scene) -> Path:
    chosen = scene.quadrig.live.take
    take = take_of(Path(bpy.path.abspath(chosen)).absolute()) if chosen else takes.folder(scene)
    if not take.exists():
        raise InputError(take, "there is no such take", "Choose the folder of one to replay")
    return take


def _location(source: LiveSource) -> str:
    location = passwords.recall(source.masked_address) if source.is_stream else source.webcam.strip()
    if location is None:
        raise InputError(source.name, "its password is not saved in the .blend", f"Type it again in place of {MASK}")
    if not location:
        raise InputError(source.name, "it is empty", "Give its webcam or address, or remove it")
    return str(location)
