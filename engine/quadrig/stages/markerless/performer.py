"""Keep hold of the performer through a take: find them, follow them, notice a loss and find them again."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from quadrig.arrays import Array
from quadrig.body.model import Body
from quadrig.capture.playback import Instant
from quadrig.stages.markerless import search
from quadrig.stages.markerless.aiming import Detector
from quadrig.stages.markerless.following import Follower, Sighting
from quadrig.stages.markerless.search import Candidate

_GIVE_UP = 0.15  # seconds without a sighting before searching
_SEARCH_EVERY, _RIVALS_EVERY = 0.3, 1.5  # seconds
_MEMORY = 300e6  # bytes of recent pictures, through which a find is followed backwards
_MEMORY_SECONDS = 2.0
_CONVINCING = 0.5  # the merit past which nobody else is considered
_BETTER = 1.6  # times the merit, for someone else to be the performer after all
_STANDING = 0.5  # metres that a bystander shifts about
_SIZE_CHANGE = 0.2  # the share by which one person's height can seem to differ between frames


@dataclass
class Performer:
    """What is known of the performer so far."""

    body: Body
    merit: float  # the best in any frame
    sightings: dict[int, Sighting] = field(default_factory=dict)  # by frame


def follow_performer(detector: Detector, instants: Iterable[Instant], fps: float, views: int) -> Performer | None:
    """The performer through `instants`, looking in at most `views` views of each; None if nobody is ever found."""
    watch = _Watch(detector, fps, views)
    for index, instant in enumerate(instants):
        watch.step(index, instant)
    return watch.performer if watch.performer and watch.performer.sightings else None


class _Watch:
    def __init__(self, detector: Detector, fps: float, views: int) -> None:
        self.performer: Performer | None = None
        self._detector, self._fps, self._views = detector, fps, views
        self._follower: Follower | None = None
        self._bystanders: list[Array] = []
        self._last_seen = self._last_search = -np.inf
        size = sum(1.5 * camera.size[0] * camera.size[1] for camera in detector.cameras)
        self._recent: deque[tuple[int, Instant]] = deque(maxlen=int(min(_MEMORY / size, _MEMORY_SECONDS * fps)))

    def step(self, index: int, instant: Instant) -> None:
        lost = index - self._last_seen > max(_GIVE_UP * self._fps, 2)
        if self._follower and not lost:
            self._record(index, self._follower.step(instant))
        doubtful = self.performer is None or self.performer.merit < _CONVINCING
        if index - self._last_search >= self._fps * (_SEARCH_EVERY if lost else _RIVALS_EVERY if doubtful else np.inf):
            self._last_search = index
            self._search(index, instant, lost)
        self._recent.append((index, instant))

    def _record(self, index: int, sighting: Sighting | None) -> None:
        if sighting and self.performer:
            self.performer.sightings[index], self._last_seen = sighting, max(index, self._last_seen)
            seen = sighting.support * max(1.0, len(sighting.support) / self._views)
            self.performer.merit = max(
                self.performer.merit, search.merit(self._detector.cameras, sighting.pose[:3], seen)
            )

    def _search(self, index: int, instant: Instant, lost: bool) -> None:
        hint = self._follower.points if self._follower else search.standing_on_stage(self._detector.cameras)
        people = search.find_people(self._detector, instant, [hint] if lost else [])
        chosen = None
        if people and (self.performer is None or people[0].merit > _BETTER * self.performer.merit):
            chosen, self.performer = people[0], Performer(people[0].body, people[0].merit)
        elif lost:
            chosen = next(filter(self._could_be_performer, people), None)
        if chosen:
            self._bystanders = [person.pose[:3] for person in people if person is not chosen]
            self._lock_on(index, instant, chosen.pose)

    def _could_be_performer(self, person: Candidate) -> bool:
        assert self.performer
        alike = abs(person.body.height / self.performer.body.height - 1) < _SIZE_CHANGE
        known = any(np.linalg.norm(person.pose[:3] - place) < _STANDING for place in self._bystanders)
        return alike and person.merit > self.performer.merit / (_BETTER if known else 3 * _BETTER)

    def _lock_on(self, index: int, instant: Instant, start: Array) -> None:
        assert self.performer
        body = self.performer.body
        self._follower, backwards = (
            Follower(self._detector, body, start, 1 / self._fps, self._views) for _ in range(2)
        )
        self._record(index, self._follower.step(instant))
        for earlier, past in reversed(self._recent):
            if earlier in self.performer.sightings or not (sighting := backwards.step(past)):
                break
            self._record(earlier, sighting)
