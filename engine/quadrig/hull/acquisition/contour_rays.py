"""Contour rays: the viewing rays through the silhouettes' borders, which are tangent to the performer."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.spatial import cKDTree

from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.hull.acquisition.voxel_cue import ContourRays
from quadrig.hull.voxels import Hull, carve

_PER_VIEW = 500
_MAX_DISTANCE = 0.08  # metres from the hull; a border farther away is a shadow's or a bystander's
_MIN_RAYS = 200
_MIN_AGREEING, _MAX_DISSENT = 5, 3  # views that must keep a voxel, and that may be overruled
_EXPLAINED = 0.93  # the share of the borders that lie near a whole hull


def carve_with_rays(cameras: Sequence[Camera], masks: Sequence[Array]) -> tuple[Hull, ContourRays | None]:
    """The hull and its contour rays. If the hull lacks part of the silhouettes, a few of many views are overruled.

    Clothes that match the room in a single view would otherwise cut the legs off the hull.
    """
    for dissent in range(min(max(len(cameras) - _MIN_AGREEING, 0), _MAX_DISSENT) + 1):
        hull = carve(cameras, masks, dissent=dissent)
        rays, explained = _rays(cameras, masks, hull)
        if explained >= _EXPLAINED:
            break
    return hull, rays


def find_contour_rays(cameras: Sequence[Camera], masks: Sequence[Array], hull: Hull) -> ContourRays | None:
    """The contour rays of the `masks` that `hull` was carved from; None if there are too few."""
    return _rays(cameras, masks, hull)[0]


def _rays(cameras: Sequence[Camera], masks: Sequence[Array], hull: Hull) -> tuple[ContourRays | None, float]:
    """The contour rays, and their share of the border that was sampled."""
    points, directions, sampled = [np.zeros((0, 3))], [np.zeros((0, 3))], 0
    for camera, mask in zip(cameras, masks, strict=True):
        pixels = _border(mask if mask.dtype == bool else mask >= 128)
        if not len(pixels) or not len(hull.points):
            continue
        normalised, voxels = camera.undistort(pixels[:: -(-len(pixels) // _PER_VIEW)]), hull.points[::2]
        gaps, nearest = cKDTree(camera.to_normalised(voxels), balanced_tree=False).query(normalised)
        depths = (voxels[nearest] - camera.position) @ camera.rotation[2]
        kept = gaps * np.abs(depths) < _MAX_DISTANCE
        sampled += len(kept)
        forwards = np.column_stack([normalised, np.ones(len(normalised))])[kept] @ camera.rotation
        points.append(camera.position + depths[kept, None] * forwards)
        directions.append(forwards / np.linalg.norm(forwards, axis=1, keepdims=True))
    rays = ContourRays(np.vstack(points), np.vstack(directions))
    return rays if len(rays.points) >= _MIN_RAYS else None, len(rays.points) / max(sampled, 1)


def _border(mask: Array) -> Array:
    """(n, 2) the points halfway between foreground and background pixels. The image's edge is not a border."""
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    corner = np.maximum([left - 1, top - 1], 0)
    crop = mask[corner[1] : top + height + 1, corner[0] : left + width + 1]
    across = np.argwhere(crop[:, 1:] != crop[:, :-1]) + np.array([0, 0.5])
    down = np.argwhere(crop[1:] != crop[:-1]) + np.array([0.5, 0])
    return np.random.default_rng(0).permutation(np.vstack([across, down]))[:, ::-1] + corner
