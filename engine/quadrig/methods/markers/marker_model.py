"""A take's unlabelled detections, and the body with markers that is matched and fitted to them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quadrig.body import kinematics
from quadrig.body.attachments import Attachments
from quadrig.body.model import Body
from quadrig.body.occlusion import visible
from quadrig.body.skeleton import ANCESTORS
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.methods.markers.association import Association, associate
from quadrig.methods.markers.epipolar_cue import CameraPairs
from quadrig.methods.markers.skin import Skin, SkinCue
from quadrig.solvers import least_squares
from quadrig.solvers.cue import Cue
from quadrig.solvers.least_squares import Prediction

_OCCLUDED = 0.2  # share of the detection rate for a marker that the body, whose shape is only rough, seems to hide
_OUTSIDE = 0.01  # the detection probability of a marker outside the image


@dataclass(frozen=True)
class Detections:
    """Unlabelled detections, of a take or of one instant."""

    cameras: tuple[Camera, ...]
    pairs: CameraPairs
    normalised: Array  # (frames, cameras, detections, 2) normalised image coordinates, padded with NaN
    fps: float

    @classmethod
    def of(cls, cameras: tuple[Camera, ...], pixels: Array, fps: float) -> "Detections":
        """From `pixels` (frames, cameras, detections, 2) in the images."""
        normalised = np.stack([camera.undistort(pixels[:, view]) for view, camera in enumerate(cameras)], axis=1)
        return cls(cameras, CameraPairs.of(cameras), normalised, fps)

    def __len__(self) -> int:
        return len(self.normalised)

    def instants(self, frames: Iterable[int]) -> Iterator[tuple[int, "Detections"]]:
        """Each of `frames` with its own detections alone, as a tracker takes them."""
        return ((frame, replace(self, normalised=self.normalised[frame : frame + 1])) for frame in frames)

    @cached_property
    def counts(self) -> Array:
        """(frames, cameras) the number of detections."""
        return np.isfinite(self.normalised[..., 0]).sum(axis=-1)

    @property
    def in_two_views(self) -> Array:
        """(frames,) whether at least two cameras have detections."""
        return (self.counts > 0).sum(axis=1) >= 2


@dataclass(frozen=True)
class MarkerModel:
    """The performer's body and markers, and the statistics of their detection."""

    body: Body
    attachments: Attachments
    noise: float = 0.03  # metres between a marker and its detection's ray; at first this covers misplaced markers
    detection_rate: Array | float = 0.75  # ([markers],) in plain view; low for a marker that clothes hide
    skin: Skin | None = None  # None while each marker follows its own bone alone
    plain_body: Body | None = None  # with skin, `body` has its spine set back, and this is the body without that

    def limb(self, joint: int) -> tuple[Array, Attachments, Array]:
        """Which markers (markers,) hang from a joint, and those markers' attachments and detection rates."""
        joints, offsets = self.attachments.joints, self.attachments.offsets
        own = ANCESTORS[joints, joint]
        return own, Attachments(joints[own], offsets[own]), (self.detection_rate * own)[own]

    def points(self, poses: Array) -> Array:
        """(frames, markers, 3) the markers' world positions."""
        posed = kinematics.forward(self.body, poses)
        return self.skin.points(self.body, self.attachments, posed) if self.skin else posed.points(self.attachments)

    def on_bones(self, cue: Cue) -> Cue:
        """A cue on the markers, in the form that the solvers take."""
        return SkinCue(cue, self.body, self.skin) if self.skin else cue

    def in_view(self, cameras: tuple[Camera, ...], poses: Array) -> tuple[Array, Array]:
        """(frames, cameras, markers) whether each marker is inside the image, and whether it is unoccluded."""
        posed = kinematics.forward(self.body, poses)
        points, eyes = posed.points(self.attachments), np.array([camera.position for camera in cameras])
        pixels = np.stack([each.to_normalised(points) * each.focal + each.matrix[:2, 2] for each in cameras], axis=1)
        middles = np.array([camera.size for camera in cameras])[:, None] / 2
        inside = (np.abs(pixels - middles) < 1.05 * middles).all(axis=-1)  # the margin stands in for distortion
        for view, camera in enumerate(cameras):
            if camera.fisheye:  # whose distortion no margin covers
                inside[:, view] = camera.sees(points)
        return inside, visible(self.body, posed.positions, posed.rotations, points, eyes)

    def detection_probability(self, detections: Detections, frames: Array, poses: Array) -> Array:
        """(frames, cameras, markers). A view that detected nothing at all is taken to be dark."""
        inside, unoccluded = self.in_view(detections.cameras, poses)
        lit = detections.counts[frames, :, None] > 0
        return np.where(inside & lit, self.detection_rate * np.where(unoccluded, 1.0, _OCCLUDED), _OUTSIDE)

    def match(
        self, detections: Detections, frames: Array, poses: Array, pose_error: Array | float = 0.0,
        p_detect: Array | None = None,
    ) -> Association:  # fmt: skip
        """Associate the markers of `poses`, which may be off by `pose_error` metres, with those frames' detections."""
        p_detect = self.detection_probability(detections, frames, poses) if p_detect is None else p_detect
        spread, points = np.hypot(self.noise, pose_error) * np.ones(len(self.attachments.joints)), self.points(poses)
        return associate(self.attachments, detections.cameras, detections.normalised[frames], points, p_detect, spread)

    def fit_frame(
        self, instant: Detections, poses: Array, pose_errors: Sequence[Array | float],
        prediction: Prediction | None = None, p_detect: Array | None = None,
    ) -> tuple[Array, Association]:  # fmt: skip
        """Fit `poses` (hypotheses, POSE_SIZE) to one instant, matching anew for each of the falling `pose_errors`."""
        frames, count = np.zeros(len(poses), int), len(poses)
        p_detect = self.detection_probability(instant, frames, poses) if p_detect is None else p_detect.repeat(count, 0)
        for pose_error in pose_errors:
            cue = self.match(instant, frames, poses, pose_error, p_detect).cue
            poses, _ = least_squares.fit(self.body, poses, [self.on_bones(cue)], prediction=prediction, iterations=2)
        return poses, self.match(instant, frames, poses, 0.0, p_detect)
