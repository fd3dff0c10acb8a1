"""The Repair step: pins, omitted cameras, and solving a range again."""

from . import correcting, solving, step

CLASSES = (*correcting.CLASSES, *solving.CLASSES, *step.CLASSES)
