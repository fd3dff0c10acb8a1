"""Write motion in the formats that other programs read."""

import tempfile
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from quadrig.animation.editing import edit
from quadrig.animation.hand_shaping import HeldShape, parsed_shapes, with_shapes
from quadrig.animation.root_motion import RootChoices, carried, path_of_clip
from quadrig.animation.support import CONTACTS, all_contacts
from quadrig.body.clip import Clip
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.notes import collecting
from quadrig.core.progress import Progress, silent
from quadrig.formats.motion import body_file, contacts_file, through_blender
from quadrig.formats.motion.amc import skeleton_path, write_amc
from quadrig.formats.motion.asf import write_asf
from quadrig.formats.motion.bvh import write_bvh
from quadrig.formats.motion.clips import files_of
from quadrig.formats.motion.godot_import import write_import_settings
from quadrig.formats.motion.humanoid_bvh import read_humanoid
from quadrig.formats.motion.marker_layout import write_layout
from quadrig.formats.motion.presets import UNITS, Options
from quadrig.formats.motion.result_file import write_result
from quadrig.formats.motion.trc import joints_of, write_trc
from quadrig.result import Result
from quadrig.verbs.load import AnyPath, load_any, motion_of
from quadrig.verbs.outputs import check_output, staging

Sources: TypeAlias = Result | AnyPath | Sequence[Result | AnyPath] | Mapping[str, Result | AnyPath]
_WRITERS: dict[str, Callable[[Any, Path], None]] = {
    ".npz": write_result,
    ".bvh": lambda content, path: write_bvh(motion_of(content), path),
    ".amc": lambda content, path: write_amc(motion_of(content), path),
    ".asf": lambda content, path: write_asf(motion_of(content), path),
    ".trc": lambda content, path: write_trc(joints_of(motion_of(content)), path),
    body_file.ENDING: lambda result, path: body_file.write_body(result.body, path),
    ".toml": write_layout,
}
_OF_RESULTS = (".npz", body_file.ENDING, ".toml")
_THROUGH_BLENDER = (".fbx", ".glb")
_OF_MOTION = {*_WRITERS, *_THROUGH_BLENDER} - {*_OF_RESULTS}


def export(
    source: Sources,
    *outputs: AnyPath,
    save_body: AnyPath | None = None,
    rig: AnyPath | None = None,
    bone_map: AnyPath | None = None,
    preset: str | None = None,
    in_place: bool = False,
    unit: str | None = None,
    trim: tuple[int, int] | None = None,
    fps: float | None = None,
    loop: bool = False,
    reduce_keys: float | None = None,
    at_origin: bool = False,
    no_root_heading: bool = False,
    root_height: bool = False,
    no_mesh: bool = False,
    posture: float | None = None,
    arm_spacing: float | None = None,
    read_contacts: AnyPath | None = None,
    write_contacts: AnyPath | None = None,
    hand_shape: str | Sequence[str] | None = None,
    progress: Progress = silent,
) -> list[str]:
    """Write a result, or a `.npz`, `.bvh` or `.amc`, to each output in the format of its ending: all of them, or none.

    Several sources become clips of one `.fbx` or `.glb`, named after their files or by a mapping's keys. An `.amc` gets
    its `.asf` beside it. `save_body` is one more output, for the performer's body, whose ending is free. The other
    keywords are the flags of `quadrig export`, so `trim` and `hand_shape` count from 1. Gives any warnings.
    """
    sources, paths = _named(source), with_skeletons(map(Path, outputs))
    character = [Path(file) if file else None for file in (rig, bone_map, read_contacts)]
    inputs = [file for one in sources.values() if not isinstance(one, Result) for file in files_of(Path(one))]
    check_exports(paths, [*inputs, *filter(None, character)], save_body)
    options = Options(
        preset, unit, in_place, reduce_keys, at_origin, no_root_heading, root_height, no_mesh, posture, arm_spacing
    )
    options.check(paths, len(sources))
    options.check_effect(bool(rig))
    check_character(character[0], character[1], paths)
    if read_contacts and not rig:
        raise InputError(read_contacts, "contacts are held on a character", "Add --rig CHARACTER")
    listing = [Path(write_contacts)] if write_contacts else []
    for path in listing:
        check_output(path, (".json",), [*inputs, *filter(None, character)])
    formats = _formats(paths, save_body)
    takes: dict[str, Result | Clip] = {}
    shapes = parsed_shapes(hand_shape)
    as_humanoid = bool(shapes or rig or preset or in_place or at_origin or listing or len(sources) > 1)
    with collecting() as notes:
        for name, one in sources.items():
            takes[name] = _edited(one, shapes, trim, fps, loop, as_humanoid)
            fps = motion_of(takes[name]).fps  # a file has one rate
    first = next(iter(takes.values()))
    for path, ending in formats.items():
        if ending in _OF_RESULTS and not isinstance(first, Result):
            raise InputError(path, "a file of motion has no body or cameras to make it from", "Choose another format")
        if (in_place or at_origin) and ending == ".npz":
            raise InputError(path, "a result that is moved would not match its cameras", "Choose another format")
    with staging([*formats, *listing]) as drafts:
        for path in listing:
            contacts = {name or next(iter(drafts)).stem: _contacts_of(take) for name, take in takes.items()}
            contacts_file.write_contacts(contacts, CONTACTS, drafts[path])
        notes += _write_all(takes, formats, drafts, progress, options, *character)
    for path in paths if preset == "godot" else ():
        write_import_settings(path, motion_of(first).fps)
    return notes


