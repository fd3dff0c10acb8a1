"""What each game engine wants of a file, and the other choices of an export."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from quadrig.core.errors import InputError

UNITS = {"cm": 0.01, "m": 1.0, "mm": 0.001, "in": 0.0254}
"""Metres in each unit."""

EXPORT_CHOICES = (
    "rig", "bone_map", "preset", "in_place", "unit", "trim", "loop", "reduce_keys", "at_origin", "no_root_heading",
    "root_height", "no_mesh", "posture", "arm_spacing", "hand_shape",
)  # fmt: skip
"""The keywords of `export` that a batch passes on."""
BATCH_FORMATS = ("bvh", "fbx", "glb", "amc", "trc", "body", "npz")

_APPLIES_TO = {"preset": (".fbx", ".glb"), "unit": (".bvh",), "reduce_keys": (".glb",), "no_mesh": (".fbx", ".glb")}
MAX_OFFSET = 45.0
"""The most degrees of posture or arm spacing, either way."""


@dataclass(frozen=True)
class Preset:
    """An engine's conventions. Every preset also puts travel and heading on one root bone."""

    label: str
    ending: str  # of the format that the engine reads best
    root: str  # the name of the root bone, where one has to be added
    fbx_unit: float  # metres; the engine's own unit, so that its importer scales nothing
    y_up: bool  # whether the engine's own up is Y, in which case the root's axes are made to agree
    import_rate: int | None = None  # if its importer takes only whole frames at a whole rate, the one that it assumes


PRESETS = {
    "unity": Preset("Unity", ".fbx", "Root", 1.0, y_up=True),
    "unreal": Preset("Unreal", ".fbx", "root", 0.01, y_up=False, import_rate=30),
    "godot": Preset("Godot", ".glb", "Root", 1.0, y_up=True),
}


@dataclass(frozen=True)
class Options:
    """How files are written; the names are those of the flags of `quadrig export`."""

    preset: str | None = None
    unit: str | None = None  # of a BVH
    in_place: bool = False
    reduce_keys: float | None = None  # millimetres
    at_origin: bool = False
    no_root_heading: bool = False
    root_height: bool = False
    no_mesh: bool | None = None
    posture: float | None = None  # degrees
    arm_spacing: float | None = None  # degrees

    @classmethod
    def among(cls, choices: Mapping[str, Any]) -> "Options":
        """Those of the `choices` that are options."""
        return cls(**{field.name: choices[field.name] for field in fields(cls) if field.name in choices})

    @property
    def changes_root(self) -> bool:
        """Whether the root is to take other than its usual travel and heading."""
        return self.no_root_heading or self.root_height

    def check_effect(self, has_character: bool) -> None:
        """Refuse an offset that is out of range, and a choice that would have nothing to act on."""
        for flag, degrees in (("--posture", self.posture), ("--arm-spacing", self.arm_spacing)):
            if degrees and not abs(degrees) <= MAX_OFFSET:
                raise InputError(
                    flag, f"{degrees:g} is too far", f"Give degrees from {-MAX_OFFSET:g} to {MAX_OFFSET:g}"
                )
            if degrees and not has_character:
                raise InputError(flag, "it adjusts a character", "Add --rig CHARACTER")
        if self.changes_root and not (has_character or self.preset or self.in_place):
            flag = "--root-height" if self.root_height else "--no-root-heading"
            raise InputError(flag, "there is no root for it to apply to", "Add --preset or --in-place")

    def check(self, outputs: Collection[Path], takes: int) -> None:
        """Refuse a choice that is unknown or that none of the outputs can carry, and takes that one cannot."""
        for flag, choice, known in (("--preset", self.preset, PRESETS), ("--unit", self.unit, UNITS)):
            if choice is not None and choice not in known:
                raise InputError(flag, f"there is none named {choice!r}", f"Choose from {', '.join(known)}")
        if self.reduce_keys is not None and not 0 < self.reduce_keys < math.inf:
            raise InputError("--reduce-keys", f"{self.reduce_keys:g} is no tolerance", "Give millimetres, such as 5")
        endings = {path.suffix.lower() for path in outputs}
        for name, formats in _APPLIES_TO.items():
            if getattr(self, name) and endings.isdisjoint(formats):
                cause = f"it applies only to {' and '.join(formats)}"
                raise InputError(f"--{name.replace('_', '-')}", cause, "Write such a file, or leave it out")
        for path in outputs:
            if takes > 1 and path.suffix.lower() not in (".fbx", ".glb"):
                raise InputError(path, f"it cannot hold {takes} takes", "Write .fbx or .glb, or one take at a time")

    def for_file(self, output: Path) -> "Options":
        """Without the choices that are meant for other formats."""
        idle: dict[str, Any] = {name: None for name, to in _APPLIES_TO.items() if output.suffix.lower() not in to}
        return replace(self, **idle)
