from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

import quadrig
from quadrig.formats.motion.body_file import read_body, write_body
from quadrig.pipeline.given import read_start

pytestmark = pytest.mark.slow

SAMPLE = Path(__file__).parents[3] / "samples" / "side-step"


@pytest.mark.parametrize(
    ("take", "settings"),
    [(SAMPLE, {}), (SAMPLE, {"start": SAMPLE / "truth/start.trc"}), (SAMPLE / "truth/markers.trc", {})],
)
def test_the_body_is_kept_whatever_else_is_given(tmp_path, take, settings):
    body, _ = read_start(SAMPLE / "truth/start.trc")
    write_body(replace(body, shapes=body.shapes * (1.05, 1.05, 1, 1, 1)), path := tmp_path / "anna.body")
    result = quadrig.track(take, body=path, height=1.2, marker_layout="default", **settings)
    for kept, given in zip(astuple(result.body)[:4], astuple(read_body(path))[:4], strict=True):
        np.testing.assert_array_equal(kept, given)
    assert quadrig.evaluate(result, SAMPLE / "truth/joints.trc")["mean_mm"] < 10
    notes = " ".join(result.notes)
    assert "--height was ignored: --body" in notes and "anna.body" in notes
    assert ("--start" in notes) == bool(settings)