def export_together(exports: Iterable[tuple[Result, list[Path], Path | None]], progress: Progress = silent) -> None:
    """Write each result to its own checked outputs, and its body if that has a path: all of them, or none."""
    wanted = [(result, _formats(with_skeletons(paths), body)) for result, paths, body in exports]
    with staging(path for _, formats in wanted for path in formats) as drafts:
        for result, formats in wanted:
            _write_all({"": result}, formats, drafts, progress, Options())


def check_exports(paths: Iterable[Path], inputs: Collection[Path] = (), save_body: AnyPath | None = None) -> None:
    """Refuse, before any long work, the outputs that `export` could not write."""
    if save_body:
        body = Path(save_body)
        if body.suffix.lower() in _OF_MOTION:
            raise InputError(body, "that ending is for motion, not for a body", f"End it in {body_file.ENDING}")
        check_output(body, (body.suffix.lower(),), inputs)
    for path in with_skeletons(paths):
        check_output(path, (*_WRITERS, *_THROUGH_BLENDER), inputs)
        if path.suffix.lower() in _THROUGH_BLENDER:
            through_blender.require_blender(path)


def check_finite(motion: Clip, subject: AnyPath) -> None:
    """Refuse motion that holds a NaN or an infinity, which every other program would choke on."""
    if not all(np.isfinite(array).all() for array in (motion.root, motion.rotations, motion.offsets, motion.tips)):
        cause = "the motion has values that are not numbers, so nothing was written"
        raise InputError(subject, cause, "Check its source; if Quadrig tracked it, report this as a fault")


def write_exports(content: Result | Clip, drafts: Mapping[Path, Path], progress: Progress = silent) -> None:
    """Write each checked output to its temporary file in `drafts`."""
    _write_all({"": content}, _formats(drafts), drafts, progress, Options())


def _write_all(
    takes: Mapping[str, Result | Clip],
    formats: Mapping[Path, str],
    drafts: Mapping[Path, Path],
    progress: Progress,
    options: Options,
    rig: Path | None = None,
    bone_map: Path | None = None,
    contacts: Path | None = None,
) -> list[str]:
    first, warnings = next(iter(takes.values())), []
    for done, (output, ending) in enumerate(formats.items()):
        progress("Writing", done, len(formats))
        draft = drafts[output]
        for take in takes.values():
            check_finite(motion_of(take), output)
        if ending in _THROUGH_BLENDER or (rig and ending == ".bvh"):
            with tempfile.TemporaryDirectory(prefix="quadrig-") as scratch:
                files = {}
                for number, (name, take) in enumerate(takes.items()):
                    file = Path(scratch, f"{number}{'.npz' if isinstance(take, Result) else '.bvh'}")
                    _WRITERS[file.suffix](take, file)
                    files[name or output.stem] = file
                warnings += through_blender.write_scene(files, draft, options.for_file(output), rig, bone_map, contacts)
        elif ending in _OF_RESULTS:
            _WRITERS[ending](first, draft)
        else:
            clip = _placed(motion_of(first), options)
            if ending == ".bvh":
                write_bvh(clip, draft, UNITS[options.unit or "cm"])
            elif ending == ".trc":
                write_trc(joints_of(clip), draft, output.name)
            else:
                _WRITERS[ending](clip, draft)
    if formats:
        progress("Writing", len(formats), len(formats))
    return warnings


