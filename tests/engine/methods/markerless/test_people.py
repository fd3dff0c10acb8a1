"""Several performers, choosing one, recorded keypoints and bumped cameras."""

from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

import quadrig
from quadrig.body import rotations
from quadrig.cli.main import main
from quadrig.core.progress import silent
from quadrig.formats.cameras.anipose import write_anipose
from quadrig.formats.cameras.calibration import read_calibration
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.methods.markerless.camera_check import check_cameras

pytestmark = pytest.mark.usefixtures("models")


def hips(shared, name):
    points = read_trc(shared / "takes/duo/truth" / name)
    return points.positions[:, points.names.index("Hips")]


def test_two_performers_get_outputs_of_their_own(doctored, shared, tmp_path):
    assert main(["track", str(doctored("takes/duo", 8)), "-o", str(tmp_path / "two.npz"), "--performers", "2"]) == 0
    roots = [quadrig.load(tmp_path / f"two-{number}.npz").motion.root for number in (1, 2)]
    gaps = [[np.abs(root - hips(shared, name)[:8]).max() for name in ("joints.trc", "joints-2.trc")] for root in roots]
    assert sorted(np.argmin(gaps, axis=1)) == [0, 1]
    assert np.min(gaps, axis=1).max() < 0.12  # skeletons put this joint a few centimetres apart


def test_the_one_who_was_clicked_is_kept_after_everyone_vanishes(doctored, shared):
    dark = np.isin(np.arange(20), range(3, 11))
    take, true = (
        doctored("takes/duo", len(dark), lambda view, frame, rgb: rgb * ~dark[frame]),
        hips(shared, "joints-2.trc"),
    )
    x, y = read_take(take).cameras[0].project(true[0])
    result = quadrig.track(take, performer_point=[f"cam1:1:{x:.0f},{y:.0f}"])
    assert (
        np.abs(result.motion.root - true[:20])[~dark].max() < 0.12
    )  # skeletons put this joint a few centimetres apart


def test_people_are_listed_and_a_wrong_number_is_refused(doctored, tmp_path, capsys):
    take = doctored("takes/duo", 2)
    assert main(["people", str(take), "-o", str(tmp_path / "who.png")]) == 0
    assert "  2  about 1." in "".join(capsys.readouterr())
    assert (tmp_path / "who.png").stat().st_size > 10_000
    with pytest.raises(quadrig.InputError, match="no person 3"):
        quadrig.track(take, performer=3)


def test_a_bumped_camera_is_named_and_refitted(doctored, limb_errors):
    take = doctored("takes/walk", 10)
    cameras, turn = (
        list(read_calibration(take / "calibration.toml")),
        rotations.to_matrix(rotations.from_vector(np.radians([3, 4, 0]))),
    )
    true, cameras[1] = (
        cameras[1],
        replace(cameras[1], rotation=turn @ cameras[1].rotation, translation=turn @ cameras[1].translation),
    )
    (take / "calibration.toml").unlink()
    write_anipose(cameras, take / "calibration.toml")
    assert [check.name for check in check_cameras(read_take(take), silent) if check.disagrees] == ["cam2"]
    result = quadrig.track(take)
    assert [note for note in result.notes if "cam2" in note and "refitted" in note], result.notes
    np.testing.assert_allclose(result.cameras[1].rotation, true.rotation, atol=0.02)
    assert limb_errors(result, "takes/walk").mean() < 25


def test_another_detectors_keypoints_stand_in_for_video(shared, limb_errors):
    result = quadrig.track(shared / "real/balance-openpose", fps=60)
    assert limb_errors(result, "real/balance").mean() < 25
    assert not [note for note in result.notes if "refitted" in note]  # cam03 is the worst by far, but under the bar
    assert not result.doubtful_ranges()


@pytest.mark.slow
def test_a_passer_by_does_not_drag_the_body_along_the_other_cameras_sight(doctored, shared, limb_errors):
    with av.open(str(shared / "home/sit/videos/cam1.mp4")) as source:
        stranger = cv2.resize(next(source.decode(video=0)).to_ndarray(format="rgb24")[40:500, 380:580], (170, 400))
    camera = read_take(shared / "takes/jog").cameras[0]
    middle = round(camera.project(read_trc(shared / "takes/jog/truth/joints.trc").positions[10, 0])[0])

    def crossed(view, frame, rgb):
        if view == 0 and 8 <= frame < 22:
            left = middle - 110 + 8 * (frame - 8)
            rgb = rgb.copy()
            rgb[60:460, left : left + 170] = stranger
        return rgb

    errors = limb_errors(quadrig.track(doctored("takes/jog", 32, crossed), cameras=["cam1", "cam2"]), "takes/jog")
    assert errors[8:22].mean() < 70
    assert errors[25:].mean() < 30
