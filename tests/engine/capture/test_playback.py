import threading
from contextlib import closing

import numpy as np
import pytest

from quadrig.capture.footage import open_video
from quadrig.capture.playback import play
from quadrig.capture.take import View

REORDERED = {"crf": "20", "bf": "3", "b_strategy": "0"}


@pytest.mark.parametrize("ending", ["mp4", "mkv"])
@pytest.mark.parametrize("start", [0, 0.5 / 30, 1.3 / 30])
def test_skipping_unwanted_frames_changes_none_of_the_wanted(tmp_path, write_video, camera, ending, start):
    video = open_video(write_video(tmp_path / f"a.{ending}", stamps=range(40), options=REORDERED))
    every, times = list(video.frames()), np.arange(0, 38, 4) / 30
    assert len(list(video.frames(video.nearest(times + start)))) < len(every) == 40
    for time, frame in zip(times + start, View(camera, video, start).frames_at(times), strict=True):
        assert abs(frame.time - time) == pytest.approx(np.abs(video.times - time).min())
        np.testing.assert_array_equal(frame.rgb(), every[round(30 * frame.time)].rgb())


def test_more_views_than_cores_come_in_order_and_stopping_early_leaves_no_thread(tmp_path, write_video, camera):
    video, before = open_video(write_video(tmp_path / "a.mp4", stamps=range(60))), threading.active_count()
    with closing(play([View(camera, video)] * 9, video.times)) as instants:
        for time, instant in zip(video.times[:30], instants, strict=False):
            assert [frame.time for frame in instant] == pytest.approx([time] * 9)
    assert threading.active_count() == before


def test_only_large_pictures_are_decoded_roughly_and_they_stay_close(tmp_path, write_video):
    for size, differs in (((640, 480), False), ((1024, 1024), True)):
        video = open_video(write_video(tmp_path / "a.mp4", size, options={"crf": "30"}))
        fine, rough = (list(video.frames(rough=rough))[-1].grey().astype(int) for rough in (False, True))
        assert (fine != rough).any() == differs
        assert np.abs(fine - rough).mean() < 1
