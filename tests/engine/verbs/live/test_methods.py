"""The real methods, live, on rendered takes and a simulated clock."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.simulated_rig import AtOnce, SimulatedRig, on_time
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.result.fingers import hand_confidence
from quadrig.settings import Settings
from quadrig.verbs.live.session import Session

ARMS, LEGS = ("Arm", "ForeArm", "Hand"), ("UpLeg", "Leg", "Foot")


def streamed(rig, cost=0.0, **settings):
    """The result, and the events' notes."""
    notes = []

    def listen(event):
        rig.clock.spend(cost * ("pose" in event))
        notes.extend([event["note"]] if "note" in event else [])

    return Session(rig, Settings(**settings), silent, listen).run(keep=True, worker=AtOnce()), notes


def joints(result, take, parts=ARMS + LEGS):
    """(frames, joints, 3) as tracked and in truth, both of which end with the take."""
    names, truth = (
        [side + part for part in parts for side in ("Left", "Right")],
        read_trc(take.folder / "truth/joints.trc"),
    )
    found = result.motion.world()[0][:, [result.motion.names.index(name) for name in names]]
    return found, truth.positions[: len(take.times)][-len(found) :, [truth.names.index(name) for name in names]]


def errors(result, take, parts=ARMS + LEGS):
    """(frames,) millimetres."""
    return 1000 * np.linalg.norm(np.subtract(*joints(result, take, parts)), axis=-1).mean(axis=1)


def first(shared, name, seconds, cameras=None):
    return replace(read_take(shared / name, cameras), end=seconds)


def filming(take, keep=lambda view, number: True, delays=(0,) * 6):
    """The take as cameras that film, with only the frames to `keep`."""
    films = [
        [frame for number, frame in enumerate(view.frames_at(take.times)) if keep(index, number)]
        for index, view in enumerate(take.views)
    ]
    return SimulatedRig([camera.name for camera in take.cameras], list(map(on_time, films, delays)))


def test_a_pose_depends_on_no_later_picture(shared, models):
    short, long = (first(shared, "takes/walk", seconds) for seconds in (0.7, 1.2))
    early, whole = (streamed(SimulatedRig.replaying(take))[0] for take in (short, long))
    count = len(early.motion.root) - 1  # the last is hurried
    assert early.motion.rotations[:count] == pytest.approx(whole.motion.rotations[:count])
    assert errors(whole, long).mean() < 25
    assert whole.doubtful_ranges() == []
    assert whole.footage[0].name == "cam1.mp4"


def test_the_performer_is_followed_through_dropped_frames_a_lost_camera_and_a_blackout(shared, models):
    take = first(shared, "takes/walk", 2.5)
    rig = filming(take, lambda view, number: not (44 <= number < 59 or (view == 0 and 28 <= number < 44)))
    result, _ = streamed(rig, cost=0.045, calibration=take.folder)
    wrong, doubted = errors(result, take), result.frame_confidence < 0.5
    assert 12 <= doubted.sum() <= 18
    assert wrong[~doubted].mean() < 35 and wrong[-10:].max() < 45


def test_one_camera_follows_a_walk(shared, models):
    take = first(shared, "takes/walk", 1.6, ("cam1",))
    result, notes = streamed(SimulatedRig.replaying(take), height=1.8)
    assert errors(result, take).mean() < 110
    assert "depth is estimated" in notes[0]


def test_cameras_are_calibrated_and_synchronised_from_the_performer(shared, models, monkeypatch):
    monkeypatch.setattr("quadrig.verbs.live.stages.CALIBRATION_SECONDS", 3.0)
    take = first(shared, "takes/long", 4.8, ("cam1", "cam2"))
    result, notes = streamed(filming(take, delays=(0, 0.2)), height=1.7)
    assert notes[-1] == "The calibration is ready."
    assert result.starts == pytest.approx((0, 0.2), abs=0.03)
    found, true = (np.linalg.norm(each[:, :, None] - each[:, None], axis=-1) for each in joints(result, take))
    assert len(found) > 10 and np.abs(found - true).mean() < 0.05
    assert np.abs(found - true).mean() < 0.7 * np.abs(found[:1] - true).mean()


def test_markers_are_followed_and_found_again_after_a_blackout(shared):
    take = first(shared, "takes/markers-salsa", 3.6, ("cam1", "cam2", "cam3", "cam4"))
    rig = filming(take, lambda view, number: not 75 <= number < 87)
    result, _ = streamed(rig, method="markers", calibration=take.folder)
    wrong, doubted = errors(result, take), result.frame_confidence < 0.5
    assert 10 <= doubted.sum() <= 24
    assert wrong[~doubted].mean() < 35 and wrong[-5:].max() < 45


@pytest.mark.parametrize(("method", "most"), [("stereo", 35), ("mono", 55)])
def test_the_upper_body_is_followed_through_dropped_frames(shared, method, most):
    take = first(shared, f"takes/{method}-teapot", 4.0)
    result, _ = streamed(SimulatedRig.replaying(take), cost=0.06, method=method)
    found, true = joints(result, take, ARMS)
    if method == "mono":  # it can only guess the distance of someone whose feet are out of view
        found[..., 1] -= (found - true)[..., 1].mean()
    tracked, frozen = (1000 * np.linalg.norm(each - true, axis=-1).mean() for each in (found, found[:1]))
    assert tracked < most < frozen


def test_cameras_that_a_method_cannot_use_are_refused_at_once(shared):
    take = first(shared, "takes/walk", 1.0)
    rig = SimulatedRig(["cam1", "cam2"], [on_time(islice(view.frames_at(take.times), 16)) for view in take.views[:2]])
    with pytest.raises(InputError, match="no stereo pair"):
        streamed(rig, method="stereo", calibration=take.folder)


def test_fingers_are_measured(shared, models):
    take = first(shared, "hands/close", 1.2)
    result, _ = streamed(SimulatedRig.replaying(take), hands=True)
    found, true = joints(result, take, ("Hand", "HandIndex3", "HandMiddle3", "HandRing3", "HandPinky3"))
    curls = [np.linalg.norm(each[:, 2:] - np.tile(each[:, :2], (1, 4, 1)), axis=-1) for each in (found, true)]
    assert (hand_confidence(result) > 0).mean() > 0.7
    assert np.corrcoef(*(each[8:].ravel() for each in curls))[0, 1] > 0.7
    assert "fingers were measured in" in result.notes[-2]
