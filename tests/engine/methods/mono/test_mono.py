"""The mono method, on drawn footage of a performer beside skin-coloured things, and on the shared take."""

import shutil
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

import quadrig
from quadrig.body import kinematics
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import DOF_INDEX, INDEX, SIDES
from quadrig.body.upper_body import STANDING
from quadrig.capture.camera import Camera
from quadrig.core.errors import InputError
from quadrig.core.progress import silent
from quadrig.formats.take.folder import read_take
from quadrig.methods import mono
from quadrig.settings import Settings

pytestmark = pytest.mark.slow

LIGHT, DARK, BLUE = (232, 184, 156), (84, 54, 40), (60, 90, 200)
BODY = from_height(1.8)
ARMS = [INDEX[side + part] for side in SIDES for part in ("Arm", "ForeArm", "Hand")]
CAMERA = Camera(
    "cam",
    (320, 240),
    np.array([[400, 0, 160], [0, 400, 120], [0, 0, 1.0]]),
    np.zeros(5),
    np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    np.array([0, 1.35, 3.0]),
)
SCALE = 400 / 3


def waving():
    poses, time = np.tile(STANDING, (30, 1)), np.linspace(0, 1, 30)
    poses[:, :3] = BODY.offsets[0] + time[:, None] * (0.1, 0, 0)
    poses[:, DOF_INDEX["LeftArm", "raise"]] = np.radians(-55 + 60 * time)
    poses[:, [DOF_INDEX[side + "Arm", "forward"] for side in SIDES]] = 0
    return poses


def write_video(path, pictures):
    path.parent.mkdir(exist_ok=True, parents=True)
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", rate=30, options={"crf": "16", "preset": "ultrafast"})
        stream.width, stream.height = CAMERA.size
        for picture in pictures:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        file.mux(stream.encode())


def film(folder, skin, present=range(30)):
    """A take with no calibration. Returns the true joints."""
    room, posed = np.full((240, 320, 3), 150, np.uint8), kinematics.forward(BODY, waving())
    room[20:50, 30:55], room[190:215, 250:275] = LIGHT, DARK
    pictures = [room.copy() for _ in posed.poses]
    for frame in present:
        for name, joint in INDEX.items():
            vertices = BODY.segment_mesh(joint)[0] @ posed.rotations[frame, joint].T + posed.positions[frame, joint]
            outline = cv2.convexHull(np.rint(CAMERA.project(vertices)).astype(np.int32))
            cv2.fillConvexPoly(pictures[frame], outline, skin if name.endswith(("Head", "Hand")) else (30, 130, 70))
    write_video(folder / "videos/cam.mp4", pictures)
    write_video(folder / "backgrounds/cam.mp4", [room] * 3)
    return posed.positions


def errors(result, true):
    return np.linalg.norm(result.motion.world()[0][:, ARMS] - true[:, ARMS], axis=-1)


def write_pairs(path):
    places = np.array([(x, z) for x in (-0.5, 0.5) for z in (1.0, 1.8)])
    pixels = CAMERA.project(np.insert(places, 1, 0, axis=1))
    path.write_text(f"version = 1\npairs = {np.hstack([places, pixels]).tolist()}\n")
    return path


@pytest.mark.parametrize("skin", [LIGHT, DARK])
def test_it_starts_by_itself_from_the_height_alone(tmp_path, skin):
    true = film(tmp_path, skin)
    result = quadrig.track(tmp_path, method="mono", height=1.8)
    hips = result.motion.root.mean(axis=0) - true[:, 0].mean(axis=0)
    assert errors(result, true + hips).mean() < 0.06
    assert abs(hips[2]) < 0.05
    pixels = result.cameras[0].project(result.motion.world()[0][:, ARMS])
    assert np.linalg.norm(pixels - CAMERA.project(true[:, ARMS]), axis=-1).mean() < 0.03 * SCALE
    assert not result.doubtful_ranges()
    assert any("depth" in note and "turn their back" in note for note in result.notes)


