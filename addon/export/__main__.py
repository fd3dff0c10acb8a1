"""Headless export, which `quadrig.formats.through_blender` starts with a source and an output.

Bad input exits with 2, and its subject, cause and remedy as the last three lines of standard error.
"""

import os
import sys
from pathlib import Path

import bpy

from quadrig.errors import InputError
from quadrig.formats.bvh import read_bvh
from quadrig.formats.result_file import read_result

from .writers import write


def _export(source: Path, output: Path) -> int:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    try:
        if source.suffix.lower() == ".bvh":
            write(read_bvh(source), None, output)
        else:
            result = read_result(source)
            write(result.motion, result.body, output)
    except InputError as error:
        for part in (error.subject, error.cause, error.remedy):
            print(part.replace("\n", " "), file=sys.stderr, flush=True)
        return 2
    return 0


if __name__ == "__main__":
    os._exit(_export(Path(sys.argv[1]), Path(sys.argv[2])))  # bpy can hang or crash in Python's own shutdown
