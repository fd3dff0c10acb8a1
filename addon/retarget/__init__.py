"""Putting motion on a user's own character."""

from . import characters
from .keying import apply

__all__ = ["apply", "characters"]
