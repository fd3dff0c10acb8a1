"""A background plate: the empty room as one camera sees it, and how a later picture's exposure differs."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_SAMPLES = 3000  # pixels that an exposure is fitted to
_CLIPPED = 250  # brighter levels no longer follow the exposure
_MIN_NOISE = 1.0  # levels: rounding, and what a codec adds around anything that moves
_BINS_PER_LEVEL = 32  # bins per level, in the histogram that gives the median error
_CORNERS, _MIN_CORNERS = 200, 12
_MIN_INLIERS = 0.3  # of the corners; low, since the performer may hide most of them
_MIN_SHIFT = 0.2  # pixels
_ALIGNING_WIDTH = 640  # pixels


@dataclass(frozen=True)
class Plate:
    """A background model. Its images are upright (height, width, 3) YCrCb."""

    picture: Array  # bytes
    flicker: Array  # (height, width) each pixel's interquartile range of luma, high on screens and lamps

    @classmethod
    def of(cls, pictures: Sequence[Array]) -> "Plate":
        """The per-pixel interquartile mean of some images, so that somebody crossing the room leaves no trace."""
        ranked = sorted_pixels(pictures)
        spare = (len(ranked) + 1) // 4
        middle = ranked[spare : len(ranked) - spare]
        mean = np.rint(np.mean(middle, axis=0, dtype=np.float32)).astype(np.uint8)
        return cls(mean, cv2.blur((middle[-1][..., 0] - middle[0][..., 0]).astype(np.float32), (3, 3)))

    def exposure(self, picture: Array) -> tuple[Array, Array]:
        """The (3, 4) affine map from the plate's colours to the picture's, and the (3,) noise left over, in levels."""
        step = max(1, int(np.sqrt(picture[..., 0].size / _SAMPLES)))
        reference, current = _unclipped(self.picture, picture, step)
        ratios = (current[0] + 1) / (reference[0] + 1)
        gain = np.partition(ratios, len(ratios) // 2)[len(ratios) // 2]
        mapping = np.column_stack([gain * np.eye(3), (1 - gain) * np.array([0, 128, 128])])
        for _ in range(2):
            noise, normal, rhs = _normal_equations(reference, current - mapping @ reference)
            mapping += np.linalg.solve(normal, rhs).T
        return mapping, noise

    def aligned(self, picture: Array) -> "tuple[Plate, float]":
        """The plate registered to an image, and its shift in pixels at 640 across: infinite if that fails."""
        scale = _ALIGNING_WIDTH / max(picture.shape[:2])
        reference, current = (
            _local_contrast(cv2.resize(image[..., 0], None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
            for image in (self.picture, picture)
        )
        corners = cv2.goodFeaturesToTrack(reference, _CORNERS, 0.05, 12)
        if corners is None or len(corners) < _MIN_CORNERS:
            return self, 0.0  # against a blank wall a move does no harm
        moved = cv2.calcOpticalFlowPyrLK(reference, current, corners, corners.copy())[0]
        warp, inliers = cv2.estimateAffinePartial2D(corners / scale, moved / scale, ransacReprojThreshold=0.7 / scale)
        if warp is None or inliers.mean() < _MIN_INLIERS:
            return self, np.inf
        shift = float(np.median(np.linalg.norm(moved - corners, axis=-1)[inliers > 0]))
        if shift < _MIN_SHIFT:
            return self, shift
        size, edge = picture.shape[1::-1], cv2.BORDER_REPLICATE
        images = (cv2.warpAffine(x, warp, size, None, cv2.INTER_CUBIC, edge) for x in (self.picture, self.flicker))
        return Plate(*images), shift


def sorted_pixels(pictures: Sequence[Array]) -> list[Array]:
    """Images of each pixel's least value, its next, and so on."""
    ranked = list(pictures)
    for sweep in range(len(ranked)):  # an odd-even sort of whole pictures, far quicker than sorting each pixel
        for at in range(sweep % 2, len(ranked) - 1, 2):
            ranked[at : at + 2] = np.minimum(*ranked[at : at + 2]), np.maximum(*ranked[at : at + 2])
    return ranked


@kernel()
def _unclipped(plate: Array, picture: Array, step: int) -> tuple[Array, Array]:
    """Samples of the plate (4, samples), with a row of ones, and of the picture (3, samples)."""
    rows, columns, count = range(0, plate.shape[0], step), range(0, plate.shape[1], step), 0
    for y in rows:
        for x in columns:
            count += max(plate[y, x, 0], picture[y, x, 0]) < _CLIPPED
    limit, count = (_CLIPPED, count) if count > 0.1 * len(rows) * len(columns) else (256, len(rows) * len(columns))
    reference, current, n = np.empty((4, count)), np.empty((3, count)), 0
    for y in rows:
        for x in columns:
            if max(plate[y, x, 0], picture[y, x, 0]) < limit:
                for c in range(3):
                    reference[c, n], current[c, n] = plate[y, x, c], picture[y, x, c]
                reference[3, n], n = 1, n + 1
    return reference, current


@kernel(fastmath=True)
def _normal_equations(terms: Array, errors: Array) -> tuple[Array, Array, Array]:
    """Each channel's noise, then the normal equations (4, 4) and (4, 3) of the inliers, which are background."""
    count = errors.shape[1]
    noise, inlier, normal, rhs = np.empty(3), np.ones(count), np.zeros((4, 4)), np.zeros((4, 3))
    for c in range(3):
        histogram = np.zeros(256 * _BINS_PER_LEVEL, np.int32)
        for n in range(count):
            histogram[min(int(abs(errors[c, n]) * _BINS_PER_LEVEL), len(histogram) - 1)] += 1
        middle, under = 0, histogram[0]
        while under <= count // 2:
            middle, under = middle + 1, under + histogram[middle + 1]
        noise[c] = max(1.48 * (middle + 0.5) / _BINS_PER_LEVEL, _MIN_NOISE)
        for n in range(count):
            inlier[n] *= abs(errors[c, n]) < 3 * noise[c]
    for i in range(4):
        for j in range(7):
            total, other = 0.0, terms[j] if j < 4 else errors[j - 4]
            for n in range(count):
                total += inlier[n] * terms[i, n] * other[n]
            (normal[i] if j < 4 else rhs[i])[j % 4] = total
    for i in range(4):  # ridge regularisation keeps a plain gain where the background has too few colours
        normal[i, i] += (normal[3, 3] + 1) * (1 if i < 3 else 1e-6)
    return noise, normal, rhs


def _local_contrast(grey: Array) -> Array:
    """The uint8 local contrast of a grey image, which is invariant to exposure."""
    logarithm = np.log(cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 1) + 16)
    return np.clip(128 + 300 * (logarithm - cv2.blur(logarithm, (31, 31))), 0, 255).astype(np.uint8)