def _named(source: Sources) -> dict[str, Result | AnyPath]:
    """Each source under its clip's name; a lone result has none, and takes the output's."""
    if isinstance(source, Result):
        return {"": source}
    named: dict[str, Result | AnyPath] = dict(source) if isinstance(source, Mapping) else {}
    for one in [source] if isinstance(source, str | PathLike) else () if isinstance(source, Mapping) else source:
        stem = "take" if isinstance(one, Result) else Path(one).stem
        names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        named[next(name for name in names if name not in named)] = one
    if not named:
        raise InputError("source", "there is nothing to export", "Give at least one result")
    return named


def check_character(rig: Path | None, bone_map: Path | None, outputs: Collection[Path]) -> None:
    if bone_map and not rig:
        raise InputError(bone_map, "a bone map needs a character", "Add --rig CHARACTER")
    for file in filter(None, (rig, bone_map)):
        if not file.is_file():
            raise InputError(file, "there is no such file", "Check the path")
    for output in outputs if rig else ():
        if output.suffix.lower() not in (*_THROUGH_BLENDER, ".bvh"):
            raise InputError(output, "that format cannot hold a character", "End it in .fbx, .glb or .bvh")
        through_blender.require_blender(output)


def _edited(
    source: Result | AnyPath,
    shapes: list[HeldShape],
    trim: tuple[int, int] | None,
    fps: float | None,
    loop: bool,
    as_humanoid: bool,
) -> Result | Clip:
    """`as_humanoid` finds a BVH's unit and up axis from its skeleton, where otherwise its numbers pass unchanged."""
    if as_humanoid and not isinstance(source, Result) and Path(source).suffix.lower() == ".bvh":
        content: Any = read_humanoid(Path(source))
    else:
        content = load_any(source)
    content = with_shapes(content, shapes)
    if not trim and not loop and fps in (None, motion_of(content).fps):
        return content if isinstance(content, Result) else motion_of(content)
    try:
        edited: Result | Clip = edit(content, trim=(trim[0] - 1, trim[1] - 1) if trim else None, fps=fps, loop=loop)
    except InputError as error:
        raise InputError(error.subject if isinstance(source, Result) else source, error.cause, error.remedy) from error
    return edited


def _placed(clip: Clip, options: Options) -> Clip:
    """The clip at the origin or in place, if the options ask."""
    if options.at_origin:
        clip = carried(clip, path_of_clip(clip).to_origin())
    choices = RootChoices(not options.no_root_heading, options.root_height)
    return carried(clip, np.linalg.inv(path_of_clip(clip).transforms(choices))) if options.in_place else clip


def _contacts_of(take: Result | Clip) -> Array:
    return all_contacts(motion_of(take), take.contacts if isinstance(take, Result) else None)


def with_skeletons(paths: Iterable[Path]) -> list[Path]:
    """The outputs, each AMC followed by its ASF."""
    files = []
    for path in paths:
        files += [path, skeleton_path(path)] if path.suffix.lower() == ".amc" else [path]
    return files


def _formats(outputs: Iterable[Path], save_body: AnyPath | None = None) -> dict[Path, str]:
    """Each checked output, with the ending that stands for its format. A saved body may have any name."""
    formats = {path: path.suffix.lower() for path in outputs}
    if save_body:
        body = Path(save_body)
        formats[body] = ".npz" if body.suffix.lower() == ".npz" else body_file.ENDING  # `--body` reads a result too
    return formats
