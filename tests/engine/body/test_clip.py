import numpy as np

from quadrig.body import rotations
from quadrig.body.clip import Clip, resample


def test_a_childs_turn_is_in_its_parents_frame():
    offsets = np.array([[0, 0, 1], [1, 0, 0], [1, 0, 0]])
    turns = rotations.from_vector(np.radians([np.zeros((3, 3)), [(90, 0, 0), (0, 0, 90), (0, 0, 0)]]))
    clip = Clip(("a", "b", "c"), np.array([-1, 0, 1]), offsets, offsets, 25, np.array([[0, 0, 1], [5, 0, 0]]), turns)
    rest = [(0, 0, 1), (1, 0, 1), (2, 0, 1)]
    np.testing.assert_allclose(clip.rest_positions(), rest)
    np.testing.assert_allclose(clip.world()[0], [rest, [(5, 0, 0), (6, 0, 0), (6, 0, 1)]], atol=1e-12)
    np.testing.assert_allclose(clip.times, (0, 0.04))


def test_resampling_passes_through_the_frames_and_between_them(studio):
    clip = studio.body.animate(studio.poses, 30)
    halved = studio.body.animate(studio.poses[::2], 15)
    again = resample(halved, 30, len(studio.poses))
    np.testing.assert_allclose(again.world()[0][::2], clip.world()[0][::2], atol=1e-9)
    assert np.abs(again.world()[0] - clip.world()[0])[2:-3].max() < 0.002
