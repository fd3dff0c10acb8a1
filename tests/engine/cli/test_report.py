from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.cli.report import closing_report


def test_the_report_points_at_the_bad_camera_and_frames(strolling):
    errors = np.array([[2.0, np.nan]] * 3 + [[np.nan, np.nan]] * 3)
    result = replace(strolling, camera_errors=errors, frame_confidence=np.array([0, 1, 1, 0, 0, 0]), notes=("A note.",))
    assert closing_report(result, [Path("a.bvh")]) == [
        "Tracked 6 frames at 29.97 fps (0.2 s); height 1.80 m.",
        "  wide  median error 2.0 px, used in 50% of frames",
        "  tall  never saw the performer: check its video and calibration",
        "Doubtful frames (4):",
        "  1    lost: whole body",
        "  4-6  lost: whole body",
        "A note.",
        "Wrote a.bvh",
    ]


def test_markers_are_counted_with_or_without_cameras(marked, unfilmed):
    fit = "3 markers, measured 67% of the time, a mean of 0.0 mm from their places on the body."
    assert closing_report(marked, [])[3:5] == [
        fit,
        "In an average picture: 2.0 markers matched, 1.0 missed, 1.0 false.",
    ]
    assert closing_report(unfilmed, [])[1:] == [fit, "No doubtful frames."]
