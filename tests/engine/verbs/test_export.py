import numpy as np
import pytest

import quadrig
from quadrig.formats.bvh import read_bvh
from quadrig.formats.trc import read_trc
from quadrig.verbs.outputs import staging


def test_every_output_holds_the_same_joints(strolling, tmp_path):
    folder = tmp_path / "new" / "Zoë"
    quadrig.export(strolling, folder / "a.npz", folder / "a.BVH")
    quadrig.export(folder / "a.BVH", folder / "a.trc")
    joints = strolling.motion.world()[0]
    np.testing.assert_allclose(quadrig.load(folder / "a.npz").motion.world()[0], joints, atol=1e-5)
    np.testing.assert_allclose(read_bvh(folder / "a.BVH").world()[0], joints, atol=1e-4)
    np.testing.assert_allclose(read_trc(folder / "a.trc").positions, joints, atol=1e-4)
    assert [path.name for path in tmp_path.rglob(".*")] == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [("b.abc", "no format"), ("b.npz", "no body"), ("a.bvh", "also an input"), ("a.bvh/b.trc", "cannot be written")],
)
def test_one_bad_output_stops_them_all(strolling, tmp_path, name, cause):
    quadrig.export(strolling, tmp_path / "a.bvh")
    with pytest.raises(quadrig.InputError, match=cause):
        quadrig.export(tmp_path / "a.bvh", tmp_path / "good.trc", tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["a.bvh"]


def test_an_interruption_keeps_the_older_file(tmp_path):
    old = tmp_path / "old.bvh"
    old.write_text("older work")
    with pytest.raises(KeyboardInterrupt), staging([old, tmp_path / "new" / "b.trc"]) as drafts:
        drafts[old].write_text("newer")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "older work"
