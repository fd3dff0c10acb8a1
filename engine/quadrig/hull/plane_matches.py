"""Point-to-plane correspondences, to which poses and shapes are fitted."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.core.arrays import Array
from quadrig.cues.outline import Outline
from quadrig.solvers.cue import Linearisation, cauchy


@dataclass(frozen=True)
class PlaneMatches:
    """Point-to-plane correspondences for points on the body's surface. They are valid near one pose only."""

    attachments: Attachments  # with a leading axis of frames
    normals: Array  # (frames, points, 3) in the world
    levels: Array  # (frames, points) each plane's distance from the origin
    weights: Array  # (frames, points) the fraction of an independent measurement that each counts as
    sigma: float  # metres, the standard deviation of a residual
    loss_scale: float = 2.0
    on_surface: bool = True  # whether the points move with their segments' shapes; joints do not

    @classmethod
    def of(cls, outline: Outline, sigma: float) -> Self:
        """An outline's matches, with a loss whose scale is that of a residual of `sigma` metres."""
        attachments = Attachments(outline.joints.astype(int), outline.offsets.astype(float))
        planes = outline.planes.astype(float)
        return cls(attachments, planes[..., :3], -planes[..., 3], outline.precision * sigma**2, sigma, 1.5)

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        attachments = Attachments(self.attachments.joints[frames], self.attachments.offsets[frames])
        normals, levels, weights = self.normals[frames], self.levels[frames], self.weights[frames]
        return replace(self, attachments=attachments, normals=normals, levels=levels, weights=weights)

    def residuals(self, points: Array) -> Array:
        """(frames, points) each point's signed distance from its plane, in metres."""
        return np.einsum("fpi,fpi->fp", points, self.normals) - self.levels

    def robust_cost(self, residuals: Array) -> tuple[Array, Array]:
        """The robust cost and the precision (frames, points) of those residuals."""
        cost, weight = cauchy((residuals / self.sigma) ** 2, self.loss_scale)
        return cost * self.weights, weight * self.weights / self.sigma**2

    def linearise(self, points: Array) -> Linearisation:
        residuals = self.residuals(points)
        cost, precision = self.robust_cost(residuals)
        scaled = precision[..., None] * self.normals
        hessian = np.einsum("fpi,fpj->fpij", scaled, self.normals)
        return Linearisation(cost.sum(axis=1), residuals[..., None] * scaled, hessian)
