"""Headless export, which `quadrig.formats.through_blender` starts with the job as JSON on standard input.

Bad input exits with 2, and its subject, cause and remedy as the last three lines of standard error.
"""

import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from quadrig.animation.support import CONTACTS
from quadrig.core.errors import InputError
from quadrig.core.notes import collecting
from quadrig.formats.motion.bvh import read_bvh
from quadrig.formats.motion.contacts_file import read_contacts
from quadrig.formats.motion.presets import Options
from quadrig.formats.motion.result_file import read_result
from quadrig.formats.motion.through_blender import WARNING

from .takes import Source, export_character_file, export_clips


def _read(path: Path) -> Source:
    if path.suffix.lower() == ".bvh":
        return Source(read_bvh(path))
    result = read_result(path)
    return Source(result.motion, result.body, result.contacts)


def _export(job: dict[str, Any]) -> int:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    output, options = Path(job["output"]), Options(**job["options"])
    try:
        sources = {name: _read(Path(path)) for name, path in job["takes"].items()}
        if job["contacts"]:
            lengths = {name: len(source.clip.root) for name, source in sources.items()}
            edited = read_contacts(Path(job["contacts"]), CONTACTS, lengths)
            sources = {name: replace(source, contacts=edited[name]) for name, source in sources.items()}
        with collecting() as notes:
            if job["rig"]:
                bone_map = Path(job["bone_map"]) if job["bone_map"] else None
                warnings = export_character_file(sources, Path(job["rig"]), bone_map, output, options)
            else:
                warnings = export_clips(sources, output, options)
    except InputError as error:
        for part in (error.subject, error.cause, error.remedy):
            print(part.replace("\n", " "), file=sys.stderr, flush=True)
        return 2
    for warning in dict.fromkeys([*notes, *warnings]):
        print(WARNING + warning, file=sys.stderr, flush=True)
    return 0


if __name__ == "__main__":
    os._exit(_export(json.load(sys.stdin)))  # bpy can hang or crash in Python's own shutdown
