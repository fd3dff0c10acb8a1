"""Write motion in the formats that other programs read."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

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

_WRITERS: dict[str, Callable[[Any, Path], None]] = {
    ".npz": write_result,
    ".bvh": lambda content, path: write_bvh(motion_of(content), path),
    ".trc": lambda content, path: write_trc(joints_of(motion_of(content)), path),
}
_THROUGH_BLENDER = (".fbx", ".glb")


def export(source: Result | AnyPath, *outputs: AnyPath, progress: Progress = silent) -> None:
    """Write a result, or a `.npz` or `.bvh` file, to each output in the format of its ending: all of them, or none."""
    paths = [Path(output) for output in outputs]
    check_exports(paths, [] if isinstance(source, Result) else [Path(source)])
    content = load_any(source)
    for path in paths:
        if path.suffix.lower() == ".npz" and not isinstance(content, Result):
            raise InputError(path, "a BVH has no body or cameras to make a result of", "Choose another format")
    with staging(paths) as drafts:
        write_exports(content, drafts, progress)


def check_exports(paths: Iterable[Path], inputs: Collection[Path] = ()) -> None:
    """Refuse now what `export` could not write later."""
    for path in paths:
        check_output(path, (*_WRITERS, *_THROUGH_BLENDER), inputs)
        if path.suffix.lower() in _THROUGH_BLENDER:
            through_blender.require_blender(path)


def write_exports(content: Result | Clip, drafts: Mapping[Path, Path], progress: Progress = silent) -> None:
    """Fill the draft of each checked output."""
    for done, (output, draft) in enumerate(drafts.items()):
        progress("Writing", done, len(drafts))
        if output.suffix.lower() in _THROUGH_BLENDER:
            _write_scene(content, output.stem, draft)
        else:
            _WRITERS[output.suffix.lower()](content, draft)
    if drafts:
        progress("Writing", len(drafts), len(drafts))


def _write_scene(content: Result | Clip, name: str, path: Path) -> None:
    """Blender gets its source under the output's `name`, since it names what it builds after the file."""
    with tempfile.TemporaryDirectory(prefix="quadrig-") as scratch:
        source = Path(scratch, name + (".npz" if isinstance(content, Result) else ".bvh"))
        _WRITERS[source.suffix](content, source)
        through_blender.write_scene(source, path)
