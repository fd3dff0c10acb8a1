"""Foreground segmentation, from masks or a given or learnt background plate, for each view of a take."""

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from quadrig.capture.footage import Video, open_video
from quadrig.capture.take import Take, View
from quadrig.core.errors import InputError
from quadrig.formats.take.camera_pictures import find_pictures
from quadrig.pipeline.threads import view_pool
from quadrig.vision.foreground import CoveredForeground, Foreground, PlateForeground, working_picture
from quadrig.vision.learnt_plate import LearntPlate, NoBackgroundError, learn_plate
from quadrig.vision.masks import MaskForeground
from quadrig.vision.plate import Plate

_PLATE_PICTURES = 12  # enough to average a camera's noise away
_PLATE_FRAMES = 120  # frames of a background video from which they are sampled
_LEARNING_PICTURES = 20
_MOST_COVERED = 0.5  # of a silhouette; where the room is never seen, the outline is only as good as the colours
_ASPECT_TOLERANCE = 0.01  # share by which a plate's aspect ratio may differ from its footage's
_MAX_SHIFT = 3.0  # pixels at 640 across; a smaller shift is compensated, and a larger one spoils the calibration too


def has_foregrounds(take: Take) -> bool:
    """Whether every view has footage, and the user's plate or masks."""
    found = _find(take, "masks").keys() | _find(take, "backgrounds").keys()
    return take.has_video and all(camera.name in found for camera in take.cameras)


def learnt_plate_notes(take: Take) -> tuple[str, ...]:
    """A note for the result, if `open_foregrounds` has to learn any view's plate."""
    note = "The background was learnt from the take. A plate of the empty room, in backgrounds/, gives truer outlines."
    return () if has_foregrounds(take) else (note,)


def open_foregrounds(
    take: Take, of_plate: Callable[[Plate], Foreground] = PlateForeground, most_covered: float = _MOST_COVERED
) -> tuple[Foreground, ...]:
    """One for each view: from its masks if it has any, else from its plate, else from a plate learnt from its footage.

    That is refused if more than the share `most_covered` of the performer's silhouette never leaves its place.
    """
    if not take.has_video:
        raise InputError(take.folder, "silhouettes need pictures, and it has only detections", "Add its videos")
    masks, plates = _find(take, "masks"), _find(take, "backgrounds")

    def open_one(view: View) -> Foreground:
        assert view.video is not None
        name = view.camera.name
        if name in masks:
            return MaskForeground(masks[name], view.video, name)
        if name in plates:
            return of_plate(_read_plate(plates[name], view.video, name))
        learnt = _learn_plate(take, view, most_covered)
        return CoveredForeground(of_plate(learnt.plate), learnt.covered)

    with view_pool(len(take.views)) as pool:
        return tuple(pool.map(open_one, take.views))


def _find(take: Take, kind: str) -> dict[str, tuple[Path, ...]]:
    wanted = [camera.name for camera in take.cameras]
    return find_pictures(take.folder, kind, [*wanted, *take.unused], wanted)


def _learn_plate(take: Take, view: View, most_covered: float) -> LearntPlate:
    chosen = np.unique(np.linspace(0, len(take.times) - 1, _LEARNING_PICTURES).astype(int))
    with closing(view.frames_at(take.times[chosen])) as frames:
        pictures = [working_picture(frame.rgb()) for frame in frames if frame]
    try:
        return learn_plate(pictures, most_covered)
    except NoBackgroundError as error:
        name = view.camera.name
        cause = f"there is no background plate and no mask for camera {name!r}, and none can be learnt: {error}"
        remedy = (
            f"Film the empty room without moving the cameras and save it as backgrounds/{name}.mp4 or .png, "
            "or put masks in masks/, or use the markerless method, which needs neither"
        )
        raise InputError(take.folder, cause, remedy) from None


def _read_plate(paths: Sequence[Path], footage: Video, camera: str) -> Plate:
    """The plate in some files, checked against the footage's first frame."""
    pictures, (width, height) = [], footage.size
    paths = paths[:: -(-len(paths) // _PLATE_PICTURES)]
    for path in paths:
        video = open_video(path)
        if abs(video.size[0] * height / (video.size[1] * width) - 1) > _ASPECT_TOLERANCE:
            cause = f"the plate is {video.size[0]}x{video.size[1]} and camera {camera!r} filmed {width}x{height}"
            raise InputError(path, cause, "Film the empty room with the same camera settings as the take")
        count = min(len(video.times), _PLATE_FRAMES)
        with closing(video.frames()) as frames:
            for frame in islice(frames, 0, count, -(-count * len(paths) // _PLATE_PICTURES)):
                pictures.append(working_picture(cv2.resize(frame.rgb(), footage.size, interpolation=cv2.INTER_AREA)))
    with closing(footage.frames()) as frames:
        plate, shift = Plate.of(pictures).aligned(working_picture(next(frames).rgb()))
    if shift > _MAX_SHIFT:
        cause = f"camera {camera!r} has moved since this plate was filmed, or the plate is another camera's"
        remedy = "Film the empty room again from where the camera stood for the take, or supply masks"
        raise InputError(paths[0], cause, remedy)
    return plate
