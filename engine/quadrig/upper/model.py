"""The performer, the camera and the priors together, and the fit of single frames' poses to their evidence."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments
from quadrig.body.skeleton import ORIENTATION, POSITION
from quadrig.body.upper_body import ARMS, STANDING, TORSO_DOFS, dofs
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.settings import Settings
from quadrig.solvers import least_squares
from quadrig.solvers.cue import Linearisation
from quadrig.upper.distance_cue import Distance
from quadrig.upper.evidence import OUTLINE_POINTS, Evidence
from quadrig.upper.prior import Stance
from quadrig.upper.reach_cue import Reach
from quadrig.upper.shape import FACE, Shape
from quadrig.upper.surface_cue import SurfaceCue

FREE = TORSO_DOFS | dofs("Head", "LeftHand", "RightHand")
"""The degrees of freedom that are tracked."""
_SPREAD = np.where(ARMS, 0.3, 0.08)  # the standard deviation of a pose about its prediction, in metres and radians
_SPREAD[POSITION], _SPREAD[ORIENTATION] = 0.04, (0.06, 0.06, 0.15)
_LOWERED = 0.18  # metres
_SETTLED = 0.5  # a smaller decrease in cost is not worth an iteration


@dataclass(frozen=True)
class CombinedCue:
    """The evidence and the priors as one cue on the capsules' ends."""

    surface: SurfaceCue
    reach: Reach
    distance: Distance | None

    @property
    def attachments(self) -> Attachments:
        """The capsules' ends."""
        return self.surface.attachments

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        return replace(self, surface=self.surface.during(frames), reach=self.reach.during(frames))

    def linearise(self, points: Array) -> Linearisation:
        """The cost of having the capsules' ends at `points` (frames, ends, 3)."""
        total = self.surface.linearise(points)
        self.reach.add_to(total, points)
        if self.distance:
            self.distance.add_to(total, points)
        return total


@dataclass(frozen=True)
class Model:
    """What tracking assumes."""

    shape: Shape
    camera: Camera  # of the size of the evidence's maps
    stance: Stance
    distance: Distance | None  # if the evidence has no depth
    particles: int = 500  # for each arm, in each layer
    layers: int = 3
    weights: tuple[float, float] = (1.0, 1.0)  # of the outline and of the skin

    def searching(self, settings: Settings) -> Self:
        """With the particles and layers that the settings ask for."""
        return replace(self, particles=settings.particles or self.particles, layers=settings.layers or self.layers)

    def ends(self, poses: Array) -> Array:
        """(frames, ends, 3) where the capsules' ends are in `poses` (frames, POSE_SIZE)."""
        return kinematics.forward(self.shape.body, poses).points(self.shape.ends)

    def surface(self, points: Array) -> SurfaceCue:
        """The cue of some frames' `points` (frames, points, 4)."""
        return SurfaceCue(self.shape, self.camera, points, self.weights)

    def cue(self, poses: Array, points: Array) -> CombinedCue:
        """That, with the priors as they are near `poses`."""
        reach = Reach.of(self.shape.body, kinematics.forward(self.shape.body, poses))
        return CombinedCue(self.surface(points), reach, self.distance)

    def fit(self, poses: Array, points: Array, looseness: float = 1.0, iterations: int = 4) -> tuple[Array, Array]:
        """The `poses` fitted to `points`, and their costs. `looseness` scales how far they are expected to move."""
        prior = self.stance.prior(poses)
        residuals, precision = pose.difference(prior.poses, poses), prior.precision[0] + (looseness * _SPREAD) ** -2.0
        share, cues = prior.precision[0] / precision, [self.cue(poses, points)]
        product = least_squares.Prediction(pose.advance(poses, residuals * share), np.diag(precision))
        fitted, costs = least_squares.fit(
            self.shape.body, poses, cues, prediction=product, free=FREE, iterations=iterations, settled=_SETTLED
        )
        return fitted, costs + residuals**2 @ (prior.precision[0] * (1 - share)) / 2

    def upright(self, evidence: Evidence, lowered: bool = False) -> Array:
        """The pose (POSE_SIZE,) that stands under the head, with its arms down.

        What was taken for the head may be a raised hand, so `lowered` puts it lower, and amid the outline.
        """
        camera, standing = self.camera, STANDING.copy()
        ray, depth = np.append(evidence.head[:2], 1) @ camera.rotation, evidence.head[2]
        if self.distance:
            depth = (self.distance.metres - camera.position @ self.distance.away) / (ray @ self.distance.away)
        if lowered and np.isfinite(across := evidence.points[:OUTLINE_POINTS, 0]).any():
            ray = np.array([np.nanmedian(across), evidence.head[1] + _LOWERED / depth, 1]) @ camera.rotation
        standing[ORIENTATION] = self.stance.heading
        face = self.ends(standing[None])[0, 2 * FACE : 2 * FACE + 2].mean(axis=0)
        standing[POSITION] = camera.position + ray * depth - face
        return standing
