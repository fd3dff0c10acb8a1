"""Draw the body over every camera's footage, as a video or as a page with charts."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import quadrig
from quadrig.cli import options
from quadrig.cli.console import Console


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .npz from `quadrig track`")
    options.add_output_files(parser, "an .mp4 video or .html page")


def run(arguments: Namespace, console: Console) -> None:
    from quadrig.verbs.outputs import check_output

    for output in arguments.outputs:
        check_output(output, (".mp4", ".html"))
    for output in arguments.outputs:
        quadrig.review(arguments.result, output, progress=console.progress)
    console.report([f"Wrote {output}" for output in arguments.outputs])
