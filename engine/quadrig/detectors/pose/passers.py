"""The people who pass close to a tracked person: they are tracked too, so that the two are not exchanged."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np

from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Gallery
from quadrig.detectors.pose.candidates import FAINT, Candidate, Finder
from quadrig.detectors.pose.person_tracker import PersonTracker

Passer: TypeAlias = dict[int, Candidate]
"""One of them, by frame."""

_NEAR = (2.0, 0.7)  # crop radii across and up the picture, between the hips of people who may soon overlap
_SMALLEST = 0.7  # of the person's scale, under which someone is too far behind to be taken for them
_DISTINCT = 0.2  # metres between two people's heads, and between their hips
_MIXTURE = 0.42  # the clarity under which a detection beside a passer-by is likely to be partly of them
_AS_CLEAR = 0.9  # of one clarity, for another to be about as high
_SWOLLEN, _AROUND = 1.2, 1.0  # times a person's scale within so many seconds
_MOST = 2
_EARS, _ANKLES = keypoints.indices("Ear"), keypoints.indices("Ankle")
# A body as capsules: the parts at their ends, and their radius in metres. The trunk is one capsule on each side.
_CAPSULES = (
    ("Ear", "Eye", 0.09),
    ("Shoulder", "Hip", 0.10),
    ("Shoulder", "Elbow", 0.05),
    ("Elbow", "Index", 0.04),
    ("Hip", "Knee", 0.085),
    ("Knee", "Ankle", 0.06),
    ("Heel", "Toe", 0.04),
)
_STARTS = keypoints.indices(*(capsule[0] for capsule in _CAPSULES))
_ENDS = keypoints.indices(*(capsule[1] for capsule in _CAPSULES))
_RADII = np.repeat([capsule[2] for capsule in _CAPSULES], 2)


class Crossing:
    """Steps a person's tracker beside those of the passers-by. A detection goes to the one that expected it most."""

    def __init__(self, finder: Finder, tracker: PersonTracker, record: list[Passer]) -> None:
        """Each passer-by is added to the `record`."""
        self._finder, self._tracker, self._record = finder, tracker, record
        self._passers: dict[PersonTracker, Passer] = {}

    def step(self, index: int, frame: Frame, is_free: Callable[[Candidate], bool]) -> Candidate | None:
        """The person in the next frame."""
        trackers, mirrored = [self._tracker, *self._passers], is_mirrored(index)

        def belongs_to(tracker: PersonTracker, person: Candidate) -> bool:
            return min(trackers, key=lambda each: each.surprise(person)) is tracker

        def is_theirs(person: Candidate) -> bool:
            is_mixture = bool(self._passers) and person.clarity < _MIXTURE
            return not is_mixture and belongs_to(self._tracker, person) and is_free(person)

        person = self._tracker.find(frame, mirrored, is_theirs)
        others = {each: each.glance(frame, mirrored, partial(belongs_to, each)) for each in self._passers}
        self._tracker.update(person)
        for tracker, other in others.items():
            tracker.update(other)
            if other:
                self._passers[tracker][index] = other
            if tracker.is_lost or (person and other and not _is_near(other, person)):
                del self._passers[tracker]
        return person

    def notice(self, index: int, person: Candidate, others: Iterable[Candidate]) -> None:
        """Start to track those of the `others` in a frame who are near the person."""
        for other in others:
            known = [person, *(passer[index] for passer in self._passers.values() if index in passer)]
            sure = other.clarity > FAINT and person.clarity > _MIXTURE
            if sure and len(known) <= _MOST and _is_near(other, person) and all(_is_distinct(other, k) for k in known):
                self._record.append({index: other})
                self._passers[PersonTracker(self._finder, other, Gallery(other.appearance))] = self._record[-1]


def is_mirrored(index: int) -> bool:
    """Every other frame is mirrored, so that the network's errors average out over time."""
    return index % 2 == 1


def hidden_keypoints(frames: Mapping[int, Candidate], passers: Iterable[Passer]) -> dict[int, Array]:
    """For each of a person's `frames` with a passer-by in front, whether each keypoint (keypoints,) lies on them."""
    hidden = {index: np.ones(len(keypoints.NAMES), bool) for index in _swollen(frames)}
    for passer in passers:
        pairs = {index: (passer[index], frames[index]) for index in passer.keys() & frames.keys()}
        nearness = [_nearness(other, person) for other, person in pairs.values() if _is_distinct(other, person)]
        for index, (other, person) in pairs.items() if nearness and np.median(nearness) > 0 else ():
            if other.clarity > _AS_CLEAR * person.clarity:
                hidden[index] = hidden.get(index, False) | _covered(person, other)
    return hidden


def _swollen(frames: Mapping[int, Candidate]) -> list[int]:
    """The faint frames in which a person is far larger than both before and after: someone unnoticed is in front."""
    order = sorted(frames)
    times, scales, clarity = np.array([(frames[i].time, frames[i].scale, frames[i].clarity) for i in order]).T
    usual = np.percentile(clarity, 75)
    sound, swollen = clarity > _AS_CLEAR * usual, []
    for at in np.flatnonzero(~sound):
        first, end = np.searchsorted(times, times[at] + np.array([-_AROUND, _AROUND]))
        before, after = (scales[side][sound[side]] for side in (slice(first, at), slice(at, end)))
        if len(before) and len(after) and scales[at] > _SWOLLEN * max(np.median(before), np.median(after)):
            swollen.append(order[at])
    return swollen


def _is_near(other: Candidate, person: Candidate) -> bool:
    offset = np.abs(other.crop.centre - person.crop.centre) / max(other.radius, person.radius)
    return bool((offset < _NEAR).all() and other.scale > _SMALLEST * person.scale)


def _is_distinct(other: Candidate, person: Candidate) -> bool:
    """Whether the two are not a good and a poor detection of one body."""
    offsets = other.landmarks.pixels - person.landmarks.pixels
    return all(
        np.linalg.norm(offsets[part].mean(axis=0)) > _DISTINCT * person.scale for part in (_EARS, keypoints.HIPS)
    )


def _nearness(other: Candidate, person: Candidate) -> float:
    """Positive if the `other` is the nearer: larger, with their feet lower in the picture."""
    lower = other.landmarks.pixels[_ANKLES, 1].max() - person.landmarks.pixels[_ANKLES, 1].max()
    return float(np.log(other.scale / person.scale) + lower / person.scale)


def _covered(person: Candidate, other: Candidate) -> Array:
    """(keypoints,) whether each of the person's lies within the other's outline."""
    starts, ends = other.landmarks.pixels[_STARTS], other.landmarks.pixels[_ENDS]
    offsets, axes = person.landmarks.pixels[:, None] - starts, ends - starts
    along = np.clip((offsets * axes).sum(axis=-1) / ((axes**2).sum(axis=-1) + 1e-9), 0, 1)
    return (np.linalg.norm(offsets - along[..., None] * axes, axis=-1) < _RADII * other.scale).any(axis=1)
