"""Streams' passwords. They stay in memory until Blender quits, and a .blend stores only masked addresses."""

import re

from quadrig.streams.addresses import MASK, masked

_addresses: dict[str, str] = {}  # whole, by their masked forms


def remember(typed: str, before: str) -> str:
    """The masked form of an address. If the one `before` was edited around its masks, its passwords carry over."""
    kept = re.fullmatch("(.*)".join(map(re.escape, before.split(MASK))), _addresses.get(before, before))
    parts = typed.strip().split(MASK)
    secrets = kept.groups() if kept and len(kept.groups()) == len(parts) - 1 else [MASK] * (len(parts) - 1)
    address = "".join(part + secret for part, secret in zip(parts, [*secrets, ""], strict=True))
    if MASK not in address:
        _addresses[masked(address)] = address
    return masked(address)


def recall(stored: str) -> str | None:
    """The whole address, unless its password was typed in an earlier run of Blender."""
    return _addresses.get(stored) if MASK in stored else stored
