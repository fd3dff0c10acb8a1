"""Finds the fingers of any skeleton: by their bones' names, or else by where they lie on the hand."""

import os
import re
from dataclasses import replace

import numpy as np

from quadrig.animation.bone_map import CONTROL, REQUIRED
from quadrig.animation.matching import standing_axes
from quadrig.body.clip import Clip
from quadrig.body.skeleton import FINGER_PARTS, FINGERS, SIDES
from quadrig.core.arrays import Array, unit

_WORDS = ("thumb", "index|pointer", "mid", "(?<!s[pt])ring", "pink|little|small")
_NAMES = {finger: re.compile(words, re.IGNORECASE) for finger, words in zip(FINGERS, _WORDS, strict=True)}
_ANY_FINGER = re.compile("|".join([*_WORDS, "finger|digit|mitten"]), re.IGNORECASE)
_PALM = re.compile("carpal|palm|inhand|fingerbase", re.IGNORECASE)
_END = re.compile(r"(?<![A-Za-z])(end|tip|nub|leaf)|End|Tip|Nub|Leaf")
_NO_FINGER = re.compile("slot|socket|prop|weapon|attach|hold|item|twist|sleeve|cuff|bulge|half|_side", re.IGNORECASE)
_METACARPAL = 0.48  # one starts at most this far from the wrist to its end; a finger's first bone, at 0.6 or more
_THUMB_APART = np.cos(np.radians(25))  # seen from the wrist, between a thumb and the fingers
_UNNAMED = {1: ("Middle",), 2: ("Index", "Ring"), 3: ("Index", "Middle", "Pinky"), 4: FINGERS[1:]}
_THUMB_JOINTS = {1: "2", 2: "23", 3: "123"}  # a short thumb lacks the bone that lies within the palm


def with_finger_roles(rig: Clip, roles: dict[str, int]) -> dict[str, int]:
    """The `roles`, with the fingers found on each hand for which they name none."""
    # What every bone's name starts with may be a character's own, such as Ringo, and says nothing of fingers.
    prefix = os.path.commonprefix([rig.names[roles[role]] for role in REQUIRED])  # noqa: RUF071
    found, rig = dict(roles), replace(rig, names=tuple(name.removeprefix(prefix) for name in rig.names))
    for side in SIDES:
        if not fingers_in(roles, side):
            found |= {role: bone for role, bone in _hand_roles(rig, roles, side).items() if bone not in roles.values()}
    return found


def fingers_in(roles: dict[str, int], side: str) -> dict[str, list[str]]:
    """The roles of each finger that one hand has, from the thumb to the little finger and from root to tip."""
    fingers: dict[str, list[str]] = {}
    for part in FINGER_PARTS:
        if (role := f"{side}Hand{part}") in roles:
            fingers.setdefault(part[:-1], []).append(role)
    return fingers


def _hand_roles(rig: Clip, roles: dict[str, int], side: str) -> dict[str, int]:
    rest, wrist = rig.rest_positions(), roles[side + "Hand"]
    places, chains = rest - rest[wrist], _chains(rig, wrist)
    is_named = [any(_ANY_FINGER.search(rig.names[bone]) for bone in chain) for chain in chains]
    chains = [chain for chain, named in zip(chains, is_named, strict=True) if named or min(len(chain), len(chains)) > 1]
    chains = sorted(chains, key=len, reverse=True)
    named = {finger: chain for chain in reversed(chains) if (finger := _finger_named(rig, chain))}
    if named.keys() - {"Thumb"}:  # then a chain with no finger's name is no finger
        chains = list(named.values())
    chains = chains[: len(FINGERS)]
    thumb = named.get("Thumb") or (None if named else _thumb_among(chains, places))
    others = [bones for chain in chains if chain is not thumb and (bones := _phalanges(rig, chain, places))][:4]
    names = [_finger_named(rig, chain) for chain in others]
    if others and (len(others) == 1 or not all(names)):  # a mitten follows the middle finger, whatever it is called
        towards_thumb = places[thumb[-1]] if thumb else -standing_axes(rest, roles)[:, 1]
        others, names = _in_order(others, places, towards_thumb), list(_UNNAMED[len(others)])
    found = {f"{name}{n}": bone for name, chain in zip(names, others, strict=True) for n, bone in enumerate(chain, 1)}
    if thumb := [bone for bone in thumb or () if not _END.search(rig.names[bone])][:3]:
        found |= {f"Thumb{n}": bone for n, bone in zip(_THUMB_JOINTS[len(thumb)], thumb, strict=True)}
    return {f"{side}Hand{part}": bone for part, bone in found.items()}


