"""The people in one view, each tracked through the whole shot.

A person's track is the tracklets that look alike, lie within reach of each other, and never show two people at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.appearance import Gallery, difference
from quadrig.detectors.detector import Detection
from quadrig.detectors.pose.candidates import FAINT, Candidate, Finder
from quadrig.detectors.pose.network import PoseNetwork
from quadrig.detectors.pose.passers import hidden_keypoints
from quadrig.detectors.pose.searches import Searches
from quadrig.detectors.pose.shot_reader import ShotReader
from quadrig.detectors.pose.tracklets import Track, Tracklets

_WORTH_TRACKING = 0.45  # the distance from a lost person's gallery, within which someone may be them
_ALIKE, _ALIKE_NEARBY = 0.14, 0.33  # the difference under which they are: anywhere, and just where that one was lost
_RECENT = 3.0  # seconds over which that allowance fades
_REACH, _GROWTH = (0.5, 2.0), (0.2, 0.3)  # likely changes of place (crop radii) and log scale: at once, and a second
_HIDDEN = 2.0  # seconds: the longest gap in which someone is taken to be hidden, and not away
_RIVAL = 0.3  # of a person's prominence
_BRIEF = 0.3  # seconds of clear frames, under which a tracklet is too brief to be a person


class ViewTracker:
    """Finds and tracks people as they are asked for.

    If `thorough`, faint frames get more crops, and the picture is surveyed for others: people then rank by their
    prominence over the whole shot and not in the first frame that shows any, and passers-by are known in good time.
    Nobody is taken whose hips are at `avoid` (frames, 2) pixels.
    """

    def __init__(self, network: PoseNetwork, reader: ShotReader, thorough: bool, avoid: Array | None = None) -> None:
        self._finder, self._reader, self._avoid = Finder(network, reader.view.camera.size), reader, avoid
        self._searches = Searches(self._finder, reader, survey=thorough)
        self._tracklets = Tracklets(self._finder, reader, self._searches, self._is_allowed, thorough)
        self._owners: dict[Track, Track] = {}  # for the tracklets that are part of one, a person's track
        self._tried: set[Candidate] = set()

    def ranked(self) -> Iterator[Track]:
        """Everyone's track, most prominent first. Nobody is tracked who could not be the next."""
        waiting: list[Track] = []
        prominence = self._finder.prominence
        while True:
            others = self._unexplained() or ({} if waiting else self._next_people())
            surveyed = [index for index in self._searches.surveyed if index < self._reader.end]
            rest = sum(max(map(prominence, others.get(i, ())), default=0) for i in surveyed) / max(len(surveyed), 1)
            waiting.sort(key=self._prominence)
            if waiting and self._prominence(waiting[-1]) >= rest:
                yield waiting.pop()
            elif others:
                seeds = ((index, person) for index, people in others.items() for person in people)
                index, seed = max(seeds, key=lambda each: prominence(each[1]) * each[1].clarity)
                self._tried.add(seed)
                if (tracklet := self._tracklets.of(index, seed)) in self._owners:  # it has grown
                    self._owners[tracklet].absorb(tracklet)
                elif not self._is_brief(tracklet):
                    waiting.append(self.linked([tracklet]))
            else:
                return

    def has_rival(self, track: Track) -> bool:
        """Whether someone passed close to a track's person, or the survey found anyone nearly as prominent."""
        others = []
        for index in self._searches.surveyed:
            own, people = track.frames.get(index), self._searches.found.get(index, ())
            sizes = (self._finder.prominence(each) for each in people if own and not each.coincides(own))
            others.append(max(sizes, default=0))
        return bool(track.passers or np.mean(others) > _RIVAL * self._prominence(track))

    def clicked(self, index: int, pixel: Array) -> Track | None:
        """The tracklet of the person at a pixel of a frame."""
        for _, frame in list(self._reader.frames(range(index, index + 1))):
            if person := self._finder.clicked(frame, pixel):
                return self._tracklets.of(index, person)
        return None

    def detections(self, track: Track | None) -> list[Detection | None]:
        """A track's detection in each frame of the shot. A keypoint on a passer-by or outside has no precision."""
        found: list[Detection | None] = [None] * self._reader.length()
        hidden = hidden_keypoints(track.frames, track.passers) if track else {}
        for index, person in track.frames.items() if track else ():
            detection = person.landmarks.detection()
            precision = np.where(hidden.get(index, False), 0, detection.precision * detection.inside(self._finder.size))
            if index < len(found) and keypoints.shows_person(precision):
                found[index] = replace(detection, precision=precision, appearance=person.appearance)
        return found

    def _next_people(self) -> dict[int, list[Candidate]]:
        """As `_unexplained`, searching on until there is anyone."""
        with closing(self._searches.along(range(len(self._reader.times)))) as searches:
            return next((people for _ in searches if (people := self._unexplained())), {})

    def _unexplained(self) -> dict[int, list[Candidate]]:
        """For each frame, the people whom a search has found and who are in nobody's track."""
        people: dict[int, list[Candidate]] = {}
        for index, found in self._searches.found.items():
            for person in found if index < self._reader.end else ():
                if person not in self._tried and self._is_allowed(index, person):
                    if self._tracklets.holding(index, person) in self._owners:
                        self._tried.add(person)
                    else:
                        people.setdefault(index, []).append(person)
        return people

    def _prominence(self, track: Track) -> float:
        """Its mean over the shot. It holds while they are briefly hidden, or a passer-by would gain by hiding them."""
        order = sorted(track.frames)
        steps = np.diff(order, append=order[-1] + 1)
        spans = np.where(steps > self._reader.count(_HIDDEN), 1, steps)
        return float(spans @ [self._finder.prominence(track.frames[index]) for index in order] / self._reader.end)

    def _is_allowed(self, index: int, person: Candidate) -> bool:
        return self._avoid is None or keypoints.is_apart(person.crop.centre, person.radius, self._avoid[index])

    def _is_brief(self, tracklet: Track) -> bool:
        clear = sum(person.clarity > FAINT for person in tracklet.frames.values())
        return clear < min(self._reader.count(_BRIEF), self._reader.end / 3)

    def linked(self, tracklets: Sequence[Track]) -> Track:
        """A person's track from some of their tracklets: they are searched for wherever they are missing.

        A tracklet that shows someone beside an earlier one's person is left out.
        """
        track, parts = Track(Gallery(*tracklets[0].gallery.views)), []

        def take(tracklet: Track) -> None:
            track.absorb(tracklet)
            parts.append(tracklet)
            self._owners[tracklet] = track

        for tracklet in tracklets:
            if not track.is_apart(tracklet):
                take(tracklet)
        for step, edge in ((1, max), (-1, min)):
            last = edge(tracklets[0].frames)
            while more := self._found_again(track, last, step, parts):
                take(more)
                last = edge(more.frames)
        return track

    def _found_again(self, track: Track, last: int, step: int, parts: list[Track]) -> Track | None:
        """The person's next tracklet beyond the frame `last`: later, or with a `step` of -1 earlier."""
        refused: set[Track] = set()
        onwards = range(last + step, len(self._reader.times) if step > 0 else -1, step)
        with closing(self._searches.along(onwards)) as searches:
            for index in searches:
                if own := next((part for part in parts if index in part.frames), None):
                    return own
                distances = {each: track.gallery.distance(each.appearance) for each in self._searches.found[index]}
                for person in sorted(distances, key=distances.__getitem__):
                    if distances[person] < _WORTH_TRACKING and self._is_allowed(index, person):
                        other = self._tracklets.of(index, person)
                        if other in parts:  # they were tracked back through the gap
                            return other
                        if other not in self._owners.keys() | refused and self._is_same(track, last, other):
                            return other
                        refused.add(other)
        return None

    def _is_same(self, track: Track, last: int, other: Track) -> bool:
        """Whether a tracklet is of the person who was lost at the frame `last`."""
        if track.is_apart(other) or self._is_brief(other):
            return False
        before, after = track.frames[last], other.frames[min(other.frames, key=lambda index: abs(index - last))]
        gap = abs(after.time - before.time)
        moved = np.linalg.norm(after.crop.centre - before.crop.centre) / before.radius / (_REACH[0] + _REACH[1] * gap)
        grown = np.log(_scale_near(other, after) / _scale_near(track, before)) / (_GROWTH[0] + _GROWTH[1] * gap)
        allowed = _ALIKE + (_ALIKE_NEARBY - _ALIKE) * np.exp(-gap / _RECENT - moved**2 - grown**2)
        return bool(max(moved, abs(grown)) < 2 and difference(track.typical_views(), other.typical_views()) < allowed)


def _scale_near(track: Track, frame: Candidate) -> float:
    """Their scale within a second of that frame."""
    return float(np.median([each.scale for each in track.frames.values() if abs(each.time - frame.time) < 1]))
