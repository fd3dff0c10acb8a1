"""Draw the body over every camera's footage, as a video or as a page with charts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import quadrig
from quadrig.cli.console import Console


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .npz from `quadrig track`")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="an .mp4 video or .html page")


def run(arguments: Namespace, console: Console) -> None:
    quadrig.review(arguments.result, arguments.output, progress=console.progress)
    console.report([f"Wrote {arguments.output}"])
