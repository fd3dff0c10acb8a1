"""The Live step: tracking cameras as they film, and recording takes from them."""

from . import banner, session, thumbnails


def attach() -> None:
    """Add the draw handler."""
    banner.attach()


def detach() -> None:
    """Remove it, and end any session."""
    session.abandon()
    thumbnails.clear()
    banner.detach()
