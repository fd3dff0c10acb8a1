"""Write a result, a BVH or an AMC in other formats."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import quadrig
from quadrig.cli import options
from quadrig.cli.console import Console


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="a .npz from `quadrig track`, a .bvh or an .amc")
    options.add_outputs(parser)


def run(arguments: Namespace, console: Console) -> None:
    written = options.written(arguments)
    quadrig.export(arguments.result, *arguments.outputs, save_body=arguments.save_body, progress=console.progress)
    console.report([f"Wrote {path}" for path in written])
