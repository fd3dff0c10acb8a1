"""Track the performer as the cameras film, and stream or record the motion."""

import json
import os
import threading
from argparse import ArgumentParser, Namespace
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from quadrig.cli import options, track
from quadrig.cli.console import Console
from quadrig.settings import LIVE_METHODS, LIVE_SETTINGS


def add_arguments(parser: ArgumentParser) -> None:
    about = "a webcam's name or a stream's address, as NAME=SOURCE to name its camera; or one take's folder, to replay"
    parser.add_argument("sources", nargs="*", metavar="SOURCE", help=about)
    parser.add_argument("--list", action="store_true", help="list this computer's webcams, and track nothing")
    parser.add_argument("--record", type=Path, metavar="FOLDER", help="also record a take, for `quadrig track`")
    parser.add_argument("--vmc", metavar="HOST:PORT", help="send each pose there, by the VMC protocol")
    parser.add_argument("--commands", action="store_true", help="obey JSON lines on standard input; stop at its end")
    options.add_cameras(parser)
    options.add_outputs(parser)
    track.add_settings(parser, LIVE_SETTINGS, LIVE_METHODS)


def run(arguments: Namespace, console: Console) -> None:
    if arguments.list:
        return _list_webcams(console, arguments.progress == "json")
    commands = _read_commands() if arguments.commands else None

    from quadrig.cli.report import closing_report
    from quadrig.verbs.live import live

    narrator = _Narrator(console)
    result = live(
        arguments.sources, *arguments.outputs, save_body=arguments.save_body, record=arguments.record,
        vmc=arguments.vmc, listener=narrator.listen, commands=commands, progress=console.progress,
        **{name: getattr(arguments, name) for name in LIVE_SETTINGS},
    )  # fmt: skip
    console.report([*narrator.closing, *(closing_report(result, options.written(arguments)) if result else ())])


class _Narrator:
    """Passes each event on, with a sentence for those that a person should read."""

    def __init__(self, console: Console) -> None:
        self.closing: list[str] = []  # for the report
        self._console, self._said = console, ""

    def listen(self, event: dict[str, Any]) -> None:
        self._console.event(event, self._sentence(event))

    def _sentence(self, event: dict[str, Any]) -> str:
        match event:
            case {"note": text} | {"not_recorded": text}:
                return str(text)
            case {"status": {"state": state, "message": message}}:
                before, self._said = self._said, "Tracking. Ctrl-C stops." if state == "tracking" else message
                return "" if self._said == before else self._said
            case {"recorded": folder, "notes": notes}:
                return "\n".join([f"Recorded {folder}", *notes])
            case {"summary": {"poses": poses, "rate": rate, "p95_delay_ms": delay}}:
                figures = f" at {rate:.1f} a second; 95% within {delay} ms of their pictures" * bool(poses)
                self.closing.append(f"Streamed {poses} poses{figures}.")
        return ""


def _list_webcams(console: Console, as_json: bool) -> None:
    from quadrig.streams.webcams import list_webcams

    names = [webcam.name for webcam in list_webcams()]
    console.output(json.dumps({"webcams": names}) if as_json else "\n".join(names) or "No webcam was found.")


def _read_commands() -> SimpleQueue[Any]:
    """A queue that a thread fills from standard input."""
    commands: SimpleQueue[Any] = SimpleQueue()
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, loading a library hangs while standard input is read

    def read() -> None:
        with os.fdopen(pipe, "rb") as lines:
            for line in filter(bytes.strip, lines):
                try:
                    commands.put(json.loads(line))
                except (ValueError, RecursionError):
                    commands.put(None)  # which is reported, as anything else that is no command
        commands.put({"command": "stop"})

    threading.Thread(target=read, daemon=True).start()
    return commands
