from dataclasses import astuple, replace

import numpy as np
import pytest

import quadrig
from quadrig.cli.main import main
from quadrig.formats.motion.body_file import read_body, write_body


@pytest.mark.parametrize(
    ("flag", "name"), [("-o", "Zoë.body"), ("-o", "b.npz"), ("--save-body", "anna.toml"), ("--save-body", "anna")]
)
def test_a_saved_body_comes_back_with_its_own_shapes(strolling, tmp_path, flag, name):
    body = replace(strolling.body, shapes=strolling.body.shapes * 1.2345, centres=strolling.body.centres + 0.0123)
    quadrig.export(replace(strolling, body=body), tmp_path / "a.npz")
    assert main(["export", str(tmp_path / "a.npz"), flag, str(tmp_path / name)]) == 0
    for read, saved in zip(astuple(read_body(tmp_path / name))[:4], astuple(body)[:4], strict=True):
        np.testing.assert_allclose(read, saved, atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("quadrig-body", "other", "not a Quadrig body"),
        ("version = 1", "version = 3", "version is 3"),
        ("[joints.LeftArm]", "[joints.Wing]", "no offset for LeftArm"),
        ("tip = [0.0,", "tip = [nan,", "tip of Hips is not 3 numbers"),
        ("shape = [", "shape = [-", "shape of Hips is impossible"),
        ("offset = [0.0, 0.0, 0.", "offset = [0.0, 0.0, 99.", "m tall"),
    ],
)
def test_a_spoilt_body_is_refused_before_the_take_is_read(strolling, tmp_path, old, new, cause):
    write_body(strolling.body, path := tmp_path / "a.body")
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(quadrig.InputError, match=cause):
        quadrig.track(tmp_path / "absent", body=path)


def test_a_body_takes_no_motion_ending_and_comes_from_no_bvh(strolling, tmp_path):
    with pytest.raises(quadrig.InputError, match="not for a body"):
        quadrig.export(strolling, save_body=tmp_path / "a.bvh")
    quadrig.export(strolling, tmp_path / "a.bvh")
    with pytest.raises(quadrig.InputError, match="no body"):
        quadrig.export(tmp_path / "a.bvh", tmp_path / "a.body")
