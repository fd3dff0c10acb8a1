import numpy as np
import pytest

from quadrig.overlay.mosaic import LARGEST, lay_out

PORTRAIT, LANDSCAPE = (1080, 1920), (1920, 1080)


@pytest.mark.parametrize(
    ("sizes", "rows"),
    [
        ([PORTRAIT] * 4, 1),
        ([LANDSCAPE] * 4, 2),
        ([(640, 480)] * 4, 2),
        ([(640, 480)] * 16, 4),
        ([(321, 241)], 1),
        ([PORTRAIT, LANDSCAPE, (1088, 1920)], 1),
    ],
)
def test_tiles_keep_their_shape_and_do_not_overlap(sizes, rows):
    (width, height), tiles = lay_out(sizes)
    assert width <= LARGEST[0] and height <= LARGEST[1] and width % 2 == height % 2 == 0
    assert len({tile.top for tile in tiles}) == rows
    covered = np.zeros((height, width), bool)
    for tile, size in zip(tiles, sizes, strict=True):
        assert tile.width / tile.height == pytest.approx(size[0] / size[1], rel=0.01)
        covered[tile.top : tile.top + tile.height, tile.left : tile.left + tile.width] = True
    assert covered.sum() == sum(tile.width * tile.height for tile in tiles)
