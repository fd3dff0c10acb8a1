"""The pose network as a `Detector`: it runs on an upright crop around the body's predicted place in each view."""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body.attachments import Layout
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.capture.triangulation import stage_centre
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.crop import Crop, body_crop
from quadrig.detectors.detector import STAGE_RADIUS, Detection, Views
from quadrig.detectors.pose.network import PoseNetwork
from quadrig.detectors.pose.shot_reader import ShotReader
from quadrig.detectors.pose.view_tracker import ViewTracker

_MAX_PEOPLE = 4  # in a view
_TRUNK_PATCHES = (("Ear",), ("Shoulder", "Shoulder", "Hip"), ("Shoulder", "Hip", "Hip"))
_PATCH = 0.03  # metres: half the side of a colour sample


@dataclass
class PoseDetector:
    """A `Detector` whose data for a view is a video frame. The views run in parallel on `pool`."""

    take: Take
    network: PoseNetwork
    pool: Executor
    layout: Layout = keypoints.LAYOUT
    reads_video: bool = True
    gives_masks: bool = False

    def on(self, take: Take) -> "PoseDetector":
        return replace(self, take=take)

    def play(self, times: Array, exact: bool = False) -> Generator[Views, None, None]:
        return play(self.take.views, times, rough=not (exact or self.gives_masks))

    def detect_all(self, instant: Views) -> list[list[Detection]]:
        return list(self.pool.map(self._people_in, instant, self.take.cameras))

    def detect_at(self, instant: Views, points: Array, mirrored: Sequence[bool | None]) -> Iterable[Detection | None]:
        def detect(frame: Frame, camera: Camera, flip: bool) -> Detection | None:
            if not (crop := body_crop(camera, points)):
                return None
            person = self.network.locate(frame, replace(crop, mirrored=flip))
            return replace(person.detection(), appearance=person.appearance(frame, camera.size))

        futures = [
            self.pool.submit(detect, frame, camera, flip) if frame and flip is not None else None
            for frame, camera, flip in zip(instant, self.take.cameras, mirrored, strict=True)
        ]
        return (future.result() if future else None for future in futures)

    def track_view(
        self, view: int, times: Array, avoid: Array | None, report: Callable[[int], None]
    ) -> list[Detection | None]:
        reader = ShotReader(self.take.views[view], times, report)
        tracker = ViewTracker(self.network, reader, thorough=False, avoid=avoid)
        return tracker.detections(next(tracker.ranked(), None))

    def colours(self, instant: Views, points: Array) -> Array:
        """(patches, 3) RGB of the hair, chest, belly, thighs and shins: the median over the views."""
        legs = (points[keypoints.indices("Hip", "Knee")] + points[keypoints.indices("Knee", "Ankle")]) / 2
        places = np.vstack([*(points[keypoints.indices(*parts)].mean(axis=0) for parts in _TRUNK_PATCHES), legs])
        samples = np.full((len(instant), len(places), 3), np.nan)
        for view, (frame, camera) in enumerate(zip(instant, self.take.cameras, strict=True)):
            for place in np.flatnonzero(camera.sees(places)) if frame else ():
                radius = _PATCH * camera.focal / camera.to_camera(places[place])[2]
                patch = Crop(camera.project(places[place]), np.array([0, -radius]))
                samples[view, place] = frame.crop(patch.to_image(4), 4).mean(axis=(0, 1))
        return np.ma.median(np.ma.masked_invalid(samples), axis=0).filled(np.nan)

    def _people_in(self, frame: Frame | None, camera: Camera) -> list[Detection]:
        if frame is None:
            return []
        crops: list[Crop] = []
        for window in _search_windows(camera, stage_centre(self.take.cameras)):
            for crop in self.network.find(frame, window):
                if all(keypoints.is_apart(other.centre, np.linalg.norm(other.up), crop.centre) for other in crops):
                    crops.append(crop)
        crops.sort(key=lambda crop: -float(np.linalg.norm(crop.up)))
        detections = (self.network.locate(frame, crop).detection() for crop in crops[:_MAX_PEOPLE])
        return [each for each in detections if keypoints.shows_person(each.precision, fewest=4)]


def _search_windows(camera: Camera, stage: Array) -> list[Crop]:
    """The stage alone if it is small in the image, then the whole image; both rotated so that the world's up is up."""
    up = camera.rotation[:2, 2]
    up = up / np.linalg.norm(up) if np.linalg.norm(up) > 0.2 else np.array([0.0, -1.0])
    whole = Crop(np.divide(camera.size, 2), up * max(camera.size) / 2)
    radius = STAGE_RADIUS * camera.focal / max(camera.to_camera(stage)[2], 0.1)
    close = camera.sees(stage) and radius < 0.8 * max(camera.size) / 2
    return [Crop(camera.project(stage), up * radius), whole] if close else [whole]
