"""What the buttons do. An operator checks its context, calls one function and reports."""

from . import clips, export, marker_file, pick, review, synth, take, track

CLASSES = (
    *take.CLASSES,
    *marker_file.CLASSES,
    *synth.CLASSES,
    *clips.CLASSES,
    *pick.CLASSES,
    *track.CLASSES,
    *review.CLASSES,
    *export.CLASSES,
)
