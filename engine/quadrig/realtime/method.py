"""The `LiveMethod` protocol: what live capture needs from the module `live` in a method's package."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Protocol

from quadrig.body.clip import Clip
from quadrig.body.model import Body, hand_of
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.core.progress import Progress
from quadrig.pipeline.confidence import frame_confidence
from quadrig.pipeline.result_assembly import Solution
from quadrig.pipeline.tracking import Tracker
from quadrig.realtime.pairing import Instant
from quadrig.result.fingers import clip_with_fingers
from quadrig.settings import Settings


@dataclass(frozen=True)
class Fingers:
    """Of the left and the right hand."""

    angles: Array  # (2, dofs) as `hand.DOFS`
    confidence: Array  # (2,) 0 to 1; exactly 0 where they are not measured


@dataclass(frozen=True)
class LivePose:
    """The performer at one instant, from that instant and earlier ones alone."""

    body: Body  # the same object from one pose to the next, unless it has been refitted
    pose: Array  # (POSE_SIZE,)
    confidence: Array  # (joints,) 0 to 1
    camera_errors: Array  # (cameras,) reprojection error in pixels, NaN with no measurement
    fingers: Fingers | None = None

    @classmethod
    def of(cls, solution: Solution) -> "LivePose":
        """The last frame of a solution."""
        return cls(solution.body, solution.poses[-1], solution.joint_confidence[-1], solution.camera_errors[-1])

    @property
    def frame_confidence(self) -> float:
        """The mean over the joints that are measured."""
        return float(frame_confidence(self.confidence[None])[0])

    def clip(self) -> Clip:
        """The pose as a clip of one frame."""
        clip = self.body.animate(self.pose[None], 1.0)
        return clip_with_fingers(clip, hand_of(self.body), self.fingers.angles[None]) if self.fingers else clip


@dataclass(frozen=True)
class Setup:
    """What a method has learnt from the warm-up."""

    take: Take  # with the cameras, starts and notes that apply from now on
    new_tracker: Callable[[], Tracker[Instant, LivePose]]  # one that finds the performer by itself, and again if lost


class LiveMethod(Protocol):
    """A way to track instants as they come."""

    def warm_up_seconds(self, take: Take) -> float:
        """How much footage `set_up` needs. Cameras that can never work are refused here, before any is filmed."""

    def set_up(self, clip: Take, settings: Settings, progress: Progress, resources: ExitStack) -> Setup:
        """Learn from a prepared `clip` what tracking at its rate needs. After an `InputError` a later clip is tried."""
