"""Marker-based capture (Canton-Ferrer, Casas and Pardas, 2010).

Detect unlabelled markers in every view, initialise the pose, and track it with an annealed particle filter, starting
again after a loss. Beyond the paper: fit the bone lengths and marker offsets, refine each frame by least squares,
refine the whole take, and find the joint centres from how the markers move on the skin.
"""

from dataclasses import replace

import numpy as np

from quadrig.body import pose
from quadrig.body.attachments import Layout
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.formats.motion.marker_layout import read_layout
from quadrig.methods.markers.detection import detect_markers, require_markers
from quadrig.methods.markers.initialisation import initialise
from quadrig.methods.markers.limb_repair import repair_and_refine
from quadrig.methods.markers.marker_model import Detections, MarkerModel
from quadrig.methods.markers.side_check import check_sides
from quadrig.methods.markers.skin_fit import fit_skin
from quadrig.methods.markers.solution import describe
from quadrig.methods.markers.solving import fit_model, track_near_start, track_take
from quadrig.pipeline.result_assembly import assemble
from quadrig.result import Result
from quadrig.settings import Settings

USES_DETECTOR = False


def track(take: Take, settings: Settings, progress: Progress) -> list[Result]:
    take.require_cameras(2)
    layout = read_layout(settings.marker_layout)
    pixels = detect_markers(take, settings, progress)
    detections = Detections.of(take.cameras, pixels, take.fps)
    require_markers(take, detections, layout)
    if (solved := solve(detections, layout, settings, progress)) is None:
        cause = f"the detections never form a body with the layout's {len(layout.names)} markers"
        raise InputError(take.folder, cause, "Check the markers' colour, the layout and the calibration")
    return [assemble(take, settings, describe(*solved, layout.names, detections, pixels))]


def solve(
    detections: Detections, layout: Layout, settings: Settings, progress: Progress
) -> tuple[MarkerModel, Array, Array] | None:
    """The fitted model, poses (frames, POSE_SIZE) and which frames were tracked; None if no frame was."""
    random = np.random.default_rng(settings.seed)
    progress("Finding the performer", 0, 0)
    if (start := initialise(layout, detections, settings, random)) is None:
        return None
    frames, first_poses = track_near_start(start, detections, random)
    model = fit_model(start.model, layout, detections, settings, frames, first_poses)
    poses, found = track_take(replace(start, model=model), first_poses, detections, settings, random, progress)
    if not found.any():
        return None
    poses = pose.fill_gaps(poses, found)
    if not settings.as_published:
        model, poses = check_sides(model, layout, detections, settings, poses, found)
        model, poses = repair_and_refine(model, layout, detections, settings, poses, found, random, progress)
        model, poses = fit_skin(model, layout, detections, settings, poses, found, random, progress)
    return model, poses, found
