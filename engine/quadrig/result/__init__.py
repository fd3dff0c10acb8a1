"""The result of tracking. It needs only numpy, so Blender's own process can open one."""

from dataclasses import dataclass, field
from pathlib import Path

from quadrig.body.attachments import Attachments
from quadrig.body.clip import Clip
from quadrig.body.model import Body
from quadrig.capture.camera import Camera
from quadrig.capture.uncertainty import Uncertainty
from quadrig.core.arrays import Array
from quadrig.core.runs import inclusive_runs
from quadrig.result.doubts import DOUBTFUL_BELOW, Doubt, find_doubts
from quadrig.result.fingers import hand_confidence
from quadrig.result.plausibility import implausible_frames


@dataclass(frozen=True)
class Markers:
    """The markers of a marker-based solve, at the result's frames."""

    names: tuple[str, ...]
    attachments: Attachments  # their positions on the bones, as estimated from the take
    measured: Array  # (frames, markers, 3) metres, where each was measured in 3D; NaN where it was not
    detections: Array  # (frames, cameras, most, 2) pixels, padded with NaN
    labels: Array  # (frames, cameras, most) the marker that each detection was matched to; -1 for a false one
    missed: Array  # (frames, cameras, markers) whether a marker was in plain view and not detected

    def during(self, frames: Array) -> "Markers":
        """These markers at the given frame indices."""
        per_frame = (self.measured, self.detections, self.labels, self.missed)
        return Markers(self.names, self.attachments, *(array[frames] for array in per_frame))


@dataclass(frozen=True)
class Observations:
    """The labelled 2D observations of a solve, at the tracking rate. They are kept so that a repair can solve again."""

    fps: float
    attachments: Attachments  # the observed points' positions on the bones
    rays: Array  # (instants, cameras, points, 2) normalised image coordinates; `Camera.to_pixels` converts them
    precision: Array  # (instants, cameras, points) 1 / variance, in those coordinates; 0 where unseen


@dataclass(frozen=True)
class Pin:
    """A bone as the animator posed it, which a repair must keep."""

    frame: int  # counted from 0
    bone: str
    position: tuple[float, ...]  # of its joint, in world metres
    rotation: tuple[float, ...] = ()  # away from rest, in world axes: w, x, y, z; empty to leave it free


@dataclass(frozen=True)
class Omission:
    """A camera that a repair leaves out for a range of frames, counted from 0."""

    camera: str
    first: int
    last: int


@dataclass(frozen=True)
class Result:
    """One performer's motion, with all that is needed to review it."""

    body: Body
    motion: Clip  # of the body's 22 joints, followed by the 30 of the fingers if it has those
    cameras: tuple[Camera, ...]  # as they apply to the upright footage
    footage: tuple[Path | None, ...]  # each camera's video, if it has one
    starts: tuple[float, ...]  # for each video, the seconds from its first frame to time zero
    frame_confidence: Array  # (frames,) 0 to 1; 0 where the performer was lost
    joint_confidence: Array  # (frames, joints) 0 to 1
    camera_errors: Array  # (frames, cameras) median reprojection error, pixels; NaN with no observations
    contacts: Array  # (frames, 2, 2) whether the left and right heel and toe are planted
    settings: dict[str, object] = field(default_factory=dict)  # plain JSON values
    notes: tuple[str, ...] = ()  # what was assumed or went wrong, as sentences for the user
    markers: Markers | None = None
    sightings: Observations | None = None
    pins: tuple[Pin, ...] = ()
    omissions: tuple[Omission, ...] = ()
    uncertainty: Uncertainty | None = None  # of the cameras, if they were calibrated from the performer
    joint_errors: Array | None = None  # (frames, joints) expected RMS metres, from the methods that estimate it

    @property
    def hands_measured(self) -> Array:
        """(frames, 2) whether the fingers of the left and the right hand were measured."""
        return hand_confidence(self) > 0

    def doubts(self) -> list[Doubt]:
        """The ranges to check, as the report lists them, in order of time. Those of different reasons may overlap."""
        return find_doubts(self)

    def doubtful_ranges(self) -> list[tuple[int, int]]:
        """The first and last frame, counted from 0, of each run in which the body as a whole is in doubt."""
        return inclusive_runs((self.frame_confidence < DOUBTFUL_BELOW) | implausible_frames(self))
