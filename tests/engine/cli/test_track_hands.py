"""`quadrig track --hands`, from videos to the files that it writes."""

import numpy as np
import pytest

import quadrig
from quadrig.body import hand
from quadrig.body.skeleton import SIDES
from quadrig.cli.main import main
from quadrig.core.errors import InputError
from quadrig.detectors.hands.network import HandNetwork
from quadrig.formats.motion.bvh import read_bvh
from quadrig.formats.motion.trc import read_trc

FIRST, FRAMES = 21, 15  # of `hands/close`, in which the right hand closes and the left stays open
FINGER_JOINTS = [name for name in hand.LANDMARKS[1:] if not name.endswith("4")]


def from_wrists(positions, names):
    """(frames, sides, finger joints, 3) millimetres."""
    points = positions[:, [[names.index(f"{side}Hand{joint}") for joint in ("", *FINGER_JOINTS)] for side in SIDES]]
    return 1000 * (points[:, :, 1:] - points[:, :, :1])


def right_reach(fingers):
    """(frames,) millimetres from the right wrist to its middle finger's last joint."""
    return np.linalg.norm(fingers[:, SIDES.index("Right"), FINGER_JOINTS.index("Middle3")], axis=-1)


@pytest.mark.slow
def test_a_closing_hand_reaches_the_result_and_the_bvh(shared, models, doctored, tmp_path, capsys):
    try:
        HandNetwork()
    except InputError as error:
        pytest.skip(f"the hand models are absent: {error}")
    take, npz, bvh = doctored("hands/close", FRAMES, first=FIRST), tmp_path / "a.npz", tmp_path / "a.bvh"

    assert main(["track", str(take), "--hands", "-o", str(npz), "-o", str(bvh)]) == 0

    result, truth = quadrig.load(npz), read_trc(shared / "hands/close/truth/joints.trc")
    assert result.hands_measured.all() and "fingers" in capsys.readouterr().out.lower()
    true = from_wrists(truth.positions[FIRST : FIRST + FRAMES], truth.names)
    for clip in (result.motion, read_bvh(bvh)):
        found = from_wrists(clip.world()[0], clip.names)
        assert np.linalg.norm(found - true, axis=-1).mean(axis=(0, 2)).max() < 20
        assert np.abs(right_reach(found) - right_reach(true)).max() < 30  # it shortens by 95, so no held shape passes
