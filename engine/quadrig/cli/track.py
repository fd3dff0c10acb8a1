"""Track the performer of a take."""

from argparse import ArgumentParser, Namespace

import quadrig
from quadrig.cli import options
from quadrig.cli.console import Console
from quadrig.settings import METHODS, QUALITIES, Settings

_SETTINGS = ("method", "quality", "height", "cameras", "fps", "seed")


def add_arguments(parser: ArgumentParser) -> None:
    options.add_take(parser)
    options.add_outputs(parser)
    parser.add_argument("--method", choices=METHODS, help=f"how to track (default: {Settings.method})")
    parser.add_argument("--quality", choices=QUALITIES, help=f"speed against accuracy (default: {Settings.quality})")
    parser.add_argument("--height", type=float, metavar="METRES", help="the performer's height (default: measured)")
    parser.add_argument("--fps", type=float, help="the output's frame rate (default: the first camera's)")
    parser.add_argument("--seed", type=int, metavar="N", help=f"for any random choices (default: {Settings.seed})")


def run(arguments: Namespace, console: Console) -> None:
    from quadrig.cli.report import closing_report

    settings = {name: getattr(arguments, name) for name in _SETTINGS}
    result = quadrig.track(arguments.take, *arguments.outputs, progress=console.progress, **settings)
    console.report(closing_report(result, arguments.outputs))
