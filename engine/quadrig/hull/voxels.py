"""The visual hull: the voxels that fall inside the performer's silhouette in every view (Sundaresan, section 3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from quadrig.capture.camera import Camera
from quadrig.capture.triangulation import stage_centre
from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel
from quadrig.hull import lens_kernel

_COARSE = 0.08  # metres; the cell size of the coarse search for the performer
_MAX_CELLS = 400_000  # a larger room gets larger cells
_REACH = 1.6  # metres from any point of the trunk to the fingertips
_STRIDE = 4  # pixels per sample, in the coarse pass
_BACKGROUND, _HOLE = 0, 1  # pixel classes; 2 is the performer
_VIEWS_TO_FILL = 3  # other views that must see a voxel as foreground to overrule a hole in one mask
_CONFIRMED = 0.05  # the fraction of a tunnel that a hole in a second view must confirm
_MAX_MASK_ERROR = 0.008  # cubic metres: a hole 16 cm square through the trunk
_MIN_FIGURE = 0.002  # fraction of an image; a smaller silhouette may be noise
_MERGE_DISTANCE = 0.04  # metres; joins pieces to the body, such as a hand whose wrist was carved away
_WIDTH, _HEIGHT, _WIDEST = range(lens_kernel.END, lens_kernel.END + 3)  # indices in a row of `_lens`
_CONNECTIVITY = np.ones((3, 3, 3), bool)


@dataclass(frozen=True)
class Hull:
    """Voxels of one grid, whose centres are at (whole numbers + 0.5) x `size`."""

    points: Array  # (n, 3) centres in metres
    size: float  # a voxel's side in metres


def carve(
    cameras: Sequence[Camera], masks: Sequence[Array], size: float = 0.02, around: Array | None = None, dissent: int = 0
) -> Hull:
    """Carve the main connected body from upright `masks` (bytes, foreground from 128 up); empty if there is none.

    `around` (3,) is a point in the performer's trunk: it shortens the search, and picks that body among several.
    A view does not carve what lies outside its image. A hole that appears in only one silhouette is filled.
    A voxel may be outside the silhouettes of `dissent` views.
    """
    count = len(cameras)
    if count < 2:
        return Hull(np.zeros((0, 3)), size)
    silhouettes = [(mask if mask.dtype == bool else mask >= 128).view(np.uint8) for mask in masks]
    lenses = np.array([_lens(camera) for camera in cameras])
    classes = _stacked([_with_holes(silhouette) for silhouette in silhouettes])
    distances = _stacked([_distances(kind) for kind in classes])
    # Space that few cameras see is full of phantom volumes, so it is searched only when the rest is empty.
    for min_views in sorted({count // 2 + 1, max(2, (count + 2) // 3)}, reverse=True):
        low, cell, shape = _search_box(cameras, around)
        coarse = _coarse(lenses, distances, low, cell, shape, min_views, dissent)
        for cells in _candidates(coarse, low, cell, around):
            first = np.floor((low + cells.min(axis=0) * cell) / size)
            sides = np.ceil((low + (cells.max(axis=0) + 1) * cell) / size) - first
            seen, holes = np.zeros((2, *sides.astype(int)), np.uint8)
            _fine(lenses, classes, low + cells * cell, cell, first, size, dissent, seen, holes)
            if holes.any():
                seen[_true_gaps(seen, holes, size)] = 0
            points = (first + 0.5 + _main_body(seen * (seen >= min_views), size)) * size
            if len(points) and (min_views > count // 2 or _explains_views(points, cameras, silhouettes)):
                return Hull(points, size)
    return Hull(np.zeros((0, 3)), size)


def _explains_views(points: Array, cameras: Sequence[Camera], silhouettes: Sequence[Array]) -> bool:
    """Whether every camera that shows a whole figure sees the points, which rules out a phantom volume."""
    for camera, silhouette in zip(cameras, silhouettes, strict=True):
        whole = silhouette.mean() > _MIN_FIGURE and not (silhouette[[0, -1]].any() or silhouette[:, [0, -1]].any())
        if whole and camera.sees(points).mean() < 0.5:
            return False
    return True


def _lens(camera: Camera) -> Array:
    """A camera as the row that `_project` reads; `widest` is the image's largest squared normalised radius."""
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * camera.size
    widest = 1.05 * (camera.undistort(corners) ** 2).sum(axis=1).max()
    return np.concatenate([lens_kernel.row_of(camera), camera.size, [widest]])


