"""One performer's hands, one instant at a time, from that instant and earlier ones alone."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quadrig.body import hand
from quadrig.body.model import Body, hand_of
from quadrig.body.skeleton import SIDES
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors.hands.network import HandNetwork
from quadrig.pipeline.hands import measuring, solve
from quadrig.pipeline.hands.aiming import HandAimer
from quadrig.pipeline.hands.arms import Arms
from quadrig.pipeline.hands.landmark_cue import LandmarkCue
from quadrig.pipeline.hands.limb import ARM, NEUTRAL, UPPER, Limb

_HISTORY = 5  # instants that are solved together
_ITERATIONS = 2  # at each instant; the earlier ones have had theirs
_SEARCH_EVERY = 15  # instants, at which the way that a hand faces is sought afresh
_RELAXING = 0.15  # seconds: the time constant with which fingers relax, and catch up again


@dataclass(frozen=True)
class HandPoses:
    """A performer's hands at one instant."""

    pose: Array  # (POSE_SIZE,) the body's, with the wrists and forearms turned as the hands show
    fingers: Array  # (2, dofs) the left and the right hand's angles, as `hand.DOFS`
    confidence: Array  # (2,) 0 to 1; exactly 0 where the fingers are not measured


class CausalHandTracker:
    """Detects each hand in one of `cameras` views at an instant. `run` is `map`, or a thread pool's."""

    def __init__(self, network: HandNetwork, cameras: int, run: Callable[..., Iterable[Any]] = map) -> None:
        self._aimer, self._count = HandAimer(network, len(SIDES), cameras, 1, run), 0
        self._poses = deque[Array](maxlen=_HISTORY)
        self._hands = [_OneHand() for _ in SIDES]

    def step(
        self, frames: Sequence[Frame | None], cameras: Sequence[Camera], body: Body, pose: Array, interval: float
    ) -> HandPoses:
        """The hands of a body in `pose`, from `frames` that come `interval` seconds after the last."""
        arms, turned = Arms.of([body], pose[None], cameras), pose.copy()
        cues = arms.cues(self._count, self._aimer.step(frames, arms, interval))
        self._poses.append(pose)
        self._count += 1
        for side, each in enumerate(self._hands):
            limb = Limb(body, hand_of(body), side, np.array(self._poses))
            turned[limb.dofs] = each.step(limb, cues[side], self._count, interval)
        fingers, confidence = zip(*((each.fingers, each.confidence) for each in self._hands), strict=True)
        return HandPoses(turned, np.array(fingers), np.array(confidence))


class _OneHand:
    def __init__(self) -> None:
        self.fingers, self.confidence = hand.RELAXED, 0.0
        self._cues = deque[list[LandmarkCue]](maxlen=_HISTORY)
        self._changes, self._shape, self._shown = np.zeros((0, len(NEUTRAL))), hand.RELAXED, 0.0

    def step(self, limb: Limb, found: list[LandmarkCue], count: int, interval: float) -> Array:
        """The arm's angles at the last of `count` instants."""
        self._cues.append(found)
        own, fps = limb.relaxed(), 1 / interval
        cue = LandmarkCue.joined([each for cues in self._cues for each in cues]).during(count - len(own), count)
        base = own * (np.arange(len(NEUTRAL)) < UPPER.stop)  # the rest of the limb carries on from where it was
        guess = np.vstack([self._changes, self._changes[-1:]])[-len(own) :] + base if count > 1 else own
        guesses = [guess]
        if found and (not self.confidence or (count + limb.side) % _SEARCH_EVERY == 0):
            guesses.append(solve.start(limb, cue, fps))
        solved = [solve.refine(limb, each, cue, fps, iterations=_ITERATIONS) for each in guesses]
        judged = [solve.judge(limb, each, cue)[0] for each in solved]
        angles, costs = min(zip(solved, judged, strict=True), key=lambda each: each[1].sum())
        self._changes = angles - base
        supported = measuring.support(cue, costs, len(own), fps, measuring.FINGER_PIXELS / limb.bones.length)[-1]
        self.confidence = float(measuring.confidence(supported))
        if self.confidence:
            self._shape = solve.finger_angles(angles)[-1]
        self._shown += (bool(self.confidence) - self._shown) * (1 - np.exp(-interval / _RELAXING))
        self.fingers = hand.RELAXED + self._shown * (self._shape - hand.RELAXED)
        return angles[-1, ARM]
