"""The body file: TOML with a table for each joint, holding its bone and its super-quadric."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from quadrig.body.hand import Hand
from quadrig.body.model import Body
from quadrig.body.skeleton import FINGERS, JOINTS
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.formats.motion.result_file import read_result
from quadrig.formats.text.encoding import peek_text, write_lines
from quadrig.formats.text.toml import read_toml
from quadrig.formats.text.version import check_version

ENDING = ".body"
_FORMAT, _VERSION = "quadrig-body", 2  # a body without fingers is written as version 1, which older readers open
_KEYS = {"offset": 3, "tip": 3, "shape": 5, "centre": 3}  # and how many numbers each holds, in the order of `Body`
_FINGER_KEYS = {"knuckle": 3, "lengths": 3}  # in the order of `Hand`
_REACHES = (0.01, 0.4)  # metres from the wrist to any finger's tip
_DIGITS = 6  # a micrometre
_HEIGHTS = (0.3, 3.0)  # metres; a body outside these was written in another unit
_LEGEND = """\
# A performer's body, {height:.3f} m tall, for `quadrig track --body`.
# Metres, in a T-pose that faces -Y, with Z up and the left at +X.
#   offset  the joint, from its parent; the hips, from the floor
#   tip     the bone's end, from the joint
#   shape   the super-quadric: two radii, length, squareness, taper
#   centre  the super-quadric's middle, from the joint"""
_FINGER_LEGEND = """\
# The left hand, which the right mirrors.
#   knuckle  the finger's first joint, from the wrist
#   lengths  its three bones"""


def write_body(body: Body, path: Path) -> None:
    """Write a body, whatever the path's ending."""
    lines = [_LEGEND.format(height=body.height), f'format = "{_FORMAT}"', f"version = {_VERSION if body.hand else 1}"]
    lines += _tables("joints", JOINTS, _KEYS, (body.offsets, body.tips, body.shapes, body.centres))
    if body.hand:
        lines += [
            "",
            _FINGER_LEGEND,
            *_tables("fingers", FINGERS, _FINGER_KEYS, (body.hand.knuckles, body.hand.lengths)),
        ]
    write_lines(path, lines)


def read_body(path: Path) -> Body:
    """The body in a body file or in a result, told apart by what they hold."""
    start = peek_text(path)
    if start.startswith("PK"):
        return read_result(path).body
    if _FORMAT not in start or (table := read_toml(path)).get("format") != _FORMAT:
        remedy = f"Give a result (.npz), or the file that `quadrig track TAKE -o NAME{ENDING}` or Save Body writes"
        raise InputError(path, "it is not a Quadrig body", remedy)
    check_version(path, table.get("version"), _VERSION)
    offsets, tips, shapes, centres = _arrays(path, table, "joints", JOINTS, _KEYS)
    hand = Hand(*_arrays(path, table, "fingers", FINGERS, _FINGER_KEYS)) if "fingers" in table else None
    if hand and not _is_possible(hand):
        raise InputError(path, "the lengths of its fingers are impossible", "Give them in metres, each above 0")
    body = Body(offsets, tips, shapes, centres, hand)
    for joint, shape in zip(JOINTS, body.shapes, strict=True):
        if (shape[:4] <= 0).any() or shape[4] < -1:
            remedy = "Give radii, a length and a squareness above 0, and a taper of -1 or more"
            raise InputError(path, f"the shape of {joint} is impossible", remedy)
    if not _HEIGHTS[0] <= body.height <= _HEIGHTS[1]:
        raise InputError(path, f"the body is {body.height:.3g} m tall", "Give its lengths in metres")
    return body


def _is_possible(hand: Hand) -> bool:
    reaches = np.linalg.norm(hand.knuckles, axis=1) + hand.lengths.sum(axis=1)
    return bool((hand.lengths > 0).all() and _REACHES[0] <= reaches.min() and reaches.max() <= _REACHES[1])


def _tables(group: str, names: tuple[str, ...], keys: dict[str, int], arrays: tuple[Array, ...]) -> list[str]:
    lines = []
    for name, *rows in zip(names, *arrays, strict=True):
        lines += ["", f"[{group}.{name}]"]
        lines += [
            f"{key} = {[round(float(x), _DIGITS) + 0.0 for x in row]}" for key, row in zip(keys, rows, strict=True)
        ]
    return lines


def _arrays(path: Path, table: Any, group: str, names: tuple[str, ...], keys: dict[str, int]) -> list[Array]:
    return [np.array([_numbers(path, table, group, name, key, keys[key]) for name in names], float) for key in keys]


def _numbers(path: Path, table: Any, group: str, joint: str, key: str, count: int) -> Any:
    for step in (group, joint, key):
        table = table.get(step) if isinstance(table, dict) else None
    remedy = "Correct it there, or save the body again"
    if table is None:
        raise InputError(path, f"it has no {key} for {joint}", remedy)
    finite = isinstance(table, list) and all(type(x) in (int, float) and math.isfinite(x) for x in table)
    if not finite or len(table) != count:
        raise InputError(path, f"the {key} of {joint} is not {count} numbers", remedy)
    return table
