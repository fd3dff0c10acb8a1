"""Judging a solve against its footage."""

from . import step

CLASSES = step.CLASSES
