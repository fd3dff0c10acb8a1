"""Tracklets: one person for as long as `PersonTracker` holds them, grown both ways in time from a single frame."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, pairwise

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.runs import runs
from quadrig.detectors.appearance import Appearance, Gallery
from quadrig.detectors.pose.candidates import CLEAR, FAINT, Candidate, Finder
from quadrig.detectors.pose.passers import Crossing, Passer, is_mirrored
from quadrig.detectors.pose.person_tracker import PersonTracker
from quadrig.detectors.pose.searches import Searches
from quadrig.detectors.pose.shot_reader import ShotReader

_TYPICAL_VIEWS = 32
_IN_FLIGHT = 2  # frames on which the network runs at once: this one and the next


@dataclass(eq=False)
class Track:
    """One person's frames."""

    gallery: Gallery
    frames: dict[int, Candidate] = field(default_factory=dict)
    passers: list[Passer] = field(default_factory=list)

    def clarity(self, order: range) -> Array:
        """Theirs in each of those frames; 0 where they are missing."""
        return np.array([self.frames[index].clarity if index in self.frames else 0 for index in order])

    def typical_views(self) -> list[Appearance]:
        """Their appearance in clear frames, spread over the track."""
        least = min(CLEAR, float(np.median([person.clarity for person in self.frames.values()])))
        clear = [person.appearance for _, person in sorted(self.frames.items()) if person.clarity >= least]
        return clear[:: -(-len(clear) // _TYPICAL_VIEWS)]

    def is_apart(self, other: "Track") -> bool:
        """Whether the two are clearly seen in different places at once."""
        pairs = ((self.frames[index], other.frames[index]) for index in self.frames.keys() & other.frames.keys())
        return sum(min(a.clarity, b.clarity) > FAINT and not a.coincides(b) for a, b in pairs) >= 2

    def absorb(self, other: "Track") -> None:
        """Take the other's views, and its frames where they are clearer."""
        for index, person in other.frames.items():
            if index not in self.frames or person.clarity > self.frames[index].clarity:
                self.frames[index] = person
        self.passers += other.passers
        for view in other.gallery.views:
            self.gallery.add(view)


@dataclass
class Tracklets:
    """The tracklets of one shot. Each is grown once, when it is first asked for."""

    finder: Finder
    reader: ShotReader
    searches: Searches
    is_allowed: Callable[[int, Candidate], bool]  # whether someone in a frame may be tracked at all
    thorough: bool  # whether to spend more of the network's time on faint frames
    _grown: list[Track] = field(default_factory=list)

    def holding(self, index: int, person: Candidate) -> Track | None:
        """The tracklet that has this person already."""
        return next((t for t in self._grown if index in t.frames and person.coincides(t.frames[index])), None)

    def of(self, index: int, person: Candidate) -> Track:
        """The tracklet of someone in a frame. If a new one runs into an old one of the same person, it extends that."""
        if holder := self.holding(index, person):
            return holder
        tracklet = Track(Gallery(person.appearance), {index: person})
        earlier, later = (self._grow(tracklet, index, step) for step in (-1, 1))
        tracklet.frames = {i: each for i, each in tracklet.frames.items() if i < self.reader.end or i == index}
        if met := earlier or later:
            met.absorb(tracklet)
            return met
        self._grown.append(tracklet)
        return tracklet

    def _grow(self, tracklet: Track, start: int, step: int) -> Track | None:
        """Extend a tracklet one way until the person is lost; or until it meets another of theirs, which is given."""

        def is_free(index: int, person: Candidate) -> bool:
            holder = self.holding(index, person)
            taken = holder and holder.frames[index].clarity > FAINT and holder.is_apart(tracklet)
            return self.is_allowed(index, person) and not taken

        met, onwards = None, range(start + step, len(self.reader.times) if step > 0 else -1, step)
        with closing(self._follow(tracklet, start, onwards, is_free)) as found:
            for index, person in found:
                tracklet.frames[index] = person
                holder = self.holding(index, person)
                if holder and min(person.clarity, holder.frames[index].clarity) > CLEAR:
                    met = holder
                    break
        if self.thorough:
            last = (max if step > 0 else min)(tracklet.frames)
            self._retrack_faint(tracklet, range(start, last + step, step), is_free)
        return met

    def _retrack_faint(self, tracklet: Track, order: range, is_free: Callable[[int, Candidate], bool]) -> None:
        """Track each faint or missed stretch again from its far side, and keep the clearer of the two in each frame."""
        clarity = tracklet.clarity(order)
        usual = float(np.median(clarity[clarity > 0]))
        for first, end in runs(clarity < min(CLEAR, usual)):
            if end < len(order) and clarity[first:end].min() < min(FAINT, 0.8 * usual):
                for index, person in self._follow(tracklet, order[end], order[first:end][::-1], is_free):
                    passing = any(index in each and person.coincides(each[index]) for each in tracklet.passers)
                    if person.clarity > clarity[order.index(index)] and not passing:
                        tracklet.frames[index] = person

    def _follow(
        self, track: Track, start: int, order: range, is_free: Callable[[int, Candidate], bool]
    ) -> Generator[tuple[int, Candidate], None, None]:
        """The person of the frame `start` in the next frames, until they are lost."""
        tracker = PersonTracker(self.finder, track.frames[start], track.gallery, self.thorough)
        crossing, found = Crossing(self.finder, tracker, track.passers), self.searches.found
        passing = [passer[start] for passer in track.passers if start in passer]
        crossing.notice(start, track.frames[start], [*found.get(start, ()), *passing])
        with closing(self.reader.frames(order)) as frames, ThreadPoolExecutor(_IN_FLIGHT) as pool:
            for current, upcoming in pairwise(chain(frames, [None])):
                assert current
                index, frame = current
                if upcoming:
                    tracker.prefetch(upcoming[1], is_mirrored(upcoming[0]), pool)
                person = crossing.step(index, frame, partial(is_free, index))
                self.searches.survey(index, frame, [person] if person else [])
                if person:
                    crossing.notice(index, person, [*found.get(index, ()), *tracker.nearby])
                    yield index, person
                elif tracker.is_lost:
                    return
