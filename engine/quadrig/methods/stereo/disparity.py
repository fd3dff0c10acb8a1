"""Sub-pixel block matching between two rectified images."""

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

PATCH = np.ascontiguousarray(np.mgrid[-3:4, -4:5].reshape(2, -1).T)
"""(pixels, 2) offsets of the smallest window that gives a point a reliable disparity."""
_F = np.float32
_TRUNCATION = 90  # levels, at which a pixel's sum of absolute RGB differences is truncated
_LOSS_SCALE = 8.0  # levels of luma, the scale of the Cauchy loss
_NOISE = 2.0  # levels, the noise floor between the two images
_GAIN_PRECISION = 100.0  # square levels; it holds the gain at 1 in a flat patch
_ITERATIONS = 4


def disparities(pair: list[Array], centres: Array, patch: Array, low: float, high: float) -> tuple[Array, Array]:
    """The disparity, from `low` to `high`, of the pixels `patch` (pixels, 2) about each of `centres` (patches, 2).

    Also its standard deviation, which is infinite where nothing matches.
    """
    centres, patch = np.ascontiguousarray(centres, np.int64), np.ascontiguousarray(patch, np.int64)
    return _align(pair[0], pair[1], centres, patch, float(low), float(high))


@kernel()
def _align(left: Array, right: Array, centres: Array, patch: Array, low: float, high: float) -> tuple[Array, Array]:
    lowest, highest = int(np.floor(low)), int(np.ceil(high))
    found, deviations = np.empty(len(centres)), np.empty(len(centres))
    costs, scratch = np.empty(highest - lowest + 1, np.int32), np.empty((4, len(patch)), _F)
    for n in range(len(centres)):
        whole = _search(left, right, centres[n, 0], centres[n, 1], patch, highest, costs)
        found[n], deviation = _refine(left, right, centres[n, 0], centres[n, 1], patch, whole, scratch)
        deviations[n] = deviation if lowest < found[n] < highest else np.inf
    return found, deviations


@kernel()
def _search(left: Array, right: Array, x0: int, y0: int, patch: Array, highest: int, costs: Array) -> int:
    """The best integer disparity up to `highest`, by truncated SAD on every other pixel. `costs` start at `highest`."""
    height, width = left.shape[:2]
    costs[:] = 0
    for k in range(0, len(patch), 2):
        x, y = min(max(x0 + patch[k, 0], 0), width - 1), min(max(y0 + patch[k, 1], 0), height - 1)
        r, g, b = np.int32(left[y, x, 0]), np.int32(left[y, x, 1]), np.int32(left[y, x, 2])
        first, end = min(max(highest - x, 0), len(costs)), min(len(costs), width + highest - x)
        row, inside = right[y, max(x - highest, 0) :].ravel(), costs[first:end]
        for step in range(len(inside)):  # narrow integers and no clamp, so that it vectorises
            difference = np.int32(abs(np.int32(r - row[3 * step])) + abs(np.int32(g - row[3 * step + 1])))
            inside[step] += min(np.int32(difference + abs(np.int32(b - row[3 * step + 2]))), np.int32(_TRUNCATION))
        for step in range(first):
            costs[step] += _TRUNCATION
    return highest - (len(costs) - 1 - int(np.argmin(costs[::-1])))


@kernel(fastmath=True)
def _refine(
    left: Array, right: Array, x0: int, y0: int, patch: Array, whole: int, scratch: Array
) -> tuple[float, float]:
    """Robust Gauss-Newton steps on luma, which video keeps at full resolution. Gives the shift and its deviation.

    A gain and an offset are fitted with it: the cameras' exposures differ, and so does what each sees behind an edge.
    """
    shift, deviation, gathered, count = float(whole), 0.0, whole + 9, 0
    gain = offset = _F(0)
    for iteration in range(_ITERATIONS):
        back = int(np.ceil(shift))
        if back != gathered:
            gathered, count = back, _gather(left, right, x0, y0, patch, back, scratch)
        t, sharpness = _F(back - shift), _F(_LOSS_SCALE**-2 if iteration else _LOSS_SCALE**-2 / 9)
        total = _F(1e-6)
        g = m = r = gg = gm = gr = mm = mr = squares = _F(0)
        for k in range(count):
            residual, slope, luma = scratch[0, k] + t * scratch[1, k], scratch[2, k], scratch[3, k] - scratch[3, 0]
            error = residual - offset - gain * luma
            weight = _F(1) / (_F(1) + error * error * sharpness)
            total, g, m, r = total + weight, g + weight * slope, m + weight * luma, r + weight * residual
            gg, gm, gr = gg + weight * slope * slope, gm + weight * slope * luma, gr + weight * slope * residual
            mm, mr, squares = mm + weight * luma * luma, mr + weight * luma * residual, squares + weight * error * error
        gm, mm, mr = gm - g * m / total, mm - m * m / total + _F(_GAIN_PRECISION), mr - m * r / total
        hessian = max(gg - g * g / total - gm * gm / mm, _F(1e-6))
        step = (gr - g * r / total - gm * mr / mm) / hessian
        step = min(max(step, _F(-0.7)), _F(0.7))
        gain = (mr - gm * step) / mm
        shift, offset = shift + float(step), (r - g * step - m * gain) / total
        deviation = 2 * np.sqrt((squares / total + _NOISE**2) / hessian)  # blur correlates about four pixels
    return shift, deviation


@kernel(fastmath=True)
def _gather(left: Array, right: Array, x0: int, y0: int, patch: Array, back: int, out: Array) -> int:
    """For each pixel in both images: its residual at disparity `back`, its slope, the gradient, and luma."""
    height, width, count = left.shape[0], left.shape[1], 0
    for k in range(len(patch)):
        x, y = x0 + patch[k, 0], y0 + patch[k, 1]
        u = x - back
        if min(x, u) >= 1 and max(x, u) <= width - 3 and 0 <= y < height:
            before = _luma(right, y, u)
            slope = _luma(right, y, u + 1) - before
            out[0, count], out[1, count] = before - _luma(left, y, x), slope
            out[2, count] = slope * _F(0.5) + (_luma(left, y, x + 1) - _luma(left, y, x - 1)) * _F(0.25)
            out[3, count] = (before + _luma(left, y, x)) * _F(0.5)
            count += 1
    return count


@kernel(inline="always")
def _luma(rgb: Array, y: int, x: int) -> np.float32:
    row, column = np.uint32(y), np.uint32(x)
    return _F(77 * rgb[row, column, 0] + 150 * rgb[row, column, 1] + 29 * rgb[row, column, 2]) * _F(1 / 256)
