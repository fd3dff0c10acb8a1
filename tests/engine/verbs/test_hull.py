import shutil

import cv2
import numpy as np
import pytest

from quadrig.capture.evidence import Evidence
from quadrig.core.errors import InputError
from quadrig.formats.take.evidence_file import read_evidence
from quadrig.verbs.hull import hull


def test_a_clear_pose_has_six_chains_that_lie_in_the_masks(shared, tmp_path):
    hull(shared / "takes/grey-8cam", 20, [tmp_path / "a.npz", tmp_path / "Zoë.png"], None)
    found = read_evidence(tmp_path / "a.npz")
    assert (found.frame, found.notes, set(found.labels)) == (20, (), set(range(6)))
    for camera, mask in zip(found.cameras, found.masks, strict=True):
        x, y = np.rint(camera.project(found.points)).astype(int).T
        assert mask[y, x].mean() > 0.9
    picture = cv2.imdecode(np.fromfile(tmp_path / "Zoë.png", np.uint8), cv2.IMREAD_COLOR)
    assert (np.ptp(picture, axis=2) > 40).mean() > 0.03  # the footage itself is grey


@pytest.mark.slow
def test_with_no_plates_they_are_learnt_and_it_says_so(doctored):
    evidence = hull(doctored("takes/walk", 24), 12, [], None)
    assert 0.04 < len(evidence.points) * evidence.size**3 < 0.2  # cubic metres
    assert any("learnt from the take" in note for note in evidence.notes)


def test_an_empty_hull_still_gives_the_masks_and_says_why(shared, tmp_path):
    source = shared / "takes/grey-8cam"
    shutil.copyfile(source / "calibration.toml", tmp_path / "calibration.toml")
    for name in ("videos", "backgrounds"):
        shutil.copytree(source / "backgrounds", tmp_path / name)
    found = hull(tmp_path, 1, [tmp_path / "a.npz", tmp_path / "a.jpg"], ("cam1", "cam3"))
    assert (len(found.points), len(found.masks)) == (0, 2)
    assert "no performer" in read_evidence(tmp_path / "a.npz").notes[0]


@pytest.mark.parametrize("frame", [0, 100_000])
def test_a_frame_outside_the_take_is_refused(shared, tmp_path, frame):
    with pytest.raises(InputError, match=f"no frame {frame}"):
        hull(shared / "takes/grey-8cam", frame, [tmp_path / "a.png"], ("cam1", "cam3"))


def test_the_surface_is_closed_and_faces_outwards():
    points = np.array([(0.25, 0.25, 0.25), (0.75, 0.25, 0.25)])
    corners, labels = Evidence(1, (), (), points, 0.5, np.array([0, 3])).surface()
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 1])
    assert sorted(labels) == [0] * 5 + [3] * 5
    assert (areas * corners[:, 0]).sum() / 3 == pytest.approx(2 * 0.5**3)
