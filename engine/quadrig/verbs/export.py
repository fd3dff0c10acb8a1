"""Write motion in the formats that other programs read."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from quadrig.body.clip import Clip
from quadrig.errors import InputError
from quadrig.formats import body_file, through_blender
from quadrig.formats.amc import skeleton_path, write_amc
from quadrig.formats.asf import write_asf
from quadrig.formats.bvh import write_bvh
from quadrig.formats.motion import files_of
from quadrig.formats.result_file import write_result
from quadrig.formats.trc import joints_of, write_trc
from quadrig.progress import Progress, silent
from quadrig.result import Result
from quadrig.verbs.load import AnyPath, load_any, motion_of
from quadrig.verbs.outputs import check_output, staging

_WRITERS: dict[str, Callable[[Any, Path], None]] = {
    ".npz": write_result,
    ".bvh": lambda content, path: write_bvh(motion_of(content), path),
    ".amc": lambda content, path: write_amc(motion_of(content), path),
    ".asf": lambda content, path: write_asf(motion_of(content), path),
    ".trc": lambda content, path: write_trc(joints_of(motion_of(content)), path),
    body_file.ENDING: lambda result, path: body_file.write_body(result.body, path),
}
_THROUGH_BLENDER = (".fbx", ".glb")


def export(
    source: Result | AnyPath, *outputs: AnyPath, save_body: AnyPath | None = None, progress: Progress = silent
) -> None:
    """Write a result, or a `.npz`, `.bvh` or `.amc`, to each output in the format of its ending: all of them, or none.

    An `.amc` gets its `.asf` beside it. `save_body` is one more output, for the performer's body, whose ending is free.
    """
    paths = _with_skeletons(map(Path, outputs))
    check_exports(paths, [] if isinstance(source, Result) else files_of(Path(source)), save_body)
    paths += [Path(save_body)] if save_body else []
    content = load_any(source)
    for path in paths:
        if _format(path) in (".npz", body_file.ENDING) and not isinstance(content, Result):
            raise InputError(path, "a file of motion has no body or cameras to make it from", "Choose another format")
    with staging(paths) as drafts:
        write_exports(content, drafts, progress)


def check_exports(paths: Iterable[Path], inputs: Collection[Path] = (), save_body: AnyPath | None = None) -> None:
    """Refuse now what `export` could not write later."""
    if save_body:
        body = Path(save_body)
        if _format(body) not in (".npz", body_file.ENDING):  # `--body` reads a result too
            raise InputError(body, "that ending is for motion, not for a body", f"End it in {body_file.ENDING}")
        check_output(body, (body.suffix.lower(),), inputs)
    for path in _with_skeletons(paths):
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
            _WRITERS[_format(output)](content, draft)
    if drafts:
        progress("Writing", len(drafts), len(drafts))


def _with_skeletons(paths: Iterable[Path]) -> list[Path]:
    """The outputs, each AMC followed by its ASF."""
    return [file for path in paths for file in [path, *([skeleton_path(path)] if _format(path) == ".amc" else [])]]


def _format(output: Path) -> str:
    """The ending that stands for a checked output's format. Only a saved body can have an unknown one."""
    ending = output.suffix.lower()
    return ending if ending in (*_WRITERS, *_THROUGH_BLENDER) else body_file.ENDING


def _write_scene(content: Result | Clip, name: str, path: Path) -> None:
    """Blender gets its source under the output's `name`, since it names what it builds after the file."""
    with tempfile.TemporaryDirectory(prefix="quadrig-") as scratch:
        source = Path(scratch, name + (".npz" if isinstance(content, Result) else ".bvh"))
        _WRITERS[source.suffix](content, source)
        through_blender.write_scene(source, path)