def _children(rig: Clip, bone: int) -> list[int]:
    children = map(int, np.flatnonzero(rig.parents == bone))
    return [
        child for child in children if not (CONTROL.search(rig.names[child]) or _NO_FINGER.search(rig.names[child]))
    ]


def _longest_chain(rig: Clip, bone: int) -> list[int]:
    """From a bone to a leaf. A child whose name differs only by its number is preferred to corrective bones."""

    def rank(chain: list[int]) -> tuple[bool, int, float]:
        stems = {re.sub(r"\d", "", rig.names[each]) for each in (bone, chain[0])}
        return len(stems) == 1, len(chain), float(np.linalg.norm(rig.offsets[chain]))

    return [bone, *max((_longest_chain(rig, child) for child in _children(rig, bone)), key=rank, default=[])]


def _chains(rig: Clip, palm: int) -> list[list[int]]:
    """The chains of bones that leave a `palm`, or any bone of it from which several fingers branch."""
    chains = []
    for child in _children(rig, palm):
        chain = _longest_chain(rig, child)
        fork = next((bone for bone in chain if _is_palm(rig, bone)), None)
        chains += [chain] if fork is None else _chains(rig, fork)
    return chains


def _is_palm(rig: Clip, bone: int) -> bool:
    branches = [_longest_chain(rig, child) for child in _children(rig, bone)]
    if _finger_named(rig, [bone]):
        return len({_finger_named(rig, branch) for branch in branches} - {""}) > 1
    return sum(len(branch) > 1 or bool(_ANY_FINGER.search(rig.names[branch[0]])) for branch in branches) > 1


def _finger_named(rig: Clip, chain: list[int]) -> str:
    words = (rig.names[bone].rpartition(":")[2] for bone in chain)
    return next((finger for word in words for finger, pattern in _NAMES.items() if pattern.search(word)), "")


def _thumb_among(chains: list[list[int]], places: Array) -> list[int] | None:
    """The shortest chain, if it stands apart from the others."""
    if len(chains) < 2:
        return None
    thumb = min(chains, key=lambda chain: np.linalg.norm(np.diff(places[chain], axis=0, prepend=0), axis=1).sum())
    others = places[[chain[min(1, len(chain) - 1)] for chain in chains if chain is not thumb]].sum(axis=0)
    return thumb if len(chains) == len(FINGERS) or unit(places[thumb[-1]]) @ unit(others) < _THUMB_APART else None


def _phalanges(rig: Clip, chain: list[int], places: Array) -> list[int]:
    """A finger's own bones, without those of the palm before them or the marker of its tip."""
    bones = [bone for bone in chain if not (_PALM.search(rig.names[bone]) or _END.search(rig.names[bone]))]
    bones = bones[next((place for place, bone in enumerate(bones) if _ANY_FINGER.search(rig.names[bone])), 0) :]
    if len(bones) > 2 and np.linalg.norm(places[bones[0]]) < _METACARPAL * np.linalg.norm(places[bones[1]]):
        bones.pop(0)
    return bones[:3]


def _in_order(fingers: list[list[int]], places: Array, towards_thumb: Array) -> list[list[int]]:
    """The fingers along the line of their knuckles, from the thumb's side."""
    knuckles = places[[finger[0] for finger in fingers]]
    gaps = (knuckles[:, None] - knuckles).reshape(-1, 3)
    line, along = gaps[np.linalg.norm(gaps, axis=1).argmax()], unit(knuckles.mean(axis=0))
    line = line - along * (line @ along)
    return [fingers[index] for index in np.argsort(-np.sign(line @ towards_thumb) * (knuckles @ line), kind="stable")]
