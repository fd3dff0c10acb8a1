from fractions import Fraction

import numpy as np

from quadrig.capture.footage import open_video
from quadrig.capture.nearest import nearest_frames
from quadrig.capture.take import Take, View


def test_timeline_lasts_while_two_cameras_record(tmp_path, write_video, camera):
    clips = [(30, 4), (60, 19), (30, 16)]
    videos = [open_video(write_video(tmp_path / f"{n}.mp4", rate=rate, stamps=range(n))) for rate, n in clips]
    take = Take(tmp_path, tuple(View(camera, video) for video in videos))
    np.testing.assert_allclose(take.times, np.arange(10) / 30)
    assert [frame is not None for frame in take.views[0].frames_at(take.times)] == [True] * 4 + [False] * 6
    np.testing.assert_allclose([frame.time for frame in take.views[1].frames_at(take.times)], take.times)


def test_midway_between_two_frames_the_one_played_is_the_one_whose_lag_is_allowed_for(tmp_path, write_video, camera):
    video, times = open_video(write_video(tmp_path / "a.mp4", rate=25, stamps=range(100))), np.arange(118) / 30
    played = [round(25 * frame.time) for frame in View(camera, video).frames_at(times)]
    assert played == nearest_frames(video.times, times).tolist() == [(5 * frame + 3) // 6 for frame in range(118)]


def test_frames_are_found_by_time_across_a_dropout(tmp_path, write_video, camera):
    stamps = [0, 1, 2, 3, 4, 5, 6, 12, 13, 14]
    video = open_video(write_video(tmp_path / "a.mp4", stamps=stamps, tick=Fraction(1, 30)))
    frames = View(camera, video, start=2 / 30).frames_at(np.array([0, 3, 7, 11]) / 30)
    assert [frame and round(frame.time * 30) for frame in frames] == [2, 5, None, 13]
