"""Write results, BVH or AMC in other formats, on their own body or on a character."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import quadrig
from quadrig.cli import options
from quadrig.cli.console import Console
from quadrig.core.errors import InputError
from quadrig.formats.motion.presets import EXPORT_CHOICES, PRESETS, UNITS


def add_arguments(parser: ArgumentParser) -> None:
    about = "a .npz from `quadrig track`, a .bvh or an .amc; several become named clips of one .fbx or .glb"
    parser.add_argument("results", type=Path, nargs="+", metavar="RESULT", help=about)
    options.add_outputs(parser)
    parser.add_argument("--fps", type=float, help="resample to this frame rate (default: the first result's)")
    add, about = parser.add_argument, "a clip's name, given once for each result (default: its file's)"
    add("--name", dest="names", action="append", default=[], metavar="NAME", help=about)
    add("--write-contacts", type=Path, metavar="FILE", help="list the contacts that were found, in a .json to edit")
    add("--read-contacts", type=Path, metavar="FILE", help="hold these contacts on the character, and no others")
    add_choices(parser)


def add_choices(parser: ArgumentParser) -> None:
    """The flags that a batch shares."""
    add = parser.add_argument
    add("--rig", type=Path, metavar="CHARACTER", help="retarget onto this .fbx, .glb, .gltf, .vrm or .blend")
    add("--bone-map", type=Path, metavar="FILE", help="a saved map of the character's bones (default: automatic)")
    add("--preset", type=str.lower, choices=PRESETS, help="suit an .fbx or .glb to this engine, with root motion")
    add("--in-place", action="store_true", help="take out the root's motion: its travel and heading")
    add("--at-origin", action="store_true", help="start at the origin, facing forward")
    add("--no-root-heading", action="store_true", help="leave turning on the hips")
    add("--root-height", action="store_true", help="let the root rise with jumps and steps")
    add("--posture", type=float, metavar="DEGREES", help="lean the character's chest back, or forward if negative")
    add("--arm-spacing", type=float, metavar="DEGREES", help="swing the character's arms out, or in if negative")
    about = "hold the hands relaxed, or in a fist, flat, point or grip, as in point:right:20:45; may be repeated"
    add("--hand-shape", action="append", metavar="SHAPE[:SIDE][:FIRST:LAST]", help=about)
    add("--no-mesh", action="store_true", help="write only the skeleton and its animation")
    add("--unit", type=str.lower, choices=UNITS, help="of a .bvh that is written (default: cm)")
    add("--trim", type=options.frame_range, metavar="FIRST:LAST", help="keep only these frames, counted from 1")
    add("--loop", action="store_true", help="cut out the best cycle, and close it into a seamless loop")
    add("--reduce-keys", type=float, metavar="MM", help="thin a .glb's keys, moving no joint by more than this")


def run(arguments: Namespace, console: Console) -> None:
    listing = [arguments.write_contacts] if arguments.write_contacts else []
    only_listing = listing and not (arguments.outputs or arguments.save_body)
    written = listing if only_listing else options.written(arguments) + listing
    choices = {
        flag: getattr(arguments, flag)
        for flag in ("save_body", "fps", "read_contacts", "write_contacts", *EXPORT_CHOICES)
    }
    names, results = arguments.names, arguments.results
    if names and not len(set(filter(None, names))) == len(names) == len(results):
        raise InputError("--name", "the names do not match the results", f"Give {len(results)} in all, each different")
    warnings = quadrig.export(
        dict(zip(names, results, strict=True)) if names else results,
        *arguments.outputs,
        progress=console.progress,
        **choices,
    )
    console.report([*warnings, *(f"Wrote {path}" for path in written)])
