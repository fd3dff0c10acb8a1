from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.cli.report import closing_report


def test_the_report_points_at_the_bad_camera_and_frames(strolling):
    errors = np.array([[2.0, np.nan]] * 3 + [[np.nan, np.nan]] * 3)
    result = replace(strolling, camera_errors=errors, frame_confidence=np.array([0, 1, 1, 0, 0, 0]), notes=("A note.",))
    assert closing_report(result, [Path("a.bvh")]) == [
        "Tracked 6 frames at 29.97 fps (0.2 s); height 1.80 m.",
        "  wide  median error 2.0 px, in 50% of frames",
        "  tall  never saw the performer: check its video and calibration",
        "Doubtful frames (4): 1, 4-6.",
        "A note.",
        "Wrote a.bvh",
    ]
