import numpy as np
import pytest

from quadrig.body.skeleton import INDEX, JOINTS
from quadrig.hull.tracking.expected_errors import SILHOUETTE_SCORES, expected_errors
from quadrig.pipeline.confidence import DOUBTFUL_ERROR


@pytest.mark.parametrize(("sign", "value"), [("scores", 0.7), ("deviations", 0.02), ("disputed", True)])
def test_a_forearm_that_misfits_hides_or_is_disputed_is_doubtful_and_the_rest_is_not(sign, value):
    shape = (30, len(JOINTS))
    signs = {"scores": np.full(shape, 0.98), "deviations": np.full(shape, 0.007), "disputed": np.zeros(shape, bool)}
    signs[sign][10:15, INDEX["LeftForeArm"]] = value
    errors = expected_errors(**signs, found=np.ones(30, bool), fps=30, scale=SILHOUETTE_SCORES)
    frames, joints = np.nonzero(errors > DOUBTFUL_ERROR)
    assert set(range(10, 15)) <= set(frames) <= set(range(7, 18))
    assert {JOINTS[joint] for joint in joints} <= {"LeftArm", "LeftForeArm", "LeftHand"}
