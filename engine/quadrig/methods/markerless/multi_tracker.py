"""Track the performers through a take: find them, run a tracker on each, and re-identify those that are lost."""

from collections import deque
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from quadrig.core.arrays import Array, unit
from quadrig.detectors.detector import Detector, Views, at_time, may_skip
from quadrig.methods.markerless import search
from quadrig.methods.markerless.identity import Identity
from quadrig.methods.markerless.search import Candidate
from quadrig.methods.markerless.tracker import BodyTracker, FrameEstimate, Instant
from quadrig.pipeline.tracking import run_tracker

_LOST_AFTER = 0.15  # seconds without an estimate
_ADRIFT_AFTER = 0.3  # seconds in which one view alone supports them: they may have drifted along its line of sight
_SEARCH_EVERY, _RIVALS_EVERY = 0.3, 1.5  # seconds
_BUFFER_BYTES = 300e6  # of recent frames, through which a newly found person is tracked backwards
_BUFFER_SECONDS = 2.0
_CONVINCING = 0.5  # the score past which nobody else is considered
_BETTER = 1.6  # times the score, for someone else to replace the performer
_STANDING = 0.5  # metres that a bystander shifts about
_MERGED = 0.15  # metres between two bodies' mean keypoints, at which they are one person
# Standard deviations for re-identification: height as a share, colours from 0 to 1, and metres a second.
_SIZE_CHANGE, _COLOUR_CHANGE, _SPEED = 0.08, 0.05, 1.5
_MAX_COST = 3.0  # in those standard deviations


@dataclass
class Performer:
    """What is known of one performer so far."""

    found: Candidate  # as first found: the reference for re-identification
    score: float  # the best in any frame
    estimates: dict[int, FrameEstimate] = field(default_factory=dict)  # by frame
    identity: Identity = field(default_factory=Identity)
    tracker: BodyTracker | None = None
    last_seen: float = -np.inf  # the last frame with an estimate
    last_placed: float = -np.inf  # and the last in which two views supported it


