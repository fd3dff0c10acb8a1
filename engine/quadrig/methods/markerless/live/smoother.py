"""A causal smoother: the whole-take solve on the last few frames, of which only the newest is given out.

Keypoints from different cameras in turn, and the optical flow between them, then average each other's errors.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.cues.reprojection import Reprojection
from quadrig.detectors import keypoints
from quadrig.methods.markerless.flow_cue import FlowCue
from quadrig.methods.markerless.keypoint_flow import flow_attachments
from quadrig.settings import Settings
from quadrig.solvers import whole_take
from quadrig.solvers.body_fit import fit_body

WINDOW = 4
"""Frames. The oldest is held as it was solved, and stands for all before it; six were no more accurate."""
_ITERATIONS = 2
_KEYPOINT_WEIGHT, _LOSS_SCALE, _FLOW_WEIGHT = 3.0, 2.1, 1.7  # `keypoint_solve` gives the reasons for such weights
_EVIDENCE = 2.0  # independent frames that the samples are worth to the body's proportions
_MOMENTUM, _LEAP = 0.8, 0.25  # the share of a step that the next is expected to repeat; metres from that in a frame
_REFITS = (0.5, 2.0)  # seconds of tracking after which the body is fitted, each time to all that has been seen
_SAMPLES = 12  # frames in that fit, which then takes about as long as a frame


@dataclass
class _Frame:
    pose: Array  # (POSE_SIZE,)
    seen: Reprojection
    flow: FlowCue | None  # into this frame


class Smoother:
    """Starts with a rough `body`, which it refits early on, and then keeps."""

    def __init__(self, body: Body, fps: float, settings: Settings) -> None:
        """Of a body that the settings give, only the places of the keypoints are fitted."""
        self.body, self.sites = body, keypoints.LAYOUT.on(body)
        self._known, self._fps, self._height = bool(settings.body), fps, settings.height
        self._window: deque[_Frame] = deque(maxlen=WINDOW)
        self._doubted = False  # whether the last guess was passed over
        self._samples: list[_Frame] = []
        self._refits = deque(max(round(seconds * fps), 1) for seconds in _REFITS)

    def step(self, guess: Array, seen: Reprojection, flow: FlowCue | None, steps: int) -> tuple[Array, Reprojection]:
        """The window's poses and keypoints, after a frame that comes `steps` intervals after the last."""
        if steps >= WINDOW:
            self._window.clear()
        guess = self._without_glitch(guess, steps)
        for left in range(steps, 1, -1) if self._window else ():
            last = self._window[-1].pose
            between = pose.advance(last, pose.difference(guess, last) / left)
            self._window.append(_Frame(between, _unseen(seen), None))
        self._window.append(newest := _Frame(guess, seen, flow))
        # A frame that needed no detector has time to spare, so the refit waits a little for one.
        if self._refits and len(self._samples) >= self._refits[0] + WINDOW * seen.precision.any():
            self._refit()
        self._samples += [newest] * bool(self._refits)
        return self._solve(self._window)

    def _without_glitch(self, guess: Array, steps: int) -> Array:
        """A pose that leaps is passed over once, as two views may swap the legs alike. If it lasts, it is believed."""
        if len(self._window) < 2:
            return guess
        last = self._window[-1].pose
        expected = pose.advance(last, pose.difference(last, self._window[-2].pose) * _MOMENTUM * steps)
        points = kinematics.forward(self.body, np.array([guess, expected])).points(self.sites)[:, keypoints.MAIN]
        leaps = np.linalg.norm(points[0] - points[1], axis=1).max() > _LEAP * steps
        if leaps and self._doubted:
            self._window.clear()
        self._doubted = leaps and not self._doubted
        return expected if self._doubted else guess

    def _solve(self, window: Sequence[_Frame]) -> tuple[Array, Reprojection]:
        seen, steps = _joined([each.seen for each in window], self.sites), self._flow_in(window)
        poses = whole_take.refine(
            self.body, np.array([each.pose for each in window]), [_boosted(seen)], self._fps,
            steps=steps, fixed=np.arange(len(window)) < (len(window) == WINDOW), iterations=_ITERATIONS,
        )  # fmt: skip
        for frame, solved in zip(window, poses, strict=True):
            frame.pose = solved
        return poses, seen

    def _flow_in(self, window: Sequence[_Frame]) -> FlowCue | None:
        if not (some := next((each.flow for each in window if each.flow), None)):
            return None
        sites, unmeasured = flow_attachments(self.sites), replace(some, ends=_unseen(some.ends))
        flows = [each.flow or unmeasured for each in window]
        ends = _joined([each.ends for each in flows], sites)
        return FlowCue(np.concatenate([each.starts for each in flows]), ends).on(sites, np.array(_FLOW_WEIGHT))

    def _refit(self) -> None:
        detected = [each for each in self._samples if each.seen.precision.any()]
        chosen = [detected[at] for at in np.unique(np.linspace(0, len(detected) - 1, _SAMPLES).astype(int))]
        cue = _boosted(_joined([each.seen for each in chosen], self.sites))
        fitted = fit_body(
            self.body, np.array([each.pose for each in chosen]), keypoints.LAYOUT, cue,
            height=self._height, bones=not self._known, evidence=_EVIDENCE, iterations=3,
        )  # fmt: skip
        self.body, self.sites = self.body if self._known else fitted.body, fitted.attachments
        self._refits.popleft()
        self._samples = self._samples if self._refits else []


def _joined(cues: Sequence[Reprojection], attachments: Attachments) -> Reprojection:
    normalised, precision = np.concatenate([c.normalised for c in cues]), np.concatenate([c.precision for c in cues])
    return replace(cues[0], attachments=attachments, normalised=normalised, precision=precision, times=None)


def _boosted(cue: Reprojection) -> Reprojection:
    return replace(cue, precision=cue.precision * _KEYPOINT_WEIGHT, loss_scale=_LOSS_SCALE)


def _unseen(cue: Reprojection) -> Reprojection:
    return replace(cue, precision=np.zeros_like(cue.precision))
