"""The entry point: parse, run one command, and turn bad input or an interruption into one message and an exit code."""

import argparse
import gc
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from typing import NoReturn

from quadrig.cli import native_log
from quadrig.cli.console import Console, JsonConsole, open_console, use_utf8_in_pipes
from quadrig.core import blas, libraries
from quadrig.core.errors import InputError
from quadrig.streams.addresses import without_passwords

# Each module has `add_arguments(parser)` and `run(arguments, console)`, and its docstring is its help.
# A command imports the engine inside `run`, which keeps `--help` quick.
_COMMANDS = "track live export batch review repair evaluate inspect people calibrate hull synth demo doctor"

_BAD_INPUT = 2
_YOUNG_OBJECTS = 100_000  # between collections
_SWITCH_INTERVAL = 0.0005  # seconds; a decoder that needs the GIL for a moment would otherwise idle for 5 ms
_SIGNALLED = 128  # plus the signal's number, as shells report it


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(self.prog, message, f"See `{self.prog} --help`")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata

        try:
            print("quadrig", metadata.version("quadrig"))
        except metadata.PackageNotFoundError:
            print("quadrig, run from source")
        parser.exit()


def program() -> NoReturn:
    """Run the command line as a process of its own, and end it."""
    # Loading the libraries makes some hundred thousand lasting objects, which the collector would go over again and
    # again, and once more at the end.
    gc.set_threshold(_YOUNG_OBJECTS)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    use_utf8_in_pipes()
    code = main()
    gc.freeze()
    sys.exit(code)


def main(words: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit code."""
    words = list(sys.argv[1:] if words is None else words)
    blas.limit_process()
    try:
        arguments, unknown = _parser(words[:1]).parse_known_args(words or ["--help"])
        if unknown:
            arguments.refuse(f"unrecognized arguments: {' '.join(unknown)}")
    except InputError as error:
        wants_json = "--progress json" in " ".join(words).replace("=", " ")
        (JsonConsole() if wants_json else Console()).error(without_passwords(str(error)))
        return _BAD_INPUT
    with native_log.held_back(), closing(open_console(arguments.progress)) as console:
        return _run(arguments, console)


def _run(arguments: argparse.Namespace, console: Console) -> int:
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        return arguments.run(arguments, console) or 0
    except KeyboardInterrupt as interruption:
        console.error("Cancelled.")
        return _SIGNALLED + (interruption.args[0] if interruption.args else signal.SIGINT)
    except Exception as error:
        # A library that fails with an `OSError` while an output is open is first taken for a fault of that file.
        original = error.__cause__ if isinstance(error, InputError) and error.__cause__ else error
        if fault := libraries.load_failure("".join(traceback.format_exception(original))):
            console.error(f"{fault} `quadrig doctor`, or Check Installation in the add-on's preferences, tells more.")
        elif isinstance(error, InputError):
            console.error(without_passwords(str(error)))
        else:
            raise
        return _BAD_INPUT
    finally:
        signal.signal(signal.SIGTERM, previous)


def _interrupt(number: int, frame: object) -> NoReturn:
    """Unwind as Ctrl-C does, so that drafts are removed and subprocesses end."""
    raise KeyboardInterrupt(number)


def _parser(first: Sequence[str] = ()) -> argparse.ArgumentParser:
    """For every command, unless the `first` word names one: the others would only be slow to import."""
    parser = _Parser(prog="quadrig", description="Motion capture from ordinary cameras.", allow_abbrev=False)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [name for name in first if name in _COMMANDS.split()] or _COMMANDS.split():
        module = import_module(f"{__package__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        shown = "how progress is shown on standard error (default: bar)"
        command.add_argument("--progress", choices=("bar", "json", "none"), default="bar", help=shown)
        command.set_defaults(run=module.run, refuse=command.error)
    return parser
