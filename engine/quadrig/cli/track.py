"""Track the performer of a take, or solve a file of 3D markers."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from quadrig.cli import options
from quadrig.cli.console import Console
from quadrig.core.option import Option
from quadrig.settings import MARKER_FILE, METHODS, OPTIONS, Settings, flags_of


def add_arguments(parser: ArgumentParser) -> None:
    options.add_take(parser, "a folder with a video from each camera, one video, or 3D markers in a .c3d or .trc")
    options.add_outputs(parser)
    add_settings(parser)


def add_settings(
    parser: ArgumentParser, names: Iterable[str] = OPTIONS, methods: tuple[str, ...] = (*METHODS, MARKER_FILE)
) -> None:
    """A flag for each of these settings but the cameras, for a command that offers these `methods`."""
    filmed = tuple(method for method in methods if method != MARKER_FILE)
    groups: dict[str, Any] = {_group_title(filmed, filmed): parser}
    for name in names:
        if name == "cameras":  # comes with the take, as in other commands
            continue
        option = replace(OPTIONS[name], choices=filmed) if name == "method" else OPTIONS[name]
        title = _group_title([method for method in option.methods if method in methods], filmed)
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        groups[title].add_argument(*flags_of(name), dest=name, **_parsing(option, getattr(Settings, name)))


def run(arguments: Namespace, console: Console) -> None:
    from quadrig.cli.report import closing_report
    from quadrig.verbs.track import numbered, track_all

    written = options.written(arguments)
    settings = {name: getattr(arguments, name) for name in OPTIONS}
    results = track_all(
        arguments.take, *arguments.outputs, save_body=arguments.save_body, progress=console.progress, **settings
    )
    lines = []
    for index, result in enumerate(results):
        lines += [f"Performer {index + 1}"] * (len(results) > 1)
        lines += closing_report(result, [numbered(path, index, len(results)) for path in written])
    console.report(lines)


def _group_title(methods: Sequence[str], offered: Sequence[str]) -> str:
    """The title in the help for the settings of these methods, among those `offered` for footage."""
    filmed = [method for method in offered if method in methods]
    if not filmed:
        return "with a marker file"
    also = ", or a marker file" if MARKER_FILE in methods and len(filmed) < len(offered) else ""
    return f"with --method {' or '.join(filmed)}{also}"


def _parsing(option: Option, default: object) -> dict[str, Any]:
    """How argparse reads a setting. One that is not given stays None, and so is left to `take.toml`."""
    if option.kind is bool:
        return {"action": BooleanOptionalAction, "help": option.about}
    if option.several and option.kind is Path:  # so that a wildcard works; with none it overrules take.toml's
        return {"action": "extend", "nargs": "*", "type": Path, "metavar": option.metavar, "help": option.about}
    ending = "; may be repeated" if option.several else f" (default: {option.absent or default})"
    return {
        "action": "append" if option.several else "store",
        "type": str.lower if option.choices else option.kind,
        "choices": option.choices or None,
        "metavar": option.metavar,
        "help": option.about + ending,
    }
