"""What the networks are trained on. The training itself needs PyTorch, and is not tested."""

import numpy as np
import pytest

from quadrig.body.skeleton import NEUTRAL
from quadrig.motion_prior.encoding import INPUTS
from training.examples import Examples
from training.filming import FRAMES, read_filmed
from training.library import Library


@pytest.mark.slow
def test_a_filmed_stretch_is_detected_near_its_truth_and_gives_examples(shared, models, tmp_path):
    (tmp_path / "avatar.npz").write_bytes((shared / "avatars/Asian_M_1_Util.npz").read_bytes())
    standing = Library(np.tile(NEUTRAL, (90, 1)), np.ones((90, 4), bool), np.zeros(90, int), np.full(90, 89))
    filmed = read_filmed(standing, tmp_path, tmp_path / "cache", 1).with_mirror_images().unswapped()
    assert np.median(np.linalg.norm(filmed.errors[..., :2], axis=-1)) < 0.08
    inputs = Examples(standing, filmed, seed=0).draw(12).inputs
    assert inputs.shape == (12, FRAMES, INPUTS) and np.isfinite(inputs).all()
