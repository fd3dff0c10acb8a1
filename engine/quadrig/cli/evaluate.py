"""Measure a result against true joint positions."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

import quadrig
from quadrig.cli.console import Console


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .npz from `quadrig track`, or a .bvh")
    parser.add_argument("truth", type=Path, metavar="TRUTH.trc", help="the true joints, under the skeleton's names")
    parser.add_argument("--upper", action="store_true", help="only the shoulders, elbows and wrists")
    parser.add_argument(
        "--align",
        nargs="?",
        choices=("none", "heading", "rigid"),
        const="rigid",
        default="none",
        help="first shift the whole take onto the truth, and turn it about the vertical (heading) or freely (rigid)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: Namespace, console: Console) -> None:
    figures = quadrig.evaluate(arguments.result, arguments.truth, upper=arguments.upper, align=arguments.align)
    if arguments.json:
        console.output(json.dumps({name: round(value, 2) for name, value in figures.items()}))
    else:
        console.output("\n".join(f"{name:<20}{value:9.2f}" for name, value in figures.items()))
