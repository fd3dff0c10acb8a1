"""The declaration of one setting, and the validation of values against it."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from quadrig.core.errors import InputError

_KINDS = {Path: "a file's path", bool: "true or false", str: "some text", int: "a whole number", float: "a number"}


@dataclass(frozen=True)
class Form:
    """A pattern that text must follow, with the words for refusing text that does not."""

    pattern: str
    meaning: str
    remedy: str


CLICK = Form(
    r".+:0*[1-9]\d*: *\d+(\.\d*)? *, *\d+(\.\d*)?",
    "a place in the footage",
    "Give CAMERA:FRAME:X,Y, such as cam1:1:412,230, with frames from 1 and pixels from the top left",
)
OFFSET = Form(r".+= *[-+]?(\d{1,6}([.,]\d*)?|[.,]\d+) *", "a camera's offset", "Give CAMERA=SECONDS, such as cam2=0.85")


@dataclass(frozen=True)
class Option:
    """How a setting is offered and checked. A field whose type is a tuple holds several values of `kind`."""

    kind: type  # str, int, float, bool or Path
    about: str
    metavar: str | None = None
    absent: str = ""  # what happens with no value, where the default is None
    methods: tuple[str, ...] = ()  # those that use it
    choices: tuple[str, ...] = ()
    limits: tuple[float, float] | None = None
    unit: str = ""
    form: Form | None = None  # of its text, if that is not free
    several: bool = False
    folder: bool = False  # whether its path is a folder's
    spellings: tuple[str, ...] = ()  # its flags, if not just the field's name
    overruled_by: str | None = None  # a setting that overrides it, when given
    needs: str | None = None  # a switch without which it does nothing
    rare: bool = False  # whether Blender's panel folds it away
    usual: float = 0  # where an optional number starts in the panel
    suggestions: tuple[str, ...] = ()  # what the panel offers for free text

    @property
    def clicks(self) -> bool:
        """Whether it holds points clicked in the footage."""
        return self.form is CLICK

    def checked(self, name: str, value: Any) -> Any:
        """The value of the setting `name` as its own type: a `kind`, or a tuple of them."""
        if not self.several:
            return self._checked_one(name, value)
        if not isinstance(value, list | tuple):
            raise InputError(name, f"{value!r} is not a list", f"Give one such as [{value!r}]")
        return tuple(self._checked_one(name, item) for item in value)

    def _checked_one(self, name: str, value: Any) -> Any:
        if hasattr(value, "item") and not getattr(value, "ndim", 0):  # a numpy scalar
            value = value.item()
        if self.choices and isinstance(value, str):
            value = value.strip().lower()
        if self.choices and value not in self.choices:
            raise InputError(name, f"{value!r} is not known", f"Choose from {', '.join(self.choices)}")
        if self.limits:
            low, high = self.limits
            if type(value) not in (int, self.kind) or not low <= value <= high:
                wanted = f"it in {self.unit}," if self.unit else _KINDS[self.kind]
                raise InputError(name, f"{value!r} is out of range", f"Give {wanted} from {low} to {high}")
        elif not isinstance(value, (str, PathLike) if self.kind is Path else self.kind) or value == "":
            raise InputError(name, f"{value!r} is empty or of the wrong kind", f"Give {_KINDS[self.kind]}")
        if self.form and not re.fullmatch(self.form.pattern, value):
            raise InputError(name, f"{value!r} is not {self.form.meaning}", self.form.remedy)
        return self.kind(value)