def _with_holes(silhouette: Array) -> Array:
    classes = np.zeros_like(silhouette)
    outlines, _ = cv2.findContours(silhouette, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    cv2.drawContours(classes, outlines, -1, (_HOLE,), cv2.FILLED)
    return classes + silhouette


def _distances(classes: Array) -> Array:
    """The distance to the silhouette in pixels, downsampled after a dilation that preserves thin limbs."""
    grown = cv2.dilate(classes, np.ones((_STRIDE, _STRIDE), np.uint8), anchor=(0, 0))[::_STRIDE, ::_STRIDE]
    return np.minimum(cv2.distanceTransform((grown == _BACKGROUND).view(np.uint8), cv2.DIST_L2, 3), 1e6) * _STRIDE


def _stacked(images: Sequence[Array]) -> Array:
    stack = np.zeros((len(images), *np.max([image.shape for image in images], axis=0)), images[0].dtype)
    for layer, image in zip(stack, images, strict=True):
        layer[: image.shape[0], : image.shape[1]] = image
    return stack


def _search_box(cameras: Sequence[Camera], around: Array | None) -> tuple[Array, float, Array]:
    """The lowest corner, the cells' side, and their number along each axis."""
    if around is None:
        centre = stage_centre(cameras)
        radius = max(_REACH, float(np.median([np.linalg.norm(camera.position - centre) for camera in cameras])))
        half = np.array([radius, radius, max(_REACH + 0.4, radius / 3)])
    else:
        centre, half = np.asarray(around, float), np.full(3, _REACH)
    cell = max(_COARSE, float(np.cbrt(8 * half.prod() / _MAX_CELLS)))
    return centre - half, cell, np.ceil(2 * half / cell).astype(np.int64)


def _candidates(seen: Array, low: Array, cell: float, around: Array | None) -> list[Array]:
    """The cells (n, 3) of the few likeliest bodies, best first: large, seen by many views, and near `around`."""
    labels, count = ndimage.label(seen, _CONNECTIVITY)
    cells = np.argwhere(seen)
    owners, weights = labels[tuple(cells.T)], seen[tuple(cells.T)].astype(float) ** 4
    if around is not None:
        weights /= (1 + ((low + (cells + 0.5) * cell - around) ** 2).sum(axis=1) / 0.3**2) ** 2
    scores = np.bincount(owners, weights, count + 1)[1:]
    return [cells[owners == index + 1] for index in np.argsort(-scores)[:3]]


def _true_gaps(seen: Array, holes: Array, size: float) -> Array:
    """The voxels that holes in the silhouettes really do carve away.

    A hole carves a tunnel through the hull. A real gap, as under a hand on a hip, usually shows in a second view too,
    while a segmentation error belongs to one view.
    """
    tunnels, count = ndimage.label(holes > 0)
    volumes, confirmed = (np.bincount(tunnels[holes >= least], minlength=count + 1) for least in (1, 2))
    real = (confirmed > _CONFIRMED * volumes) | (volumes * size**3 > _MAX_MASK_ERROR)
    return real[tunnels] | (holes > 1) | ((holes == 1) & (seen <= _VIEWS_TO_FILL))


def _main_body(seen: Array, size: float) -> Array:
    """The indices (n, 3) of the largest connected component, and of those that nearly touch it."""
    voxels = np.argwhere(seen)
    if not len(voxels):
        return voxels
    blocks = tuple((voxels // max(1, round(_MERGE_DISTANCE / size))).T)
    filled = np.zeros([axis.max() + 1 for axis in blocks], bool)
    filled[blocks] = True
    owners = ndimage.label(filled, _CONNECTIVITY)[0][blocks]
    return voxels[owners == np.bincount(owners, seen[tuple(voxels.T)].astype(float) ** 4).argmax()]


@kernel(inline="always")
def _project(lenses: Array, view: int, px: float, py: float, pz: float) -> tuple[int, int, float]:
    """A point's column, row and depth; the depth is negative if the point is outside the image."""
    row = lenses[view]
    x, y, depth = lens_kernel.to_camera(row, px, py, pz)
    x, y = x / depth, y / depth
    if depth <= 0 or x * x + y * y > row[_WIDEST]:
        return 0, 0, -1.0
    u, v = lens_kernel.to_pixel(row, x, y)
    u, v = u + 0.5, v + 0.5
    if 0 <= u < row[_WIDTH] and 0 <= v < row[_HEIGHT]:
        return int(u), int(v), depth
    return 0, 0, -1.0


@kernel()
def _coarse(
    lenses: Array, distances: Array, low: Array, cell: float, shape: Array, min_views: int, dissent: int
) -> Array:
    """How many views see each cell; 0 where it is outside over `dissent` of them, or in under `min_views`."""
    seen = np.zeros((shape[0], shape[1], shape[2]), np.uint8)
    for i, j, k in np.ndindex(seen.shape):
        x, y, z, count = low[0] + (i + 0.5) * cell, low[1] + (j + 0.5) * cell, low[2] + (k + 0.5) * cell, 0
        misses = 0
        for view in range(len(lenses)):
            u, v, depth = _project(lenses, view, x, y, z)
            if depth > 0:
                reach = 0.87 * cell * lenses[view, lens_kernel.FOCAL] / depth  # to the cell's corners, in pixels
                if distances[view, v // _STRIDE, u // _STRIDE] <= reach + _STRIDE:
                    count += 1
                elif (misses := misses + 1) > dissent:
                    count = 0
                    break
            elif count + len(lenses) - view <= min_views:
                break
        seen[i, j, k] = count if count >= min_views else 0
    return seen


@kernel()
def _fine(
    lenses: Array, classes: Array, corners: Array, cell: float, first: Array, size: float, dissent: int,
    seen: Array, holes: Array,
) -> None:  # fmt: skip
    """Within the cells at `corners`, count the views that see each voxel, and those that see it through a hole.

    Both are 0 for a voxel outside more than `dissent` silhouettes.
    """
    for corner in corners:
        start = np.maximum(np.ceil(corner / size - first - 0.501), 0).astype(np.int64)
        stop = np.ceil((corner + cell) / size - first - 0.499).astype(np.int64)
        for i in range(start[0], min(stop[0], seen.shape[0])):
            for j in range(start[1], min(stop[1], seen.shape[1])):
                for k in range(start[2], min(stop[2], seen.shape[2])):
                    x, y, z = (first[0] + i + 0.5) * size, (first[1] + j + 0.5) * size, (first[2] + k + 0.5) * size
                    hits, gaps, misses = 0, 0, 0
                    for view in range(len(lenses)):
                        u, v, depth = _project(lenses, view, x, y, z)
                        if depth > 0:
                            if classes[view, v, u] != _BACKGROUND:
                                hits, gaps = hits + 1, gaps + (classes[view, v, u] == _HOLE)
                            elif (misses := misses + 1) > dissent:
                                hits, gaps = 0, 0
                                break
                    seen[i, j, k], holes[i, j, k] = hits, gaps
