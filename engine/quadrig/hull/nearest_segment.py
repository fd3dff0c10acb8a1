"""The segment of a posed body that is nearest to a point, or to a viewing ray."""

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import JOINTS
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel


def nearest_segments(
    body: Body, posed: Posed, points: Array, directions: Array, allowed: Array | bool = True
) -> tuple[Array, Array, Array, Array]:
    """For `points` (frames, n, 3): the nearest segment, its surface point from its joint, the normal, the distance.

    Each point may slide along its unit vector in `directions`, or is fixed if that is zero. Only the segments
    that are `allowed` (frames, n, joints) count. Normals are in the world's axes, and distances are negative inside.
    """
    joints, distances = np.zeros(points.shape[:2], np.int64), np.full(points.shape[:2], np.inf)
    offsets, normals = np.zeros(points.shape), np.zeros(points.shape)
    centres = posed.points(Attachments(np.arange(len(JOINTS)), body.centres))
    _nearest(
        np.ascontiguousarray(points, float), np.ascontiguousarray(directions, float), centres,
        posed.rotations @ SEGMENT_FRAMES, SEGMENT_FRAMES,
        np.array(body.shapes, float), np.broadcast_to(allowed, (*joints.shape, len(JOINTS))).copy(),
        joints, offsets, normals, distances,
    )  # fmt: skip
    normals -= directions * (normals * directions).sum(axis=-1, keepdims=True)
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True) + 1e-12
    return joints, offsets + body.centres[joints], normals, distances


@kernel(fastmath=True)
def _cast(shape: Array, start: float, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """Cast the unit ray (x, y, z) from `start` on the axis by Newton's method: the distance, and the gradient there."""
    across, half = (x / shape[0]) ** 2 + (y / shape[1]) ** 2, shape[2] / 2
    reach = min(1 / np.sqrt(across + 1e-9), (half - start * np.sign(z)) / (abs(z) + 1e-9))
    girth = rise = 1.0
    for _ in range(4):
        height = (start + reach * z) / half
        girth = max(1 + shape[4] * (height + 1) / 2, 0.05)
        power, radial = abs(height) ** (shape[3] - 1), across * reach**2 / girth
        rise = (shape[3] * power * np.sign(height) - radial * shape[4] / (2 * girth)) / half
        step = (radial + power * abs(height) - 1) / max(2 * radial / reach + rise * z, 1.0)
        reach = min(max(reach - step, reach / 2), reach * 2)
        if abs(step) < 1e-3:
            break
    return reach, 2 * reach * x / (shape[0] ** 2 * girth), 2 * reach * y / (shape[1] ** 2 * girth), rise


@kernel()
def _nearest(
    points: Array, directions: Array, centres: Array, rotations: Array, frames: Array, shapes: Array,
    allowed: Array, joints: Array, offsets: Array, normals: Array, distances: Array,
) -> None:  # fmt: skip
    for f in range(len(points)):
        for j in range(len(shapes)):
            m, shape = rotations[f, j], shapes[j]
            core = max(shape[2] / 2 - min(shape[0], shape[1]), 0.0)
            squash = (shape[2] / 2 - core) ** 2 / shape[0] ** 2, (shape[2] / 2 - core) ** 2 / shape[1] ** 2
            widest = 1.25 * max(shape[0], shape[1]) * np.sqrt(1 + max(shape[4], 0.0))
            for p in range(points.shape[1]):
                if not allowed[f, p, j]:
                    continue
                a, b = points[f, p, 0] - centres[f, j, 0], points[f, p, 1] - centres[f, j, 1]
                c = points[f, p, 2] - centres[f, j, 2]
                x, y = a * m[0, 0] + b * m[1, 0] + c * m[2, 0] + 1e-9, a * m[0, 1] + b * m[1, 1] + c * m[2, 1]
                z = a * m[0, 2] + b * m[1, 2] + c * m[2, 2]
                a, b, c = directions[f, p, 0], directions[f, p, 1], directions[f, p, 2]
                u, v = a * m[0, 0] + b * m[1, 0] + c * m[2, 0], a * m[0, 1] + b * m[1, 1] + c * m[2, 1]
                w = a * m[0, 2] + b * m[1, 2] + c * m[2, 2]
                # The line's closest approach to the core, in a space where the cross-section is round.
                dot, square = x * u * squash[0] + y * v * squash[1], u * u * squash[0] + v * v * squash[1] + 1e-9
                start = min(max(z - w * dot / square, -core), core)
                travel = -(dot + (z - start) * w) / (square + w * w)
                x, y, z = x + travel * u, y + travel * v, z + travel * w
                length = np.sqrt(x * x + y * y + (z - start) ** 2)
                if length - widest > min(distances[f, p], 0.5) and distances[f, p] < np.inf:
                    continue
                x, y, z = x / length, y / length, (z - start) / length
                reach, a, b, c = _cast(shape, start, x, y, z)
                if length - reach < distances[f, p]:
                    joints[f, p], distances[f, p], norm = j, length - reach, np.sqrt(a * a + b * b + c * c)
                    for i in range(3):
                        normals[f, p, i] = (m[i, 0] * a + m[i, 1] * b + m[i, 2] * c) / norm
                        across = frames[j, i, 0] * x + frames[j, i, 1] * y
                        offsets[f, p, i] = reach * across + frames[j, i, 2] * (start + reach * z)
