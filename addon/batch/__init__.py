"""Tracking and exporting a folder of takes."""

from . import running, step

CLASSES = (*running.CLASSES, *step.CLASSES)
