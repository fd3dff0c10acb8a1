"""The people in one frame: in a crop or around it, at a pixel, or anywhere."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Appearance
from quadrig.detectors.crop import Crop
from quadrig.detectors.pose.network import Landmarks, PoseNetwork

CLEAR = 0.55  # the clarity above which the network is seldom wrong about where a person is
FAINT = 0.45  # and under which it often is
_TIGHTER = 0.92  # of the crop that the network proposes; it errs least in a slightly tighter one
_CLEAREST = 8  # of the 12 main keypoints, since even in a good view some are hidden
_FAINTEST = 0.42  # the least clarity of someone who is found with no prior
_SAME = 0.12  # the median distance, in crop radii, between two detections of one person
_CLOSE_UP = 0.55  # of the image: the search windows for someone who is small in it
_BESIDE = 1.3  # of a person's crop: those in which someone who passes in front of them is looked for
_MOST_PEOPLE = 8
_GOOD_SIZE = 0.55  # of the picture's height
_UP, _TURNED = np.array([0.0, -1.0]), np.array([(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0)])
_CLICK_RADIUS = 0.25  # crop radii from a keypoint, or from the middle of the trunk or of a limb


@dataclass(frozen=True, eq=False)
class Candidate:
    """One person in one frame."""

    time: float  # seconds
    landmarks: Landmarks
    appearance: Appearance
    clarity: float  # 0 to 1: the mean heat at their clearest main keypoints

    @cached_property
    def crop(self) -> Crop:
        """The crop that fits them."""
        return Crop(self.landmarks.next_crop.centre, self.landmarks.next_crop.up * _TIGHTER)

    @cached_property
    def radius(self) -> float:
        """Half that crop's side, in pixels."""
        return float(np.linalg.norm(self.crop.up))

    @cached_property
    def scale(self) -> float:
        """Pixels in a metre, were they of the nominal height. It depends less on their pose than `radius` does."""
        weights = self.landmarks.peaks[keypoints.MAIN, None] + 1e-6
        both = self.landmarks.pixels[keypoints.MAIN], self.landmarks.relative[keypoints.MAIN, :2]
        flat, solid = (np.linalg.norm(weights * (each - (weights * each).sum(0) / weights.sum())) for each in both)
        return float(flat / solid)

    def coincides(self, other: "Candidate") -> bool:
        """Whether the two, of one frame, are the same person; either may have left and right swapped."""
        pixels, others = self.landmarks.pixels[keypoints.MAIN], other.landmarks.pixels
        gaps = [np.linalg.norm(pixels - each[keypoints.MAIN], axis=1) for each in (others, others[keypoints.TWINS])]
        return bool(np.median(np.minimum(*gaps)) < _SAME * max(self.radius, other.radius))


