"""The check that each of Quadrig's own formats makes before it reads any further."""

from pathlib import Path

from quadrig.errors import InputError


def check_version(path: Path, found: object, newest: int) -> None:
    """Refuse a file unless the version `found` in it is one from 1 to the `newest`."""
    if type(found) not in (int, float) or found not in range(1, newest + 1):
        cause = "it states no version" if found is None else f"its version is {found!r}"
        remedy = "Update Quadrig, or correct the version"
        raise InputError(path, f"{cause}, and this Quadrig reads up to {newest}", remedy)
