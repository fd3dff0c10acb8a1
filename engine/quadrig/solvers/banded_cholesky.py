"""Cholesky's method for a symmetric matrix of blocks that couple each frame to the next few.

LAPACK's banded solver is slow on bands this narrow, and importing it through SciPy takes as long as solving a short
take. Here the factor is computed in tiles of 4 x 4, whose sixteen dot products share their loads and stay in registers.
"""

from typing import TypeAlias

import numpy as np

from quadrig.core.arrays import Array
from quadrig.core.compiling import kernel

_TILE = 4
_REORDERED = {"reassoc", "contract"}  # sums may vectorise, and NaN keeps its meaning
_Row: TypeAlias = tuple[float, float, float, float]


def solve_banded(blocks: Array, diagonal: Array, right: Array) -> Array:
    """Solve (matrix + diagonal) x = right for x (frames, size); it has NaN unless the sum is positive definite.

    `blocks` (frames, gaps, size, size) couple each frame with the one `gap` later.
    """
    frames, gaps, size, _ = blocks.shape
    padded = size + -size % _TILE
    factor, x = np.empty((frames, padded, gaps * padded)), np.zeros((gaps - 1 + frames, padded))
    x[gaps - 1 :, :size] = right
    _factorise(np.ascontiguousarray(blocks), np.ascontiguousarray(diagonal), factor)
    _substitute(factor, x.ravel())
    return x[gaps - 1 :, :size]


@kernel()
def _load(blocks: Array, diagonal: Array, frame: int, rows: Array) -> None:
    """A frame's `rows` of the matrix: the earlier frames' columns, then its own. The padding is the identity's."""
    gaps, size, padded = blocks.shape[1], blocks.shape[2], len(rows)
    for row in range(padded):
        for column in range(gaps * padded):
            rows[row, column] = 0.0
    for gap in range(min(gaps, frame + 1)):
        for row in range(size):
            for column in range(size):
                rows[row, np.uint64((gaps - 1 - gap) * padded + column)] = blocks[frame - gap, gap, column, row]
    for row in range(padded):
        rows[row, (gaps - 1) * padded + row] += diagonal[frame, row] if row < size else 1.0


@kernel(fastmath=_REORDERED)
def _plus_scaled(sums: _Row, scale: float, row: _Row) -> _Row:
    return sums[0] + scale * row[0], sums[1] + scale * row[1], sums[2] + scale * row[2], sums[3] + scale * row[3]


@kernel(fastmath=_REORDERED)
def _update_tile(flat: Array, own: int, other: int, width: int, length: int) -> None:
    """Subtract the dot products of `length` entries of the rows at `own` and `other`, from the tile that follows."""
    one, two, three = np.uint64(width), np.uint64(2 * width), np.uint64(3 * width)  # unsigned indices never wrap
    first = second = third = fourth = 0.0, 0.0, 0.0, 0.0
    for k in range(length):
        a, b = np.uint64(own + k), np.uint64(other + k)
        column = flat[b], flat[b + one], flat[b + two], flat[b + three]
        first, second = _plus_scaled(first, flat[a], column), _plus_scaled(second, flat[a + one], column)
        third, fourth = _plus_scaled(third, flat[a + two], column), _plus_scaled(fourth, flat[a + three], column)
    sums = first, second, third, fourth
    for i in range(_TILE):
        for j in range(_TILE):
            flat[np.uint64(own + length + i * width + j)] -= sums[i][j]


@kernel(fastmath=_REORDERED)
def _divide_tile(flat: Array, tile: int, pivot: int, width: int) -> None:
    """Finish a tile against the diagonal tile of its columns, which may be itself."""
    for j in range(_TILE):
        scale = flat[np.uint64(pivot + j * width + j)]
        for i in range(j if tile == pivot else 0, _TILE):
            at = tile + i * width
            value = flat[np.uint64(at + j)]
            for k in range(j):
                value -= flat[np.uint64(at + k)] * flat[np.uint64(pivot + j * width + k)]
            if tile == pivot and i == j:
                scale, value = 1 / np.sqrt(value), 1.0
            flat[np.uint64(at + j)] = value * scale


@kernel()
def _factorise(blocks: Array, diagonal: Array, factor: Array) -> None:
    """Fill `factor` with the lower triangle's rows, laid out as by `_load`, and with its diagonal inverted."""
    frames, padded, width = factor.shape
    flat, last = factor.ravel(), blocks.shape[1] - 1
    for frame in range(frames):
        _load(blocks, diagonal, frame, factor[frame])
        for gap in range(min(last, frame), -1, -1):
            for column in range(0, padded, _TILE):
                other, length = ((frame - gap) * padded + column) * width + gap * padded, (last - gap) * padded + column
                for row in range(0 if gap else column, padded, _TILE):
                    own = (frame * padded + row) * width
                    _update_tile(flat, own, other, width, length)
                    _divide_tile(flat, own + length, other + length, width)


@kernel(fastmath=_REORDERED)
def _substitute(factor: Array, x: Array) -> None:
    """Forwards and backwards, in place. `x` starts with zeros for the frames before the first."""
    frames, padded, width = factor.shape
    for frame in range(frames):
        for row in range(padded):
            start, length, total = frame * padded, width - padded + row, 0.0
            for k in range(length):
                total += factor[frame, row, k] * x[np.uint64(start + k)]
            x[start + length] = (x[start + length] - total) * factor[frame, row, length]
    for frame in range(frames - 1, -1, -1):
        for row in range(padded - 1, -1, -1):
            start, length = frame * padded, width - padded + row
            x[start + length] = value = x[start + length] * factor[frame, row, length]
            for k in range(length):
                x[np.uint64(start + k)] -= factor[frame, row, k] * value
