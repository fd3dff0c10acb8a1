"""Write motion in the formats that other programs read."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from quadrig.body.clip import Clip
from quadrig.errors import InputError
from quadrig.formats import through_blender
from quadrig.formats.bvh import write_bvh
from quadrig.formats.result_file import write_result
from quadrig.formats.trc import joints_of, write_trc
from quadrig.progress import Progress, silent
from quadrig.result import Result
from quadrig.verbs.load import AnyPath, load_any, motion_of
from quadrig.verbs.outputs import check_output, staging


def export(source: Result | AnyPath, *outputs: AnyPath, progress: Progress = silent) -> None:
    """Write a result, or a `.npz` or `.bvh` file, to each output in the format of its ending: all of them, or none."""
    paths = [Path(output) for output in outputs]
    check_exports(paths, [] if isinstance(source, Result) else [Path(source)])
    content = load_any(source)
    for path in paths:
        if path.suffix.lower() == ".npz" and not isinstance(content, Result):
            raise InputError(path, "a BVH has no body or cameras to make a result of", "Choose another format")
    with staging(paths) as drafts:
        write_exports(content, list(drafts.values()), progress)


def check_exports(paths: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Refuse now what `export` could not write later."""
    for path in paths:
        check_output(path, _WRITERS, inputs)
        if _WRITERS[path.suffix.lower()] is _write_scene:
            through_blender.require_blender(path)


def write_exports(content: Result | Clip, paths: list[Path], progress: Progress = silent) -> None:
    """Write each of the checked paths in turn."""
    for done, path in enumerate(paths):
        progress("Writing", done, len(paths))
        _WRITERS[path.suffix.lower()](content, path)
    if paths:
        progress("Writing", len(paths), len(paths))


def _write_native(content: Result | Clip, path: Path) -> None:
    if isinstance(content, Result):
        write_result(content, path)
    else:
        write_bvh(content, path)


def _write_scene(content: Result | Clip, path: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="quadrig-") as scratch:
        # Blender names the armature and its action after the file that they come from.
        source = Path(scratch, path.name).with_suffix(".npz" if isinstance(content, Result) else ".bvh")
        _write_native(content, source)
        through_blender.write_scene(source, path)


_WRITERS: dict[str, Callable[[Result | Clip, Path], None]] = {
    ".npz": _write_native,
    ".bvh": lambda content, path: write_bvh(motion_of(content), path),
    ".trc": lambda content, path: write_trc(joints_of(motion_of(content)), path),
    ".fbx": _write_scene,
    ".glb": _write_scene,
}
