"""What the buttons do. An operator checks its context, calls one function and reports."""

from . import export, review, take, track

CLASSES = (*take.CLASSES, *track.CLASSES, *review.CLASSES, *export.CLASSES)
