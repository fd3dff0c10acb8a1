"""Build the Blender extension: a zip for each platform and Python in dist/, with all that it needs inside."""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent

PLATFORMS = {
    "windows-x64": ["win_amd64"],
    "macos-arm64": ["macosx_14_0_arm64"],
    "linux-x64": [f"manylinux_2_{minor}_x86_64" for minor in range(28, 16, -1)] + ["manylinux2014_x86_64"],
}
"""Blender's name for each platform, and the wheels that run there. Blender itself needs glibc 2.28."""

BLENDERS = {
    "3.11": ("4.2-to-5.0", {"blender_version_min": "4.2.0", "blender_version_max": "5.1.0"}),
    "3.13": ("5.1-and-later", {"blender_version_min": "5.1.0"}),
}
"""The Blenders that have each Python: as the zip's name says it, and as the manifest does, whose maximum is exclusive.

One zip cannot serve both, since Blender 4.2.0 installs every wheel, whatever Python it is for.
"""

_FOR_BOTH = (
    "ai-edge-litert==2.4.1", "av==18.1.1", "backports.strenum==1.2.8", "flatbuffers==26.12.11", "llvmlite==0.50.0",
    "numba==0.68.1", "opencv-python-headless==4.11.0.86", "platformdirs==4.15.1", "protobuf==7.37.1", "tqdm==4.70.2",
    "typing-extensions==4.16.0", "python-osc==1.10.2", "pyyaml==6.0.5", "threadpoolctl==3.8.0",
)  # fmt: skip
LIBRARIES = {
    # Blender 4.2's numpy 1.24 rules out later releases of these two, but for SciPy 1.15, which macOS 27 refuses.
    "3.11": (*_FOR_BOTH, "ml-dtypes==0.5.4", "scipy==1.14.1"),
    "3.13": (*_FOR_BOTH, "ml-dtypes==0.7.0", "scipy==1.18.1"),
}
"""All that the engine needs on each Python, but for numpy, which would replace Blender's own.

They are listed in full because pip resolves dependencies for the machine that it runs on, not for the target.
"""

_WINDOWS_ONLY = ("colorama==0.4.6",)  # tqdm's
_RUNTIME = "msvc-runtime==14.44.35112"  # no older than the compiler that built Numba and LiteRT
_RUNTIME_FILES = ("msvcp140.dll", "vcruntime140_1.dll", "vcruntime140_threads.dll", "LICENSE")
_RUNTIME_TERMS = (
    "The Windows zip holds Microsoft's C++ runtime. Only a holder of a Visual Studio licence may give it to others; "
    "anyone else who publishes the zip must build it with --no-runtime."
)
_HOSTS = {("Windows", "AMD64"): "windows-x64", ("Darwin", "arm64"): "macos-arm64", ("Linux", "x86_64"): "linux-x64"}
_SOURCES = ("pyproject.toml", "README.md", "LICENSE", "LICENSES", "engine")
_LEFT_OUT = shutil.ignore_patterns("__pycache__", "*.egg-info", ".*")


def build(target: str, python: str, output: Path, *, any_blender: bool = False, runtime: bool = True) -> Path:
    """Build the zip for one platform and Python in the folder `output`, which also keeps the downloads."""
    blenders, limits = (f"with-python-{python}", {}) if any_blender else BLENDERS[python]
    windows, downloads = target.startswith("windows"), output / "downloads"
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(shutil.copytree(ROOT / "addon", Path(scratch, "stage"), ignore=_LEFT_OUT))
        _add_sample(stage / "samples" / "balance")
        _add_models(stage / "models")
        _add_wheels([*LIBRARIES[python], *_WINDOWS_ONLY * windows], target, python, downloads, stage / "wheels")
        _name_for(python, stage / "wheels")
        _add_engine(Path(scratch, "source"), stage / "wheels")
        if windows and runtime:
            _add_wheels([_RUNTIME], target, python, downloads, Path(scratch, "runtime"))
            _add_runtime(next(Path(scratch, "runtime").iterdir()), stage / "runtime")
        _copy(["LICENSE", "LICENSES"], stage)
        wheels = sorted(f"./wheels/{wheel.name}" for wheel in (stage / "wheels").iterdir())
        version = _complete_manifest(stage, {"platforms": [target], "wheels": wheels, **limits})
        output.mkdir(parents=True, exist_ok=True)
        path = output / f"quadrig-{version}-blender-{blenders}-{target}.zip"
        _pack(stage, path)
    return path


