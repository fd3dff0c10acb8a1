"""A camera whose projection is compiled. `capture.camera` is plain numpy, so that Blender's process can import it."""

from functools import cached_property

import numpy as np

from quadrig.arrays import Array
from quadrig.capture.camera import Camera
from quadrig.compiling import kernel


class QuickCamera(Camera):
    """For many small batches of points, where numpy's overhead would be most of the work."""

    @cached_property
    def _lens(self) -> Array:
        placement = np.column_stack([self.rotation, self.translation])
        return np.concatenate([placement.ravel(), self.matrix[:2].ravel(), self.distortion, [self.reach]])

    def project(self, points: Array) -> Array:
        """See `Camera.project`."""
        if self.fisheye:
            return super().project(points)
        return _project(self._lens, np.ascontiguousarray(points, float).reshape(-1, 3)).reshape(*points.shape[:-1], 2)


@kernel()
def _project(c: Array, points: Array) -> Array:
    pixels = np.empty((len(points), 2))
    k1, k2, p1, p2, k3, reach = c[18:]
    for n in range(len(points)):
        u, v, w = points[n, 0], points[n, 1], points[n, 2]
        depth = max(c[8] * u + c[9] * v + c[10] * w + c[11], 1e-3)
        x, y = (c[0] * u + c[1] * v + c[2] * w + c[3]) / depth, (c[4] * u + c[5] * v + c[6] * w + c[7]) / depth
        full = x * x + y * y
        r2 = min(full, reach)
        radial, near = 1 + r2 * (k1 + r2 * (k2 + r2 * k3)), r2 / max(full, 1e-30)
        dx, dy = 2 * p1 * x * y + p2 * (full + 2 * x * x), p1 * (full + 2 * y * y) + 2 * p2 * x * y
        x, y = x * radial + dx * near, y * radial + dy * near
        pixels[n, 0], pixels[n, 1] = c[12] * x + c[13] * y + c[14], c[15] * x + c[16] * y + c[17]
    return pixels
