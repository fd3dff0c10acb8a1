"""Arguments that several commands take."""

from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path


def add_take(parser: ArgumentParser, about: str = "a folder with a calibration and a video a camera") -> None:
    """The take's folder, and which of its cameras to use."""
    parser.add_argument("take", type=Path, metavar="TAKE", help=about)
    parser.add_argument("--cameras", type=_names, metavar="A,B,C", help="use only the cameras of these names")


def add_outputs(parser: ArgumentParser) -> None:
    """One or more files of motion."""
    parser.add_argument(
        "-o",
        "--output",
        dest="outputs",
        type=Path,
        action="append",
        required=True,
        metavar="OUT",
        help="a file to write, in the format of its ending: .npz .bvh .trc .fbx .glb; may be repeated",
    )


def _names(text: str) -> tuple[str, ...]:
    names = tuple(name.strip() for name in text.split(",") if name.strip())
    if not names:
        raise ArgumentTypeError("give names with commas between them, such as cam1,cam2")
    return names
