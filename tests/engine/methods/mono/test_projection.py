import numpy as np
import pytest

from quadrig.capture.camera import Camera
from quadrig.core.errors import InputError
from quadrig.methods.mono.projection import FAR, WORLD, from_point_pairs
from quadrig.methods.mono.published_tracker import _rescaled

ROLLED = np.array([[130.0, 12, 150], [9, -140, 300]])
PLACES = np.random.default_rng(0).uniform(0, 2, (35, 2))
PIXELS = PLACES @ ROLLED[:, :2].T + ROLLED[:, 2]


def test_pairs_give_their_map_and_a_camera_that_agrees_with_it(tmp_path):
    (tmp_path / "pairs.toml").write_text(f"pairs = {np.hstack([PLACES, PIXELS]).tolist()}")
    weak, miss = from_point_pairs(tmp_path / "pairs.toml", WORLD)
    assert miss < 1e-6
    assert np.allclose(weak.matrix, ROLLED)
    near, far = (weak.camera(Camera.guessed("cam", (320, 240)), distance) for distance in (None, FAR))
    assert np.allclose(near.project(WORLD.points(PLACES)), PIXELS)
    assert near.position[1] < 0 < np.linalg.det(near.rotation)
    assert np.allclose(far.project(WORLD.points(PLACES) + np.array([0, 0.5, 0])), PIXELS, atol=0.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no pairs"),
        ("version = 2", "version"),
        ("pairs = [[0, 0, 1], [1, 1, 2, 2]]", "four numbers"),
        ("pairs = [[0, 0, 1, 1]]", "one line"),
        ("pairs = [[0, 0, 0, 0], [1, 1, 9, 9], [2, 2, 18, 18]]", "one line"),
        ("pairs = [[0, 0, 0, 0], [1, 0, 9, 0], [0, 1, 0, 9]]", "mirrored"),
    ],
)
def test_bad_pairs_are_refused(tmp_path, text, cause):
    (tmp_path / "pairs.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        from_point_pairs(tmp_path / "pairs.toml", WORLD)


def test_distances_are_rescaled_and_a_missing_cue_has_no_effect():
    assert np.allclose(_rescaled(np.array([3.0, 7, 4])), (0, 1, 0.25))
    assert not _rescaled(np.zeros(3)).any()
