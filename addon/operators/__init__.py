"""What the buttons do. An operator checks its context, calls one function and reports."""

from . import calibrate, clips, evaluate, export, inspect, marker_file, pick, review, scene_cameras, synth, take, track

CLASSES = (
    *take.CLASSES,
    *calibrate.CLASSES,
    *inspect.CLASSES,
    *marker_file.CLASSES,
    *scene_cameras.CLASSES,
    *synth.CLASSES,
    *clips.CLASSES,
    *pick.CLASSES,
    *track.CLASSES,
    *review.CLASSES,
    *evaluate.CLASSES,
    *export.CLASSES,
)
