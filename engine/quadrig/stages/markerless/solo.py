"""Follow the most prominent person in one view alone, for when no 3D body can aim the detector."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.footage import Frame
from quadrig.vision import keypoints
from quadrig.vision.pose_network import Crop, Person, PoseNetwork

_FEWEST = 3  # main keypoints, for a person to be there
_SNUG = 0.92  # of the crop that the detector asks for; it errs least in one a little tighter
_CLOSE_UP = 0.55  # of the picture: a second search, for someone who is small in it


@dataclass(frozen=True)
class Solo:
    """One view's keypoints; `precision` is 0 where they were not seen."""

    pixels: Array  # (frames, keypoints, 2)
    precision: Array  # (frames, keypoints) 1 / square pixels
    shapes: Array  # (frames, keypoints, 3) the detector's guess in metres from the hips, with z along its line of sight

    @property
    def seen(self) -> Array:
        """(frames,) whether anyone was."""
        return self.precision.any(axis=1)


def follow_alone(network: PoseNetwork, frames: Iterable[Frame | None], size: tuple[int, int]) -> Solo:
    """The keypoints in each of `frames`. Every other look is mirrored, so that errors average out over time."""
    nobody = np.zeros((len(keypoints.NAMES), 6))
    rows, crop = [], None
    for index, frame in enumerate(frames):
        person = None
        if frame and crop:
            person = _look(network, frame, replace(crop, mirrored=index % 2 == 1), size)
        if frame and not person:
            person = _find(network, frame, size)
        if person:
            crop = Crop(person.next_crop.centre, person.next_crop.up * _SNUG)
        rows.append(np.column_stack([person.pixels, _precision(person, size), person.shape]) if person else nobody)
    table = np.array(rows)
    return Solo(table[..., :2], table[..., 2], table[..., 3:])


def _precision(person: Person, size: tuple[int, int]) -> Array:
    return keypoints.precision(person) * ((person.pixels >= 0) & (person.pixels < size)).all(axis=1)


def _look(network: PoseNetwork, frame: Frame, crop: Crop, size: tuple[int, int]) -> Person | None:
    person = network.locate(frame, crop)
    return person if np.count_nonzero(_precision(person, size)[keypoints.MAIN]) >= _FEWEST else None


def _find(network: PoseNetwork, frame: Frame, size: tuple[int, int]) -> Person | None:
    """The largest person, counting one near the middle for more."""
    middle, up = np.divide(size, 2), np.array([0, -max(size) / 2])
    crops = network.find(frame, Crop(middle, up)) or network.find(frame, Crop(middle, up * _CLOSE_UP))
    crops.sort(
        key=lambda crop: -np.linalg.norm(crop.up) / (1 + (np.linalg.norm(crop.centre - middle) / min(middle)) ** 2)
    )
    for crop in [*crops, Crop(middle, np.array([0, -0.8 * middle[1]]))]:  # the last is for someone who shows no face
        if (first := _look(network, frame, crop, size)) and (second := _look(network, frame, first.next_crop, size)):
            return second
    return None