def _add_sample(folder: Path) -> None:
    from quadrig.formats.take import demo_take

    take = demo_take.fetched()
    for member in demo_take.FOOTAGE.members:  # not the whole folder, in which tracking may have saved something
        (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(take / member.name, folder / member.name)
    (folder.parent / "NOTICE.txt").write_text(f"{demo_take.CREDIT}\n")


def _add_models(folder: Path) -> None:
    from quadrig.detectors.models import HAND_MODELS, model_paths

    folder.mkdir()
    for model in (*model_paths(), *model_paths(models=HAND_MODELS)):
        shutil.copy(model, folder)
    (folder / "NOTICE.txt").write_text("These are MediaPipe's models, by Google, under the Apache License 2.0.\n")


def _add_wheels(requirements: list[str], target: str, python: str, downloads: Path, folder: Path) -> None:
    """Copy wheels to `folder` from `downloads`, which is filled first if it lacks any."""
    tags = [f"--platform={tag}" for tag in PLATFORMS[target]]
    command = ["download", "--no-deps", "--only-binary=:all:", f"--python-version={python}", *tags, *requirements]
    offline = [*command, "--no-index", f"--find-links={downloads}", f"--dest={folder}"]
    if not _pip(*offline, required=False):
        _pip(*command, f"--dest={downloads}")
        _pip(*offline)


def _name_for(python: str, folder: Path) -> None:
    """Name each stable-ABI wheel as if it were for this Python alone, or Blender 4.3.0 would skip it."""
    tag = f"cp{python.replace('.', '')}"
    for wheel in list(folder.glob("*-abi3-*.whl")):
        wheel.rename(wheel.with_name(re.sub(r"-cp\d+-abi3-", f"-{tag}-{tag}-", wheel.name)))


def _add_runtime(wheel: Path, folder: Path) -> None:
    """Blender would unpack that wheel where no library looks, so its files are carried loose, unchanged."""
    folder.mkdir()
    with zipfile.ZipFile(wheel) as archive:
        members = {Path(name).name: name for name in archive.namelist()}
        for name in _RUNTIME_FILES:
            (folder / name).write_bytes(archive.read(members[name]))
    notice = "This is Microsoft's Visual C++ runtime, under Microsoft's terms (see LICENSE) and not Quadrig's.\n"
    (folder / "NOTICE.txt").write_text(notice)


def _complete_manifest(stage: Path, fields: dict[str, object]) -> str:
    """Set those fields, and give the add-on's version."""
    path = stage / "blender_manifest.toml"
    kept = [line for line in path.read_text("utf-8").splitlines() if line.partition(" = ")[0] not in fields]
    text = "\n".join([*(f"{name} = {json.dumps(value, indent=2)}" for name, value in fields.items()), *kept, ""])
    path.write_text(text, "utf-8")
    return str(tomllib.loads(text)["version"])


def _add_engine(source: Path, folder: Path) -> None:
    """The project's wheel, built from a copy so that nothing stale gets in and the checkout stays clean.

    Its version ends in a hash of the code, since Blender keeps an installed wheel whose version is the same.
    """
    from quadrig.core.cache import version_of

    _copy([*_SOURCES, "addon"], source)
    project = source / "pyproject.toml"
    text = re.sub(r'(?m)^(version = "[^"]+)', rf"\g<1>+{version_of(source)[:8]}", project.read_text("utf-8"))
    project.write_text(text, "utf-8")
    _pip("wheel", "--no-deps", f"--wheel-dir={folder}", str(source))


def _copy(names: list[str], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name in names:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=_LEFT_OUT)
        elif (ROOT / name).is_file():
            shutil.copy(ROOT / name, folder)


def _pack(stage: Path, path: Path) -> None:
    from quadrig.core.atomic import replacing

    with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for file in sorted(filter(Path.is_file, stage.rglob("*"))):
            method = zipfile.ZIP_STORED if file.suffix == ".whl" else zipfile.ZIP_DEFLATED
            archive.write(file, file.relative_to(stage).as_posix(), method)


def _pip(*arguments: str, required: bool = True) -> bool:
    run = subprocess.run([sys.executable, "-m", "pip", *arguments, "--quiet"], capture_output=True, text=True)
    if run.returncode and required:
        sys.exit(f"{run.stderr}\npip {arguments[0]} failed. Building needs pip and a connection to its package index.")
    return not run.returncode


def main() -> None:
    """Build what the command line asks for."""
    sys.path.insert(0, str(ROOT / "engine"))  # what this script takes from the engine needs no library
    from quadrig.core.errors import InputError

    if not find_spec("platformdirs"):  # a bare Python cannot find the user's cache folder
        os.environ.setdefault("QUADRIG_CACHE", str(ROOT / "build" / "cache"))
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--platform", action="append", choices=[*PLATFORMS, "all"], help="default: this machine's")
    add(
        "--python", action="append", choices=BLENDERS, help="3.11 for Blender 4.2 to 5.0, 3.13 for later; default: both"
    )
    add("--any-blender", action="store_true", help="for a Linux distribution's Blender, which has the system's Python")
    add("--no-runtime", dest="runtime", action="store_false", help="leave Microsoft's C++ runtime out")
    add("-o", "--output", type=Path, default=ROOT / "dist", help="the folder for the zips")
    chosen = parser.parse_args()
    targets = chosen.platform or [_HOSTS.get((platform.system(), platform.machine()))]
    if None in targets:
        parser.error("there is no build for this kind of machine; choose one with --platform")
    try:
        for target in PLATFORMS if "all" in targets else targets:
            for python in chosen.python or BLENDERS:
                path = build(target, python, chosen.output, any_blender=chosen.any_blender, runtime=chosen.runtime)
                print(f"{path} ({path.stat().st_size / 1e6:.0f} MB)")
            if target.startswith("windows") and chosen.runtime:
                print(_RUNTIME_TERMS)
    except InputError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