@dataclass(frozen=True)
class Finder:
    """The pose network on frames of one size."""

    network: PoseNetwork
    size: tuple[int, int]

    def at(self, frame: Frame, crop: Crop) -> Candidate | None:
        """The person in the middle of a crop, if there is one."""
        person = self.network.locate(frame, crop)
        detection = person.detection()
        inside = detection.inside(self.size)
        if not keypoints.shows_person(detection.precision * inside):
            return None
        # Of someone who is partly out of the picture, fewer keypoints count.
        count = int(np.clip(inside[keypoints.MAIN].sum() - 2, _CLEAREST // 2, _CLEAREST))
        clarity = float(np.sort((person.peaks * inside)[keypoints.MAIN])[-count:].mean())
        return Candidate(frame.time, person, person.appearance(frame, self.size), clarity)

    def within(self, frame: Frame, windows: Iterable[Crop], known: Sequence[Candidate] = ()) -> list[Candidate]:
        """The `known` people, and then the others whose heads are seen in the `windows`."""
        return self._settled(frame, [crop for window in windows for crop in self.network.find(frame, window)], known)

    def around(self, frame: Frame, crop: Crop, known: Sequence[Candidate]) -> list[Candidate]:
        """The `known` people, and the others in and beside a crop, even a passer-by who shows no face."""
        people = self.within(frame, [Crop(crop.centre, 2 * crop.up)], known)
        if len(people) > len(known):
            return people
        across = np.array([-crop.up[1], crop.up[0]])
        return self._settled(
            frame, [Crop(crop.centre + side * across, _BESIDE * crop.up) for side in (-0.6, 0.6)], known
        )

    def anywhere(self, frame: Frame, known: Sequence[Candidate] = (), thorough: bool = True) -> list[Candidate]:
        """The `known` people and the others. Unless `thorough`, small people near the picture's ends may be missed."""
        middle, radius = np.divide(self.size, 2), max(self.size) / 2
        windows = [Crop(middle, _UP * radius), Crop(middle, _UP * radius * _CLOSE_UP)]
        if thorough and (reach := np.clip(middle - radius * _CLOSE_UP, 0, None) * (middle == radius)).any():
            windows += [Crop(middle + side * reach, _UP * radius * _CLOSE_UP) for side in (-1, 1)]
        people = self.within(frame, windows, known)
        return people or self._settled(frame, [Crop(middle, _UP * 0.8 * middle[1])])  # for someone who shows no face

    def turned(self, frame: Frame) -> list[Candidate]:
        """The people that a camera on its side, or upside down, shows."""
        return self.within(frame, [Crop(np.divide(self.size, 2), up * max(self.size) / 2) for up in _TURNED])

    def clicked(self, frame: Frame, pixel: Array) -> Candidate | None:
        """The person at a pixel."""
        radii = max(self.size) * np.array([0.5, 0.25, 0.125])

        def nearest(people: list[Candidate]) -> Candidate | None:
            best = min(people, key=lambda person: _distance(person, pixel), default=None)
            return best if best and _distance(best, pixel) < _CLICK_RADIUS else None

        around = [Crop(pixel, _UP * radius) for radius in radii]
        return (
            nearest(self.within(frame, around))
            or nearest(self._settled(frame, around))
            or nearest(self.within(frame, [Crop(pixel, up * radii[1]) for up in _TURNED]))
        )

    def prominence(self, person: Candidate) -> float:
        """How large and how central they are. Past a good size it counts no more, as a passer-by is often nearer."""
        middle = np.divide(self.size, 2)
        off_centre = np.linalg.norm(person.crop.centre - middle) / min(middle)
        return float(min(person.radius / middle[1] / _GOOD_SIZE, 1) / (1 + off_centre**2))

    def _settled(self, frame: Frame, crops: list[Crop], known: Sequence[Candidate] = ()) -> list[Candidate]:
        """The `known` people, and those at rough `crops`, each located again in the crop that fits them."""
        people, tried = list(known), [person.crop for person in known]
        for crop in crops:
            if len(people) < _MOST_PEOPLE and not any(_overlap(crop, other) for other in tried):
                first = self.at(frame, crop)
                person = first and self.at(frame, first.crop)
                tried.append(crop)
                if person and person.clarity > _FAINTEST and not any(map(person.coincides, people)):
                    people.append(person)
                    tried.append(person.crop)
        return people


def _overlap(crop: Crop, other: Crop) -> bool:
    radius = np.linalg.norm(other.up)
    near = not keypoints.is_apart(crop.centre, radius, other.centre)
    return near and bool(np.linalg.norm(crop.up - other.up) < 0.4 * radius)


def _distance(person: Candidate, pixel: Array) -> float:
    """From a pixel to the nearest part of a person, in crop radii."""
    pixels = person.landmarks.pixels
    trunk = pixels[keypoints.indices("Shoulder", "Hip")].mean(axis=0)
    parts = np.vstack([pixels, trunk, pixels[keypoints.LIMB_BONES].mean(axis=2).reshape(-1, 2)])
    return float(np.linalg.norm(parts - pixel, axis=1).min() / person.radius)
