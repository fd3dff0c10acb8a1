import threading
from pathlib import Path

import numpy as np

from quadrig.formats.take.folder import read_take
from quadrig.streams.clock import Clock
from quadrig.streams.replay import replay

SAMPLE = Path(__file__).parents[3] / "samples" / "side-step"


class JumpingClock(Clock):
    time = 100.0

    def now(self):
        return self.time

    def wait_until(self, due, stopped):
        self.time = max(self.time, due)


def test_a_take_is_replayed_whole_at_its_own_pace_and_ends():
    take = read_take(SAMPLE, ("cam1", "cam2"))
    rig, arrivals = replay(take, JumpingClock()), {"cam1": [], "cam2": []}
    for source in rig.sources:
        source.listen(lambda picture, name=source.name: arrivals[name].append((picture.frame.time, picture.arrival)))
    assert [source.state for source in rig.sources] == ["waiting"] * 2
    with rig:
        while not rig.ended:
            threading.Event().wait(0.01)
    for times in arrivals.values():
        np.testing.assert_allclose(times, np.repeat(100 + take.times[:, None], 2, 1), atol=1e-3)
    assert [source.state for source in rig.sources] == ["ended"] * 2
