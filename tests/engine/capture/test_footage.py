from fractions import Fraction

import cv2
import numpy as np
import pytest

from quadrig.capture.footage import open_video
from quadrig.errors import InputError


@pytest.mark.parametrize("turns", range(4))
def test_pictures_and_crops_are_upright(tmp_path, write_video, turns):
    video = open_video(write_video(tmp_path / "a.mp4", turns=turns))
    frame = next(video.frames())
    played = cv2.VideoCapture(str(video.path))
    played.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
    assert (video.turns, video.size) == (turns, frame.rgb().shape[1::-1])
    np.testing.assert_allclose(frame.rgb(), played.read()[1][..., ::-1].astype(int), atol=4)
    square = frame.crop(np.array([[1.0, 0, 9], [0, 1, 5], [0, 0, 1]]), 32)
    assert np.abs(square * 255 - frame.rgb()[5:37, 9:41]).mean() < 1.6


@pytest.mark.parametrize("pixels", ["yuv420p", "yuvj420p", "yuv444p", "yuvj422p", "yuv420p10le", "gray"])
@pytest.mark.parametrize("tags", ["", "colormatrix=bt709", "colormatrix=bt2020nc", "fullrange=on"])
def test_crops_have_the_pictures_colours(tmp_path, write_video, pixels, tags):
    path = write_video(tmp_path / "a.mp4", pixels=pixels, options={"x264-params": tags} if tags else {})
    frame = next(open_video(path).frames())
    square = frame.crop(np.array([[1.0, 0, 2], [0, 1, 2], [0, 0, 1]]), 44)
    assert np.abs(square * 255 - frame.rgb()[2:46, 2:46]).mean(axis=(0, 1)).max() < 2.5


def test_a_shrunk_crop_is_centred_and_black_outside(tmp_path, write_video):
    frame = next(open_video(write_video(tmp_path / "a.mp4")).frames())
    square = frame.crop(np.array([[3.0, 0, 1], [0, 3, 1], [0, 0, 1]]), 32) * 255
    shifts = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
    errors = [np.abs(square[1:15, 1:20] - frame.rgb()[4 + y :: 3, 4 + x :: 3][:14, :19]).mean() for x, y in shifts]
    assert errors[0] < min(2, *errors[1:])
    assert square[20:].max() < 0.01


@pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv"])
def test_ntsc_rate_stays_exact(tmp_path, write_video, suffix):
    video = open_video(write_video(tmp_path / f"a{suffix}", rate=Fraction(60000, 1001), stamps=range(40)))
    assert video.fps == pytest.approx(60000 / 1001, abs=1e-4)
    np.testing.assert_allclose([frame.time for frame in video.frames()], np.arange(40) * 1.001 / 60, atol=1e-3)


def test_variable_rate_keeps_its_timestamps(tmp_path, write_video):
    stamps = np.array([500, 533, 580, 600, 700, 733])
    video = open_video(write_video(tmp_path / "a.mp4", stamps=stamps.tolist(), tick=Fraction(1, 1000)))
    np.testing.assert_allclose(video.times, (stamps - 500) / 1000, atol=1e-9)
    np.testing.assert_allclose([frame.time for frame in video.frames()], video.times, atol=1e-9)
    assert video.fps == pytest.approx(5 / 0.233)


def test_path_outside_ascii(tmp_path, write_video):
    assert len(list(open_video(write_video(tmp_path / "Zoë 撮影.mp4")).frames())) == 4


@pytest.mark.parametrize("content", [None, b"", b"not a video" * 99])
def test_missing_or_unreadable_video_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "a.mp4").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.mp4"):
        open_video(tmp_path / "a.mp4")
