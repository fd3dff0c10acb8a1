from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.capture.footage import open_video
from quadrig.overlay.encoding import write_video


@pytest.fixture
def filmed(strolling, tmp_path):
    """The first camera has a video that began two frames early, and whose frame n has the green level 20 n."""
    pictures = (np.full((480, 640, 3), (200, 20 * n, 40), np.uint8) for n in range(8))
    write_video(pictures, strolling.motion.fps, tmp_path / "wide.mp4")
    return replace(strolling, footage=(tmp_path / "wide.mp4", None), starts=(2 / strolling.motion.fps, 0.0))


def test_the_review_keeps_time_and_colour(filmed, tmp_path):
    quadrig.review(filmed, tmp_path / "review.mp4")
    video = open_video(tmp_path / "review.mp4")
    assert (video.size, video.fps) == ((1000, 480), pytest.approx(30000 / 1001))
    corners = [frame.rgb()[440, 40] for frame in video.frames()]
    np.testing.assert_allclose(corners, [(200, 20 * n, 40) for n in range(2, 8)], atol=7)


def test_a_result_moved_with_its_footage_still_finds_it(filmed, tmp_path):
    quadrig.export(filmed, tmp_path / "a.npz")
    (tmp_path / "moved").mkdir()
    for name in ("a.npz", "wide.mp4"):
        (tmp_path / name).rename(tmp_path / "moved" / name)
    assert quadrig.load(tmp_path / "moved/a.npz").footage[0].samefile(tmp_path / "moved/wide.mp4")


def test_the_footage_is_never_overwritten(filmed):
    with pytest.raises(quadrig.InputError, match="also an input"):
        quadrig.review(filmed, filmed.footage[0])


def test_moved_footage_is_named(filmed, tmp_path):
    filmed.footage[0].unlink()
    with pytest.raises(quadrig.InputError, match=r"wide\.mp4.*no longer there"):
        quadrig.review(filmed, tmp_path / "review.mp4")
    assert not list(tmp_path.iterdir())


def test_a_result_with_no_cameras_is_shown_from_the_front_and_side(unfilmed, tmp_path):
    quadrig.review(unfilmed, tmp_path / "review.mp4")
    video = open_video(tmp_path / "review.mp4")
    assert (video.size, len(video.times)) == ((1280, 720), 6)