class MultiTracker:
    """Tracks up to `count` performers, likeliest first, or the one who matches `wanted`, in up to `views` views."""

    def __init__(
        self, detector: Detector, times: Array, fps: float, views: int, count: int, wanted: Candidate | None
    ) -> None:
        self.performers = [Performer(wanted, 0.0)] if wanted else []
        self._detector, self._fps, self._views, self._count, self._chosen = detector, fps, views, count, bool(wanted)
        self._times = times
        self._bystanders: list[Array] = []
        self._last_search = -np.inf
        self._upcoming: Views = ()
        self._skipped_search: tuple[int, Views] | None = None
        size = sum(1.5 * camera.size[0] * camera.size[1] for camera in detector.take.cameras)
        self._recent: deque[tuple[int, Views]] = deque(maxlen=int(min(_BUFFER_BYTES / size, _BUFFER_SECONDS * fps)))

    def step(self, index: int, instant: Views, upcoming: Views) -> None:
        """Advance every performer to frame `index`, and search for people when it is due."""
        self._upcoming = upcoming
        active = [each for each in self.performers if not self._is_lost(each, index)]
        predicted = [each.tracker.predicted_points for each in active if each.tracker and len(active) > 1]
        for own, performer in enumerate(active):
            assert performer.tracker
            others = predicted[:own] + predicted[own + 1 :]
            self._record(
                performer, index, performer.tracker.step(Instant(self._times[index], instant, others, upcoming))
            )
        missing = len(active) < self._count
        doubtful = not self._chosen and self._count == 1 and not missing and active[0].score < _CONVINCING
        adrift = any(self._is_adrift(performer, index) for performer in active)
        wait = _SEARCH_EVERY if missing or adrift else _RIVALS_EVERY if doubtful else np.inf
        if index - self._last_search >= self._fps * wait:
            self._last_search = index
            self._search(index, instant, active)
        if missing or doubtful or any(performer.last_placed < index for performer in self.performers):
            self._recent.append((index, instant))
        else:
            self._recent.clear()  # backward tracking stops at the last estimate that two views supported

    def _detector_at(self, index: int) -> Detector:
        return at_time(self._detector, self._times[index])

    def _is_lost(self, performer: Performer, index: int) -> bool:
        return index - performer.last_seen > max(_LOST_AFTER * self._fps, 2)

    def _is_adrift(self, performer: Performer, index: int) -> bool:
        return index - performer.last_placed > max(_ADRIFT_AFTER * self._fps, 2)

    def _is_taken(self, index: int, pose: Array, radius: float = _MERGED) -> bool:
        estimates = (performer.estimates.get(index) for performer in self.performers)
        return any(np.linalg.norm(other.pose[:3] - pose[:3]) < radius for other in estimates if other)

    def _record(self, performer: Performer, index: int, estimate: FrameEstimate | None) -> None:
        if estimate is None or self._is_taken(index, estimate.pose):
            return
        performer.estimates[index], performer.last_seen = estimate, max(index, performer.last_seen)
        if (estimate.support > search.MIN_SUPPORT).sum() >= 2:
            performer.last_placed = max(index, performer.last_placed)
        supports = estimate.support * max(1.0, len(estimate.support) / self._views)
        cameras = self._detector_at(index).take.cameras
        performer.score = max(performer.score, search.score(cameras, estimate.pose[:3], supports))

    def _search(self, index: int, instant: Views, active: list[Performer]) -> None:
        first_of_one = self._count == 1 and not self.performers
        if first_of_one and may_skip(self._detector) and self._start_on_stage(index, instant):
            return
        self._find_bystanders()
        lost = [each for each in self.performers if not any(each is other for other in active)]
        hints = [each.tracker.predicted_points for each in lost if each.tracker]
        detector = self._detector_at(index)
        hints += [] if self.performers else [search.standing_on_stage(detector.take.cameras)]
        people = search.find_people(detector, instant, hints)
        people = [person for person in people if not self._is_taken(index, person.pose, 2 * _MERGED)]
        if people and self._is_outscored(people[0], index, bool(active)):
            self.performers, lost = [], []
        adrift = [each for each in active if self.performers and self._is_adrift(each, index)]
        others = self._reidentify(lost + adrift, people, index, instant)
        while others and len(self.performers) < self._count:
            self.performers.append(Performer(others[0], others[0].score))
            self._start_tracker(self.performers[-1], index, instant, others.pop(0).pose)
        if any(index in performer.estimates for performer in self.performers):
            self._bystanders = [person.pose[:3] for person in others]

    def _is_outscored(self, rival: Candidate, index: int, active: bool) -> bool:
        """Whether the one performer was the wrong choice. If they are lost, the rival may be the same person."""
        if not self.performers or self._count > 1 or self._chosen:
            return False
        (performer,) = self.performers
        better = rival.score > _BETTER * performer.score
        return better and (active or self._match_cost(performer, rival, index) > _MAX_COST)

    def _reidentify(self, lost: list[Performer], people: list[Candidate], index: int, views: Views) -> list[Candidate]:
        """Match lost performers to `people`, cheapest pair first, and restart their trackers. Returns the unmatched."""
        pairs = sorted(
            (self._match_cost(performer, person, index), i, j)
            for i, performer in enumerate(lost)
            for j, person in enumerate(people)
        )
        matches: dict[int, int] = {}
        for cost, i, j in pairs:
            if cost < _MAX_COST and i not in matches and j not in matches.values():
                matches[i] = j
                self._start_tracker(lost[i], index, views, people[j].pose)
        return [person for j, person in enumerate(people) if j not in matches.values()]

    def _start_on_stage(self, index: int, instant: Views) -> bool:
        """Start from someone at the stage's centre, as most takes allow, which saves searching every view."""
        if found := search.find_on_stage(self._detector_at(index), instant):
            self.performers.append(Performer(found, found.score))
            self._start_tracker(self.performers[0], index, instant, found.pose)
            self._skipped_search = index, instant
        return found is not None

    def _find_bystanders(self) -> None:
        """Run the search that `_start_on_stage` skipped, now that it matters who else was there."""
        if self._skipped_search:
            (index, instant), self._skipped_search = self._skipped_search, None
            people = search.find_people(self._detector_at(index), instant, [])
            self._bystanders = [each.pose[:3] for each in people if not self._is_taken(index, each.pose, 2 * _MERGED)]

    def _match_cost(self, performer: Performer, person: Candidate, index: int) -> float:
        """The distance from a lost performer to a person in height, colours and position, in standard deviations."""
        known = performer.found
        squares = ((person.body.height / known.body.height - 1) / _SIZE_CHANGE) ** 2
        colours = ((person.colours - known.colours) / _COLOUR_CHANGE) ** 2
        squares += np.nan_to_num(colours).mean()
        # The one view that still has them may be following a passer-by, but only the same clothes can show that.
        same_clothes = np.isfinite(colours).any() and np.nanmean(colours) < 1
        if not (same_clothes or self._is_lost(performer, index) or self._is_in_line(performer, person)):
            return np.inf
        if performer.estimates:
            last = performer.last_placed if np.isfinite(performer.last_placed) else performer.last_seen
            place, gone = performer.estimates[int(last)].pose, (index - last) / self._fps
            squares += (np.linalg.norm(person.pose[:3] - place[:3]) / (_STANDING + _SPEED * gone)) ** 2
            standing = any(np.linalg.norm(person.pose[:3] - other) < _STANDING for other in self._bystanders)
            if person.score < performer.score / (_BETTER if standing else 3 * _BETTER):
                return np.inf
        return float(np.sqrt(squares))

    def _is_in_line(self, performer: Performer, person: Candidate) -> bool:
        """Whether a person is on the line of sight to the performer, from the view that last supported them best."""
        estimate = performer.estimates[int(performer.last_seen)]
        origin = estimate.cue.cameras[int(estimate.support.argmax())].position
        return bool(np.linalg.norm(np.cross(person.pose[:3] - origin, unit(estimate.pose[:3] - origin))) < _STANDING)

    def _start_tracker(self, performer: Performer, index: int, instant: Views, start: Array) -> None:
        """Track from the pose `start`, and also back through the buffered frames that two views did not place."""
        unplaced = [frame for frame in performer.estimates if frame > performer.last_placed]
        drifted = {frame: performer.estimates.pop(frame) for frame in unplaced}
        performer.tracker, backwards = (
            BodyTracker(self._detector, performer.found.body, start, 1 / self._fps, self._views, performer.identity)
            for _ in range(2)
        )
        now = Instant(self._times[index], instant, self._others(performer, index), self._upcoming)
        self._record(performer, index, performer.tracker.step(now))
        gap = takewhile(lambda past: past[0] not in performer.estimates, reversed(self._recent))
        earlier = ((frame, Instant(self._times[frame], views, self._others(performer, frame))) for frame, views in gap)
        for frame, estimate in run_tracker(backwards, earlier, lambda i, e: not self._is_taken(i, e.pose), patience=1):
            self._record(performer, frame, estimate)
        performer.estimates = drifted | performer.estimates

    def _others(self, performer: Performer, index: int) -> list[Array]:
        estimates = (each.estimates.get(index) for each in self.performers if each is not performer)
        return [estimate.points for estimate in estimates if estimate]
