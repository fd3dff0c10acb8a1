"""The libraries that the engine loads, and what to tell a user when one will not load."""

import os
import platform
import re
import sys

from quadrig.core.errors import InputError

TITLES = {
    "numpy": "NumPy",
    "scipy": "SciPy",
    "cv2": "OpenCV",
    "av": "PyAV",
    "llvmlite": "llvmlite",
    "numba": "Numba",
    "ai_edge_litert": "LiteRT",
    "flatbuffers": "FlatBuffers",
    "platformdirs": "platformdirs",
    "pythonosc": "python-osc",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
    "yaml": "PyYAML",
}
"""Each library's name, by the name that it is imported under."""
RUNTIME = "QUADRIG_CPP_RUNTIME"
"""The variable that names a folder of Microsoft's C++ runtime, which Numba and LiteRT need on Windows."""
OLDEST_MACOS = (15, 2)
"""What LiteRT's binaries declare, though its wheel's name says 12."""

_NAMES = "|".join(TITLES)
_ABSENT = re.compile(rf"^ModuleNotFoundError: No module named '({_NAMES})\b", re.MULTILINE)
# A library's file that was being imported, as in a traceback or in `faulthandler`'s account of a crash.
_FILE = rf".*[\\/]({_NAMES})(?:[\\/](?!.*quadrig).*|\.py)"  # none of ours, under a folder that has a library's name
_IMPORTING = re.compile(rf'^ *File "{_FILE}", line \d+,? in <module>', re.MULTILINE)
_REASON = re.compile(r"^(?:[\w.]*(?:Error|Exception)|Fatal Python error|Windows fatal exception):\s*(.+)", re.MULTILINE)
_CRASHED_THREAD = re.compile(r"^Current thread .*(?:\n *File .*)*", re.MULTILINE)


def find_runtime() -> None:
    """Let libraries find the add-on's C++ runtime. Windows then prefers it to its own, which may be too old."""
    if sys.platform == "win32" and os.path.isdir(folder := os.environ.get(RUNTIME, "")):  # noqa: PTH112  ("" is none)
        os.add_dll_directory(folder)


def load_failure(log: str) -> InputError | None:
    """The error to show, if a traceback or a process's `log` tells of a library that failed as it was loaded."""
    log = log.replace("\r\n", "\n")
    if crashed := _CRASHED_THREAD.findall(log):
        culprits = _IMPORTING.findall(crashed[-1])[:1]  # the innermost call comes first
    else:
        last = log.rpartition("Traceback (most recent call last)")[2]
        culprits = _ABSENT.findall(last) or _IMPORTING.findall(last)
    if not culprits:
        return None
    title, reason = TITLES[culprits[-1]], last_reason(log) or "no reason given"
    cause = f"this library {'crashed as it was' if crashed else 'could not be'} loaded ({reason})"
    return InputError(title, cause, remedy(title, reason))


def last_reason(log: str) -> str:
    """The first line of the last exception or crash in a `log`, if there is one."""
    return "".join(_REASON.findall(log)[-1:]).strip().rstrip(".")


def remedy(title: str, reason: str) -> str:
    """What to do about the library of that `title`, which failed for that `reason`."""
    reason = reason.lower()
    again = (
        "In Blender, remove Quadrig, restart, and install the zip for your Blender and system again; "
        "outside it, install Quadrig again in a new virtual environment"
    )
    if "no module named" in reason:
        return again
    if "illegal instruction" in reason or "0xc000001d" in reason:
        return "This processor lacks instructions that it needs, so use a newer computer"
    if "numpy" in reason:
        return f"It does not suit this NumPy, which another add-on or package may have replaced. {again}"
    if "application control" in reason or "system policy" in reason:
        return "The system's security settings blocked it. Allow it there, or ask whoever manages this computer"
    if "glibc" in reason:
        return "It needs glibc 2.28 or later, so update your Linux"
    if sys.platform == "darwin" and title == "LiteRT" and _macos() < OLDEST_MACOS:
        return "Update macOS to {}.{} or later, or track with a method that needs no detector".format(*OLDEST_MACOS)
    if sys.platform == "win32" and title in ("Numba", "llvmlite", "LiteRT"):
        return (
            "Install the latest Microsoft Visual C++ Redistributable (x64), from Microsoft's site. "
            f"If that does not help, a file is damaged or was removed by an antivirus. {again}"
        )
    return again


def _macos() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", platform.mac_ver()[0])))
