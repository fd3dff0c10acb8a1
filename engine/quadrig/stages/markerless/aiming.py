"""Let the 3D body aim the detector: in each view, an upright crop around where the body should be."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from quadrig.arrays import Array
from quadrig.body.attachments import Attachments
from quadrig.capture.camera import Camera
from quadrig.capture.playback import Instant
from quadrig.cues.reprojection import Reprojection
from quadrig.vision import keypoints
from quadrig.vision.pose_network import Crop, Person, PoseNetwork

_HIPS, _SHOULDERS, _EARS = (keypoints.indices(part) for part in ("Hip", "Shoulder", "Ear"))
_MARGIN = 1.15  # of the crop over the farthest point; the detector errs more in both tighter and looser crops
_CROWN = 0.12  # metres from the ears to the top of the head
_LEAST_REACH = 0.85  # of the trunk's length seen side-on, so that a foreshortened body is not blown up
_FEWEST_IN_VIEW = 3  # of the main keypoints


@dataclass(frozen=True)
class Detector:
    """The pose network, pointed at a take's cameras."""

    network: PoseNetwork
    cameras: tuple[Camera, ...]
    pool: Executor
    masks: bool = False  # whether the person masks are wanted

    def look(self, instant: Instant, points: Array, mirrored: Sequence[bool | None]) -> list[Person | None]:
        """Who is at the keypoints `points` (keypoints, 3) in each view. None in `mirrored` passes over that view."""

        def one(view: int) -> Person | None:
            frame, flip = instant[view], mirrored[view]
            crop = None if flip is None else aim(self.cameras[view], points)
            return self.network.locate(frame, replace(crop, mirrored=bool(flip))) if frame and crop else None

        return list(self.pool.map(one, range(len(self.cameras))))

    def cue(self, people: Sequence[Person | None], attachments: Attachments) -> Reprojection:
        """One frame's cue from each view's person."""
        shape = (1, len(self.cameras), len(keypoints.NAMES))
        rays, precision = np.zeros((*shape, 2)), np.zeros(shape)
        for view, (camera, person) in enumerate(zip(self.cameras, people, strict=True)):
            if person:
                inside = ((person.pixels >= 0) & (person.pixels < camera.size)).all(axis=1)
                rays[0, view, inside] = camera.to_rays(person.pixels[inside])
                precision[0, view] = keypoints.precision(person) * camera.focal**2 * inside
        return Reprojection(attachments, self.cameras, rays, precision)


def aim(camera: Camera, points: Array) -> Crop | None:
    """The crop centred on the hips with the trunk upright, as the detector was trained; None if out of view."""
    if camera.sees(points[keypoints.MAIN]).sum() < _FEWEST_IN_VIEW:
        return None
    hips, shoulders, ears = (points[pair].mean(axis=0) for pair in (_HIPS, _SHOULDERS, _EARS))
    trunk = np.linalg.norm(shoulders - hips)
    crown = ears + _CROWN * (ears - shoulders) / np.linalg.norm(ears - shoulders)
    pixels = camera.project(np.vstack([hips, shoulders, crown, points]))
    scale = camera.focal / max(camera.to_camera(hips)[2], 0.1)
    reach = max(np.linalg.norm(pixels - pixels[0], axis=1).max(), _LEAST_REACH * trunk * scale)
    # A trunk that points at the camera has no direction in the image; the head and the legs then decide.
    up = pixels[1] - pixels[0] + 0.1 * (pixels[2] - pixels[3 + keypoints.indices("Knee")].mean(axis=0))
    return Crop(pixels[0], up / max(np.linalg.norm(up), 1e-6) * reach * _MARGIN)


def support(cue: Reprojection, points: Array) -> Array:
    """(frames, cameras) from 0 to 1: the share of the main keypoints that each view saw where the body has them."""
    return cue.agreement(points)[..., keypoints.MAIN].mean(axis=-1)
