"""What the buttons do. An operator checks its context, calls one function and reports."""

from . import export, marker_file, pick, review, synth, take, track

CLASSES = (
    *take.CLASSES,
    *marker_file.CLASSES,
    *synth.CLASSES,
    *pick.CLASSES,
    *track.CLASSES,
    *review.CLASSES,
    *export.CLASSES,
)
