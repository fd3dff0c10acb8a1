"""Show a take's cameras and videos, as they will be paired."""

import json
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from quadrig.cli import options
from quadrig.cli.console import Console

if TYPE_CHECKING:
    from quadrig.capture.take import Take, View

_JSON_VERSION = 1


def add_arguments(parser: ArgumentParser) -> None:
    options.add_take(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object, with the whole calibration")


def run(arguments: Namespace, console: Console) -> None:
    from quadrig.formats.take_folder import read_settings, read_take

    take = read_take(arguments.take, arguments.cameras or read_settings(arguments.take).cameras)
    console.output(_as_json(take) if arguments.json else _as_table(take))


def _as_json(take: "Take") -> str:
    cameras = [_describe(view) for view in take.views]
    about = {"fps": take.fps, "frames": len(take.times), "calibrated": take.calibrated, "notes": _notes(take)}
    return json.dumps({"version": _JSON_VERSION, **about, "cameras": cameras})


def _notes(take: "Take") -> tuple[str, ...]:
    return take.notes if take.calibrated else (*take.notes, "There is no calibration, so the camera is a guess.")


def _describe(view: "View") -> dict[str, object]:
    camera, video, recording = view.camera, view.video, view.recording
    return {
        "name": camera.name,
        "size": [int(side) for side in camera.size],
        **{name: getattr(camera, name).tolist() for name in ("matrix", "distortion", "rotation", "translation")},
        "video": str(video.path.absolute()) if video else None,
        "turns": video.turns if video else 0,
        "fps": recording.fps,
        "frames": len(recording.times),
        "start": view.start,
    }


def _as_table(take: "Take") -> str:
    rows = [
        (
            "Camera",
            "Video" if take.has_video else "Detections",
            "Size",
            "fps",
            "Frames",
            "Start, s",
            "Focal, px",
            "Position, m",
        )
    ]
    for view in take.views:
        camera, recording = view.camera, view.recording
        size, position = "{}x{}".format(*camera.size), " ".join(f"{x:5.2f}" for x in camera.position)
        timing = f"{recording.fps:.5g}", str(len(recording.times)), f"{view.start:.3f}"
        rows.append((camera.name, recording.path.name, size, *timing, f"{camera.focal:.0f}", position))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    frames = len(take.times)
    return "\n".join([*table, f"{frames} frames at {take.fps:.5g} fps ({frames / take.fps:.1f} s).", *_notes(take)])
