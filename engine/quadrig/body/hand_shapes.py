"""Named shapes of a hand, as angles of `hand.DOFS`."""

import numpy as np

from quadrig.body import hand

# In degrees. The thumb: spread, bend, twist and two more bends. A finger: spread and three bends.
_CLOSED = ((-3, 88, 100, 62), (0, 90, 100, 62), (3, 90, 100, 62), (7, 90, 98, 62))
_DEGREES = {
    "fist": ((9, 9, 17, 43, 62), *_CLOSED),
    "flat": ((-24, -20, 4, 10, 4), (0, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, 0), (0, 0, 0, 0)),
    "point": ((-2, 7, 12, 49, 52), (0, 4, 2, 0), *_CLOSED[1:]),
    "grip": ((11, 12, 7, 36, 24), (0, 45, 58, 34), (0, 50, 62, 36), (0, 52, 62, 36), (0, 52, 56, 34)),
}
SHAPES = {"relaxed": hand.RELAXED} | {name: np.radians(np.concatenate(rows)) for name, rows in _DEGREES.items()}
