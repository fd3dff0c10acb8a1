"""Hands on top of any live tracker, at the instants that leave time for them."""

from dataclasses import replace

import numpy as np

from quadrig.body import hand, pose
from quadrig.body.skeleton import POSE_SIZE, SIDES
from quadrig.capture.take import Take
from quadrig.pipeline.hands.causal import CausalHandTracker
from quadrig.pipeline.tracking import Tracker
from quadrig.realtime.method import Fingers, LivePose
from quadrig.realtime.pairing import Instant

_STALE = 0.25  # seconds after which the last hands no longer count as measured
_EASING = 0.15  # seconds: the time constant with which they then relax


class WithHands:
    """A `Tracker` that skips the hands of a hurried instant, so that the body keeps its rate. The last are held."""

    def __init__(self, body: Tracker[Instant, LivePose], hands: CausalHandTracker, take: Take) -> None:
        self._body, self._hands, self._cameras, self._interval = body, hands, take.cameras, 1 / take.fps
        self._fingers = Fingers(np.tile(hand.RELAXED, (len(SIDES), 1)), np.zeros(len(SIDES)))
        self._turn, self._time = np.zeros(POSE_SIZE), -np.inf  # what the hands added to the arms' angles, and when

    def step(self, instant: Instant) -> LivePose | None:
        """The performer with fingers, and with the wrists and forearms turned as the hands show."""
        if (found := self._body.step(instant)) is None:
            return None
        if not instant.hurried:
            interval = float(np.clip(instant.time - self._time, self._interval, _STALE))
            hands = self._hands.step(instant.frames, self._cameras, found.body, found.pose, interval)
            self._fingers = Fingers(hands.fingers, hands.confidence)
            self._turn, self._time = pose.difference(hands.pose, found.pose), instant.time
        held = np.exp(-max(instant.time - self._time - _STALE, 0) / _EASING)
        angles = hand.RELAXED + held * (self._fingers.angles - hand.RELAXED)
        fingers = Fingers(angles, self._fingers.confidence * (held == 1))
        return replace(found, pose=pose.advance(found.pose, held * self._turn), fingers=fingers)