@pytest.mark.parametrize("as_published", [False, True])
def test_point_pairs_place_the_performer(tmp_path, as_published):
    true = film(tmp_path, LIGHT)
    pairs = write_pairs(tmp_path / "pairs.toml")
    result = quadrig.track(tmp_path, method="mono", height=1.8, point_pairs=pairs, as_published=as_published)
    assert errors(result, true).mean() < (0.1 if as_published else 0.06)
    wrist = INDEX["LeftHand"]  # it rises by half a metre, and depth is all that may be amiss
    assert np.abs(result.motion.world()[0][:, wrist] - true[:, wrist])[:, [0, 2]].max() < 0.1


def test_a_calibration_gives_depth_from_size_and_empty_frames_are_doubted(tmp_path):
    true = film(tmp_path, DARK, range(8, 30))
    take = read_take(tmp_path)
    take = replace(take, views=(replace(take.views[0], camera=CAMERA),), calibrated=True)
    (result,) = mono.track(take, Settings(method="mono", height=1.8), silent)
    assert errors(result, true)[10:].mean() < 0.15
    assert result.doubtful_ranges() == [(0, 7)]


def test_skin_that_is_not_found_can_be_clicked_on(tmp_path):
    x, y = CAMERA.project(film(tmp_path, BLUE)[0, INDEX["Head"]]) - (0, 6)
    with pytest.raises(InputError, match=r"no skin.*--skin-point"):
        quadrig.track(tmp_path, method="mono")
    assert not quadrig.track(tmp_path, method="mono", skin_points=[f"cam:1:{x:.0f},{y:.0f}"]).doubtful_ranges()
    with pytest.raises(InputError, match="clicked colour"):
        quadrig.track(tmp_path, method="mono", skin_points=["cam:1:5,5"])


def test_it_names_what_is_missing(tmp_path):
    film(tmp_path, LIGHT, present=())
    with pytest.raises(InputError, match="no performer"):
        quadrig.track(tmp_path, method="mono")
    take = read_take(tmp_path)
    with pytest.raises(InputError, match=r"one camera, and it has 2.*--cameras cam"):
        mono.track(replace(take, views=take.views * 2), Settings(), silent)
    shutil.rmtree(tmp_path / "backgrounds")
    with pytest.raises(InputError, match=r"no background plate.*nothing in its picture moves"):
        quadrig.track(tmp_path, method="mono")


def test_a_cancelled_run_resumes_with_the_same_result(tmp_path, resumes):
    film(tmp_path / "take", LIGHT, range(3, 30))
    resumes(tmp_path / "take", ("Tracking", 12), method="mono")


def test_the_teapot(shared):
    take = shared / "takes/mono-teapot"
    result = quadrig.track(take, method="mono", start=take / "truth/start.trc")
    assert quadrig.evaluate(result, take / "truth/joints.trc", upper=True)["mean_mm"] < 60


def test_the_teapot_is_placed_from_the_height_within_the_error_that_is_noted(shared):
    take = shared / "takes/mono-teapot"
    result = quadrig.track(take, method="mono", height=1.68)
    (note,) = (note for note in result.notes if "distance from the camera" in note)
    error = quadrig.evaluate(result, take / "truth/joints.trc", upper=True)["mean_mm"]
    assert error < min(130, 10 * int(note.split(" cm")[0].split()[-1]))


def test_a_real_signer_is_tracked_with_no_plate(shared):
    """The wrists are model-labelled, in a frame in which the hands meet before the chest."""
    result = quadrig.track(shared / "real/signing/again.mkv", method="mono", height=1.8)
    wrists = result.cameras[0].project(result.motion.world()[0][25, [INDEX["LeftHand"], INDEX["RightHand"]]])
    assert np.linalg.norm(wrists - [(375, 290), (302, 280)], axis=1).max() < 55  # hanging wrists are 150 away
    assert any("learnt from the take" in note for note in result.notes)
