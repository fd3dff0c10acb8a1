"""Carry the body from one instant to the next by the motion of its pixels, at a tenth of the detector's cost.

That measures a step more finely than two looks do, but says nothing of where the body is, so it would drift alone.
"""

from collections.abc import Sequence

import numpy as np

from quadrig.arrays import Array
from quadrig.body.attachments import Attachments
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.cues.moves import Moves
from quadrig.cues.reprojection import Reprojection
from quadrig.vision import flow, keypoints

CARRIED = np.concatenate([keypoints.MAIN, keypoints.indices("Ear", "Index", "Toe")])
"""The keypoints whose pixels are followed."""

_ERROR, _ERROR_SHARE = 0.002, 0.05  # of a step along one axis: metres, and a share of its length
_KNEE = 1.0  # standard deviations; a point that is hidden follows whatever hides it
_UNEVEN = 1.6  # times the interval, by which two pictures may be nearer or further apart in time


def carry(
    cameras: tuple[Camera, ...], before: Sequence[Frame | None], after: Sequence[Frame | None],
    attachments: Attachments, points: Array, guesses: Array, interval: float,
) -> Moves:  # fmt: skip
    """How the keypoints at `points` (keypoints, 3) moved in `interval` seconds, in each view that has both frames."""
    points, guesses = points[CARRIED], guesses[CARRIED]
    rays, precision = np.zeros((1, len(cameras), len(points), 2)), np.zeros((1, len(cameras), len(points)))
    for view, (camera, first, second) in enumerate(zip(cameras, before, after, strict=True)):
        if not (first and second and 1 / _UNEVEN < (stretch := abs(second.time - first.time) / interval) < _UNEVEN):
            continue
        seen = camera.sees(points)
        if not seen.any():
            continue
        pixels, depth = camera.project(points[seen]), camera.to_camera(points[seen])[:, 2]
        ends, trust = flow.follow(first, second, pixels, camera.project(guesses[seen]), camera.focal / depth.mean())
        steps = (ends - pixels) / stretch
        rays[0, view, seen] = camera.to_rays(pixels + steps)
        errors = _ERROR / depth + _ERROR_SHARE * np.linalg.norm(steps, axis=1) / camera.focal
        precision[0, view, seen] = trust / errors**2
    return Moves(points[None], Reprojection(carried(attachments), cameras, rays, precision, _KNEE))


def carried(attachments: Attachments) -> Attachments:
    """Those of all the keypoints' attachments that are carried."""
    return Attachments(attachments.joints[CARRIED], attachments.offsets[CARRIED])
