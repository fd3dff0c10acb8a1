"""Follow a body from one frame to the next: predict from motion, correct from the energy images (figure 8)."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from quadrig.arrays import Array
from quadrig.body import kinematics
from quadrig.body.model import Body
from quadrig.body.skeleton import OWNERS
from quadrig.cues.motion import Motion, measure_motion
from quadrig.cues.outline import Outline, joined
from quadrig.solvers import least_squares
from quadrig.solvers.kalman import Belief
from quadrig.stages.limb_search import LIMBS, search_limb
from quadrig.stages.reel import Cutouts, Reel
from quadrig.stages.silhouette_matching import Agreement, Matcher
from quadrig.vision.cutout import Cutout
from quadrig.vision.registration import Skin

_REACHES = (0.07, 0.05, 0.04)  # metres either side of the outline, in each round of the correction
_UNMATCHED = 2.0  # points a view, by a limb, at which it may be lost: about a hand's worth
_REST = 0.2  # seconds before a search that found nothing better is repeated


@dataclass(frozen=True)
class Cues:
    """What tracking uses besides motion."""

    spatial: bool = True  # the energy images; without them the track drifts
    extended: bool = True  # what the paper lacks: edges, long pulls, and searching for a lost limb


@dataclass(frozen=True)
class Step:
    """One tracked frame."""

    frame: int
    pose: Array
    agreement: Agreement


class Follower:
    """An iterated extended Kalman filter over a reel."""

    def __init__(self, body: Body, reel: Reel, cues: Cues, pool: Executor, random: np.random.Generator) -> None:
        self.body, self.reel, self._cues = body, reel, cues
        self._skin, self._pool, self._random = Skin.of(body), pool, random

    def follow(self, frames: range, start: Array) -> Iterator[Step]:
        """Each of `frames`, which may run backwards, with the body at `start` in the first."""
        belief, before = Belief.at(start, self.reel.fps), self.reel[frames[0]]
        yield Step(frames[0], start, self._judge(Matcher(self.body, before), start))
        rest = np.zeros(len(LIMBS), int)  # frames until each limb may be searched for again
        for frame in frames[1:]:
            cutouts, was, belief = self.reel[frame], belief.pose, belief.predicted()
            motions = self._motions(was, belief.pose, before, cutouts)
            matcher = Matcher(self.body, cutouts, before, motions)
            belief = self._correct(belief, joined([Outline.empty(), *(m.cue for m in motions if m)]), matcher)
            agreement = self._judge(matcher, belief.pose)
            if self._cues.extended:
                belief, agreement = self._recover(belief, agreement, Matcher(self.body, cutouts), rest)
            yield Step(frame, belief.pose, agreement)
            before = cutouts

    def settle(self, frame: int, pose: Array) -> Array:
        """A rough pose, fitted to its frame's silhouettes."""
        return self._correct(
            Belief.at(pose, self.reel.fps).predicted(), None, Matcher(self.body, self.reel[frame])
        ).pose

    def judge(self, frame: int, pose: Array) -> Agreement:
        """How well a pose explains a frame."""
        return self._judge(Matcher(self.body, self.reel[frame]), pose)

    def _judge(self, matcher: Matcher, pose: Array) -> Agreement:
        scales = [camera.focal / np.linalg.norm(pose[:3] - camera.position) for camera in self.reel.cameras]
        return matcher.agreement(pose, np.array(scales))

    def _recover(self, belief: Belief, agreement: Agreement, matcher: Matcher, rest: Array) -> tuple[Belief, Agreement]:
        """Search for limbs while points are unmatched near them, and keep a find that explains clearly more."""
        rest -= 1
        enough = _UNMATCHED * len(matcher.cutouts)
        missed = np.array([agreement.missed[limb].sum() for limb in LIMBS])
        if missed.max() <= enough:
            return belief, agreement
        worst = int(np.argmax(missed))
        for index in (worst, worst ^ 1):  # the bare part may be nearest to the limb's twin
            if rest[index] > 0 or agreement.missed[LIMBS[worst]].sum() <= enough:
                continue
            slots = np.isin(OWNERS, LIMBS[index])
            guess = search_limb(self.body, self._skin, belief.pose, LIMBS[index], matcher.cutouts, self._random)
            trial = self._correct(belief.restarted(guess, slots), None, matcher)
            verdict = self._judge(matcher, trial.pose)
            if verdict.missed.sum() < agreement.missed.sum() - max(enough, missed[worst]) / 2:
                belief, agreement = trial, verdict
            else:
                rest[index] = round(_REST * self.reel.fps)
        return belief, agreement

    def _motions(self, was: Array, expected: Array, before: Cutouts, after: Cutouts) -> list[Motion | None]:
        posed = [kinematics.forward(self.body, pose[None]) for pose in (was, expected)]

        def measure(first: Cutout | None, second: Cutout | None) -> Motion | None:
            return measure_motion(self._skin, posed[0], posed[1], first, second) if first and second else None

        return list(self._pool.map(measure, before, after))

    def _correct(self, belief: Belief, motion: Outline | None, matcher: Matcher) -> Belief:
        prediction, cue, poses = belief.prediction, motion or Outline.empty(), belief.pose[None]
        if motion:
            poses, _ = least_squares.fit(self.body, poses, [motion], prediction=prediction, iterations=3)
        for reach in _REACHES if self._cues.spatial else ():
            outline = matcher.outline(poses[0])
            parts = [motion or Outline.empty(), matcher.on_energy(outline, reach)]
            if self._cues.extended:
                parts.append(matcher.on_edges(outline) if reach == _REACHES[-1] else matcher.across_gaps(outline))
            cue = joined(parts)
            poses, _ = least_squares.fit(self.body, poses, [cue], prediction=prediction, iterations=2)
        measured = least_squares.linearise(kinematics.forward(self.body, poses), [cue])
        return belief.corrected(poses[0], measured.hessian[0])
