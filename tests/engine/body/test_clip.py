import numpy as np

from quadrig.body import rotations
from quadrig.body.clip import Clip


def test_a_childs_turn_is_in_its_parents_frame():
    offsets = np.array([[0, 0, 1], [1, 0, 0], [1, 0, 0]])
    turns = rotations.from_vector(np.radians([np.zeros((3, 3)), [(90, 0, 0), (0, 0, 90), (0, 0, 0)]]))
    clip = Clip(("a", "b", "c"), np.array([-1, 0, 1]), offsets, offsets, 25, np.array([[0, 0, 1], [5, 0, 0]]), turns)
    rest = [(0, 0, 1), (1, 0, 1), (2, 0, 1)]
    np.testing.assert_allclose(clip.rest_positions(), rest)
    np.testing.assert_allclose(clip.world()[0], [rest, [(5, 0, 0), (6, 0, 0), (6, 0, 1)]], atol=1e-12)
    np.testing.assert_allclose(clip.times, (0, 0.04))
