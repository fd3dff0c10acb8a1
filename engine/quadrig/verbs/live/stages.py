"""What must be learnt before tracking: the calibration, if there is none to trust, and then what the method needs."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from quadrig.body.skeleton import SIDES
from quadrig.calibration.performer import given
from quadrig.calibration.performer.view_tracks import ViewTracks
from quadrig.capture.playback import play
from quadrig.capture.take import Take
from quadrig.core.errors import InputError
from quadrig.core.progress import Progress
from quadrig.detectors.hands.network import HandNetwork
from quadrig.methods import footage_method, live_method
from quadrig.pipeline.hands.causal import CausalHandTracker
from quadrig.pipeline.prepare import prepare
from quadrig.pipeline.threads import view_pool
from quadrig.realtime.clip import emptied
from quadrig.realtime.hands import WithHands
from quadrig.realtime.method import Setup
from quadrig.realtime.pairing import Instant
from quadrig.realtime.warm_up import Stage
from quadrig.settings import Settings

CALIBRATION_SECONDS = 6.0
"""The length of the clip from which the cameras are calibrated."""
_CALIBRATION_RATE = 10.0  # its frames a second
_REHEARSED = 0.7  # seconds, in which a tracker does all that it ever does while the performer is in view


@dataclass(frozen=True)
class Stages:
    """Makes each `Stage` of a session. What a setup opens is closed with `resources`."""

    settings: Settings
    progress: Progress
    resources: ExitStack

    def first(self, take: Take) -> Stage:
        """For a take of live cameras. Cameras that the method cannot use are refused."""
        tracking = self._tracking(take, prepared=False)
        if len(take.views) < 2 or (self._is_trusted(take) and self.settings.sync != "motion"):
            return tracking
        return Stage("calibrating", "Step into view of every camera.", take, 0.0, self._seen_by_all)

    def _is_trusted(self, take: Take) -> bool:
        """Whether there is a calibration that `prepare` would not check on the performer."""
        checking = footage_method(self.settings.method).USES_DETECTOR
        return take.calibrated and bool(take.provenance or not checking or given.is_plain(take))

    def _seen_by_all(self, clip: Take) -> Stage:
        """Wait for the performer, so that the calibration's clip is not mostly of an empty room."""
        tracks = ViewTracks(clip, self.progress).sampled(clip, 1, "Looking for the performer")[1]
        if blind := [camera.name for camera, track in zip(clip.cameras, tracks, strict=True) if not track.seen.any()]:
            raise InputError(", ".join(blind), "nobody is in view", "Stand where every camera sees the whole body")
        request = f"Walk about and move your arms for {CALIBRATION_SECONDS:g} seconds, in view of every camera."
        fps = clip.fps

        def calibrate(clip: Take) -> Stage:
            take = prepare(clip, self.settings, self.progress)
            if take.rough:
                from quadrig.methods.markerless.recalibration import calibrated_together  # slow to import

                (take,) = calibrated_together([take], [self.settings], self.progress)
            return self._tracking(emptied(replace(take, notes=(*take.notes, "The calibration is ready.")), fps), True)

        return Stage("calibrating", request, emptied(clip, fps), CALIBRATION_SECONDS, calibrate, _CALIBRATION_RATE)

    def _tracking(self, take: Take, prepared: bool) -> Stage:
        method = live_method(self.settings.method)

        def set_up(clip: Take) -> Setup:
            if clip.provenance and not prepared:
                clip = prepare(clip, replace(self.settings, sync="none"), self.progress, use_detector=False)
            with ExitStack() as attempt:
                setup = method.set_up(clip, self.settings, self.progress, attempt)
                setup = self._with_hands(setup, attempt) if self.settings.hands else setup
                _rehearse(setup)
                self.resources.push(attempt.pop_all())
            return replace(setup, take=emptied(setup.take, clip.fps))

        seconds = method.warm_up_seconds(take)
        request = "Stand in view, and move your arms." if seconds else "Step into view."
        return Stage("searching", request, take, seconds, set_up)

    def _with_hands(self, setup: Setup, resources: ExitStack) -> Setup:
        network, pool = HandNetwork(self.progress), resources.enter_context(view_pool(len(SIDES)))
        take, of_body = emptied(setup.take, setup.take.fps), setup.new_tracker
        hands = partial(CausalHandTracker, network, len(take.views), pool.map)
        return replace(setup, new_tracker=lambda: WithHands(of_body(), hands(), take))


def _rehearse(setup: Setup) -> None:
    """Track the clip, looped if it is short, so that no kernel or model is first loaded while poses are awaited."""
    take, tracker = setup.take, setup.new_tracker()
    with closing(play(take.views, take.times)) as instants:
        for time, frames in zip(np.arange(0, _REHEARSED, 1 / take.fps), cycle(instants), strict=False):
            timed = tuple(frame and replace(frame, time=time) for frame in frames)
            tracker.step(Instant(time, timed, np.zeros(len(frames))))
