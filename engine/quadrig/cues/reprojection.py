"""The reprojection cue: each labelled image point should lie where its point on the body projects."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.capture.camera import NEAREST_DEPTH, Camera
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.solvers.cue import Linearisation


@dataclass(frozen=True)
class Reprojection:
    """A Cauchy cost on the reprojection error of each observation."""

    attachments: Attachments
    cameras: tuple[Camera, ...]
    normalised: Array  # (frames, cameras, points, 2) undistorted normalised image coordinates
    precision: Array  # (frames, cameras, points) 1 / variance, in those coordinates; 0 where unobserved
    loss_scale: float = 2.5  # of the Cauchy loss, in standard deviations
    times: Array | None = None  # (frames,) seconds of the take; needed only if a camera moves

    @cached_property
    def extrinsics(self) -> Array:
        """(frames, cameras, 3, 4), with one frame standing for all if no camera moves."""
        if not any(camera.path for camera in self.cameras):
            return np.array([[camera.extrinsics for camera in self.cameras]])
        assert self.times is not None, "a moving camera needs the frames' times"
        return np.ascontiguousarray(np.stack([camera.extrinsics_at(self.times) for camera in self.cameras], axis=1))

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        times = None if self.times is None else self.times[frames]
        return replace(self, normalised=self.normalised[frames], precision=self.precision[frames], times=times)

    def linearise(self, points: Array) -> Linearisation:
        linearised = Linearisation(np.zeros(len(points)), np.zeros(points.shape), np.zeros((*points.shape, 3)))
        normalised, precision = (np.ascontiguousarray(each, float) for each in (self.normalised, self.precision))
        outputs = linearised.cost, linearised.gradient, linearised.hessian
        _linearise(points, self.extrinsics, normalised, precision, float(self.loss_scale), *outputs)
        return linearised

    def misses(self, points: Array) -> Array:
        """(frames, cameras, points, 2) each projection minus its observation, in normalised image coordinates."""
        local = self._in_cameras(points)
        return local[..., :2] / np.maximum(local[..., 2:], NEAREST_DEPTH) - self.normalised

    def distances(self, points: Array) -> Array:
        """(frames, cameras, points) the approximate distance in metres from each point to its observation's ray."""
        local = self._in_cameras(points)
        return np.linalg.norm(local[..., :2] - self.normalised * local[..., 2:], axis=-1)

    def depths(self, points: Array) -> Array:
        """(frames, cameras, points) metres in front of each camera."""
        return self._in_cameras(points)[..., 2]

    def _in_cameras(self, points: Array) -> Array:
        transposed = np.ascontiguousarray(self.extrinsics.swapaxes(2, 3))
        return points[:, None] @ transposed[:, :, :3] + transposed[:, :, 3:]

    def agreement(self, points: Array) -> Array:
        """(frames, cameras, points) a soft inlier score: 1 for an exact fit, and 0 for an outlier or no observation."""
        squares = (self.misses(points) ** 2).sum(axis=-1) * self.precision
        return (self.precision > 0) / (1 + (squares / (2 * self.loss_scale) ** 2) ** 2)

    def pixel_errors(self, points: Array) -> Array:
        """(frames, cameras) the median reprojection error in pixels, NaN where a camera observed nothing."""
        pixels = np.linalg.norm(self.misses(points), axis=-1) * [[camera.focal] for camera in self.cameras]
        ranked, count = np.sort(np.where(self.precision > 0, pixels, np.nan)), (self.precision > 0).sum(axis=-1)
        return np.take_along_axis(ranked, (count[..., None] - np.arange(2)) // 2, axis=-1).mean(axis=-1)


@kernel()
def _linearise(
    points: Array, extrinsics: Array, normalised: Array, precision: Array, loss_scale: float,
    cost: Array, gradient: Array, hessian: Array,
) -> None:  # fmt: skip
    local, jac_x, jac_y = np.empty(3), np.empty(3), np.empty(3)
    for frame in range(len(points)):
        for camera in range(extrinsics.shape[1]):
            m = extrinsics[min(frame, len(extrinsics) - 1), camera]
            for point in range(points.shape[1]):
                if precision[frame, camera, point] <= 0:
                    continue
                p = points[frame, point]
                for i in range(3):
                    local[i] = m[i, 0] * p[0] + m[i, 1] * p[1] + m[i, 2] * p[2] + m[i, 3]
                depth = max(local[2], 0.05)
                x, y = local[0] / depth, local[1] / depth
                dx, dy = x - normalised[frame, camera, point, 0], y - normalised[frame, camera, point, 1]
                ratio = (dx * dx + dy * dy) * precision[frame, camera, point] / loss_scale**2
                cost[frame] += loss_scale**2 / 2 * np.log1p(ratio)
                weight = precision[frame, camera, point] / (1 + ratio)
                for i in range(3):
                    jac_x[i], jac_y[i] = (m[0, i] - x * m[2, i]) / depth, (m[1, i] - y * m[2, i]) / depth
                for i in range(3):
                    gradient[frame, point, i] += weight * (dx * jac_x[i] + dy * jac_y[i])
                    for j in range(3):
                        hessian[frame, point, i, j] += weight * (jac_x[i] * jac_x[j] + jac_y[i] * jac_y[j])
