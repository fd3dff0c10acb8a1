import av

from benchmarks.simulated_rig import SimulatedRig
from quadrig.capture.footage import Frame
from quadrig.realtime.monitor import Monitor
from quadrig.streams.source import Picture


def test_each_reason_for_a_silent_camera_is_told_once():
    rig, events = SimulatedRig(["a"], [[]]), []
    monitor, (source,) = Monitor(rig, events.append), rig.sources

    def told(problem="", picture=False):
        events.clear()
        rig.clock.spend(2)
        source.problem = problem
        if picture:
            source.deliver(Picture(Frame(0, av.VideoFrame(16, 16, "yuv420p"), 0), rig.clock.now()))
        monitor.update()
        return [event["note"] for event in events if "note" in event]

    assert told() == []
    assert told("It is off.") == ["Camera a gives no pictures. It is off."]
    assert told(picture=True) == ["Camera a is back."]
    assert told() == ["Camera a stopped giving pictures."]
    assert told("It is off.") == ["Camera a gives no pictures. It is off."]
    assert told("It refuses.") == ["Camera a gives no pictures. It refuses."]
    assert told("It is off.") == told() == []
