"""Make a marker take with known truth from a BVH or AMC: 2D detections, or rendered footage."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import fields
from pathlib import Path

import quadrig
from quadrig.cli.console import Console
from quadrig.synthesis.recipe import Recipe

_NUMBERS = (
    ("cameras", int, "N", "cameras in the ring"),
    ("fps", float, "RATE", "frames a second"),
    ("misplacement", float, "MM", "standard deviation of each marker from its nominal place, along each axis"),
    ("detection_rate", float, "SHARE", "the chance that a marker in plain view is detected"),
    ("false_positives", float, "N", "mean false detections in each view and frame"),
    ("noise", float, "MM", "standard deviation of a detection along each image axis, at the marker's depth"),
    ("seed", int, "N", "for the random choices"),
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("clip", type=Path, metavar="CLIP", help="a person's motion: .bvh, or .amc beside its .asf")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="TAKE", help="the folder to write")
    parser.add_argument("--render", action="store_true", help="write videos in place of 2D detections")
    parser.add_argument("--size", type=_size, metavar="WxH", help="in pixels (default: {}x{})".format(*Recipe.size))
    parser.add_argument("--duration", type=float, metavar="SECONDS", help="use only this much (default: all)")
    for name, kind, metavar, about in _NUMBERS:
        flag, default = f"--{name.replace('_', '-')}", getattr(Recipe, name)
        parser.add_argument(flag, type=kind, metavar=metavar, help=f"{about} (default: {default:g})")
    parser.add_argument(
        "--dark", type=_span, action="append", metavar="FROM:UNTIL", help="seconds with nothing seen; may be repeated"
    )
    parser.add_argument("--marker-layout", type=Path, metavar="LAYOUT.toml", help="default: the standard 23 markers")
    parser.add_argument(
        "--marker-colour",
        "--marker-color",
        metavar="COLOUR",
        help=f"with --render: a name, #rrggbb, or bright for dots on a dark image (default: {Recipe.marker_colour})",
    )


def run(arguments: Namespace, console: Console) -> None:
    choices = {field.name: getattr(arguments, field.name) for field in fields(Recipe)}
    take = quadrig.synth(arguments.clip, arguments.output, progress=console.progress, **choices)
    console.report([f"Wrote {take}", f"Its true joints are in {take / 'truth' / 'joints.trc'}"])


def _size(text: str) -> tuple[int, int]:
    try:
        width, height = map(int, text.lower().split("x"))
    except ValueError as error:
        raise ArgumentTypeError("give a width and a height, such as 640x480") from error
    return width, height


def _span(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError as error:
        raise ArgumentTypeError("give a start and an end in seconds, such as 1.5:2.5") from error
    return start, end
