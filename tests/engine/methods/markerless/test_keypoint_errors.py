import numpy as np
import pytest

from quadrig.body import kinematics
from quadrig.capture.triangulation import triangulate
from quadrig.core.progress import silent
from quadrig.detectors import keypoints
from quadrig.detectors.factory import open_detector
from quadrig.formats.take.folder import read_take
from quadrig.methods.markerless.keypoint_errors import unbiased, with_true_errors
from quadrig.methods.markerless.tracking_pass import Sampling, track_take


def test_a_faint_ankle_counts_for_more_than_stated_unless_it_lies_on_its_twin(studio):
    cue, (left, right) = studio.sightings(keypoints.LAYOUT.on(studio.body), noise=0.015), keypoints.indices("Ankle")
    cue.precision[:, :, left] /= 25
    cue.normalised[:, :, left] = cue.normalised[:, :, right]
    cue.normalised[:, 0, left, 0] += 0.1
    points = kinematics.forward(studio.body, studio.poses).points(cue.attachments)
    gain = with_true_errors(cue, points, 1.8).precision[:, :, left] / cue.precision[:, :, left]
    assert gain[:, 0].min() > 2 and gain[:, 1:].max() < 0.3


@pytest.mark.slow
def test_without_the_networks_bias_a_face_and_trunk_lie_nearer_to_where_all_views_put_them(shared, models):
    """On real footage, of which the error model has seen none."""
    take = read_take(shared / "real/balance")
    sampling = Sampling(take.times[::8], take.fps / 8, 4)
    with open_detector(take, silent) as detector:
        (track,) = track_take(detector, sampling, silent)
    parts, clear = keypoints.indices("Ear", "Eye", "Mouth", "Shoulder", "Hip"), track.cue.precision > 0

    def disagreement(cue):
        frames = [triangulate(cue.cameras, *each)[1] for each in zip(cue.normalised, cue.precision, strict=True)]
        return np.nanmedian(np.where(clear, frames, np.nan)[..., parts])

    assert disagreement(unbiased(track.cue, track.cue.precision, track.points, 1.72)) < 0.9 * disagreement(track.cue)
