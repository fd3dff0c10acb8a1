"""The engine's messages in the panel's words. The engine names flags and commands; Blender's user sees controls."""

import re

from quadrig.settings import OPTIONS, flags_of

_SETTINGS = {flag: name for name in OPTIONS for flag in flags_of(name)}
# The flags whose control is not simply named after them.
_CONTROLS = {"--rig": "Character", "--intrinsics": "Known Lenses", "--preset": "Engine", "--upper": "Upper Body"}
_BUTTONS = {
    "calibrate --height": "Save Cameras as Calibration",
    "calibrate --print": "Save Printable Board",
    "calibrate": "Calibrate from Board",
    "doctor": "Check Installation, in the add-on's preferences",
    "hull": "Update Hull and Masks",
    "inspect": "Timing and Coverage",
    "repair": "Solve Range",
}
_SPELLINGS = {"Fps": "FPS", "Ik": "IK", "Fk": "FK", "Vmc": "VMC"}
_COMMAND_OR_FLAG = re.compile(r"`quadrig (?P<command>[^`]*)`|(?<![^\s(`])`?(?P<flag>--[a-z][a-z-]*)`?(?P<value> \w+)?")


def label(name: str) -> str:
    """The label of the control for a setting, such as `keypoint_fps`."""
    return " ".join(_SPELLINGS.get(word, word) for word in name.title().split("_"))


def for_panel(message: str) -> str:
    """A message with each flag and command replaced by the control that stands for it."""
    subject, colon, rest = message.partition(": ")
    if colon and subject in OPTIONS:  # how the engine refuses a setting's value
        message = f"{label(subject)}: {rest}"
    return _COMMAND_OR_FLAG.sub(lambda found: _button(found) if found["command"] else _control(found), message)


def _button(found: re.Match[str]) -> str:
    return next((button for start, button in _BUTTONS.items() if found["command"].startswith(start)), found[0])


def _control(found: re.Match[str]) -> str:
    flag, value = found["flag"], found["value"] or ""
    if flag.startswith("--no-"):
        return f"{label(flag[5:].replace('-', '_'))} off{value}"
    name = _SETTINGS.get(flag, flag[2:].replace("-", "_"))
    if name in OPTIONS and value[1:] in OPTIONS[name].choices:
        return f"{label(name)}:{value.title()}"
    return _CONTROLS.get(flag, label(name)) + value
