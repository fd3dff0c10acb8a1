from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quadrig.core.errors import InputError
from quadrig.formats.take.folder import read_take
from quadrig.streams.replay import replay

SAMPLE = Path(__file__).parents[3] / "samples" / "side-step"


def test_a_take_is_replayed_whole_at_its_own_pace_and_ends(jumping_clock, wait_for):
    take = read_take(SAMPLE, ("cam1", "cam2"))
    rig, arrivals = replay(take, jumping_clock), {"cam1": [], "cam2": []}
    for source in rig.sources:
        source.listen(lambda picture, name=source.name: arrivals[name].append((picture.frame.time, picture.arrival)))
    assert [source.state for source in rig.sources] == ["waiting"] * 2
    with rig:
        wait_for(lambda: rig.ended)
    for times in arrivals.values():
        np.testing.assert_allclose(times, np.repeat(100 + take.times[:, None], 2, 1), atol=1e-3)
    assert [source.state for source in rig.sources] == ["ended"] * 2


def test_a_failure_on_the_replays_thread_is_raised_on_the_callers(jumping_clock, wait_for, tmp_path):
    take = read_take(SAMPLE, ("cam1",))
    gone = replace(take.views[0], video=replace(take.views[0].video, path=tmp_path / "gone.mp4"))
    with replay(replace(take, views=(gone,)), jumping_clock) as rig, pytest.raises(FileNotFoundError):
        wait_for(lambda: rig.ended)


def test_a_take_with_no_videos_is_refused(jumping_clock):
    take = read_take(SAMPLE, ("cam1",))
    with pytest.raises(InputError, match="no videos to replay"):
        replay(replace(take, views=(replace(take.views[0], video=None),)), jumping_clock)
