"""Takes of keypoints whose files are faulty in ways that only the performer shows."""

import json
from dataclasses import replace

import numpy as np
import pytest

import quadrig
from quadrig.body import kinematics
from quadrig.calibration.faults.mirroring import mirrored_views
from quadrig.core.errors import InputError
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.formats.cameras.anipose import write_anipose

pytestmark = pytest.mark.slow

BLENDER, HALF_TURN = np.diag([1.0, -1, -1]), np.diag([-1.0, -1, 1])


def seen(studio, mirrored=()):
    points = kinematics.forward(studio.body, studio.poses).points(keypoints.AT_JOINTS.on(studio.body))
    views = [camera.project(points) for camera in studio.cameras]
    views = [p[:, keypoints.TWINS] * (-1, 1) + (639, 0) if view in mirrored else p for view, p in enumerate(views)]
    return views + np.random.default_rng(0).normal(0, 0.7, np.shape(views))


def tracked(folder, studio, cameras, mirrored=(), bystander=False):
    write_anipose(cameras, folder / "calibration.toml")
    for camera, pixels in zip(cameras, seen(studio, mirrored), strict=False):
        people = np.dstack([pixels, np.full(pixels.shape[:2], 0.9)]).reshape(len(pixels), -1).tolist()
        entries = [{"image_id": frame, "keypoints": person} for frame, person in enumerate(people)]
        if bystander and camera is cameras[-1]:
            larger = (pixels[0] - pixels[0].mean(axis=0)) * 1.3 + (130, 240)
            still = np.column_stack([larger, np.full(len(larger), 0.9)]).ravel().tolist()
            entries += [{"image_id": frame, "keypoints": still} for frame in range(len(people))]
        (folder / f"{camera.name}.json").write_text(json.dumps(entries))
    result = quadrig.track(folder, keypoint_fps=30, contacts=False, height=1.8)
    gaps = result.motion.world()[0] - kinematics.forward(studio.body, studio.poses).positions
    return np.linalg.norm(gaps - gaps.mean(axis=(0, 1)) * (0, 0, 1), axis=-1).mean(), result


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        (lambda c: (BLENDER @ c.rotation, BLENDER @ c.translation), "Blender's"),
        (lambda c: (c.rotation.T, c.position), "holds camera-to-world"),
        (lambda c: (c.rotation.T @ BLENDER, c.position), "backwards) and camera-to-world"),
        (lambda c: (c.rotation, c.position), "positions in place of"),
    ],
)
def test_the_convention_that_fits_is_found(tmp_path, studio, pose, words):
    filed = [replace(camera, rotation=pose(camera)[0], translation=pose(camera)[1]) for camera in studio.cameras[:3]]
    error, result = tracked(tmp_path, studio, filed)
    assert error < 0.015 and words in " ".join(result.notes)


@pytest.mark.parametrize(("count", "flipped", "within"), [(4, (1, 3), 0.015), (3, (0,), 0.015), (2, (1,), 0.15)])
def test_cameras_half_a_turn_out_are_fitted_again(tmp_path, studio, count, flipped, within):
    filed = [
        replace(camera, rotation=camera.rotation @ HALF_TURN, translation=camera.to_camera(np.array([0.6, 0.4, 0])))
        if view in flipped
        else camera
        for view, camera in enumerate(studio.cameras[:count])
    ]
    error, result = tracked(tmp_path, studio, filed)
    assert error < within
    assert f"calibration of {', '.join(f'cam{view}' for view in flipped)} is turned 1" in " ".join(result.notes)


@pytest.mark.parametrize("count", [2, 4])
def test_a_calibrated_camera_that_is_mirrored_is_flipped(tmp_path, studio, count):
    error, result = tracked(tmp_path, studio, studio.cameras[:count], mirrored=(1,))
    assert error < 0.015 and result.settings["mirrored"] == "cam1"


def test_a_bystander_does_not_move_good_cameras(tmp_path, studio):
    error, result = tracked(tmp_path, studio, studio.cameras[:2], bystander=True)
    assert error < 0.015 and "calibration" not in " ".join(result.notes)


def test_another_rigs_calibration_is_named_as_the_cause(tmp_path, studio):
    lens = np.array([[90.0, 0, 20], [0, 2000, 400], [0, 0, 1]])
    filed = [replace(camera, matrix=lens, rotation=-camera.rotation[::-1]) for camera in studio.cameras]
    with pytest.raises(InputError, match=r"calibration\.toml: the cameras see a person, but.*pixels of a 640x480"):
        tracked(tmp_path, studio, filed)


@pytest.mark.parametrize(("mirrored", "found"), [((), []), ((2,), [2]), ((0,), [0]), ((0, 1), [2, 3])])
def test_a_mirror_is_noticed_with_no_calibration_and_no_common_start(studio, mirrored, found):
    views = [pixels[2 * view :] for view, pixels in enumerate(seen(studio, mirrored))]
    tracks = [ViewTrack(p, np.full(p.shape[:2], 0.2), np.zeros((*p.shape[:2], 3))) for p in views]
    assert mirrored_views([np.arange(len(p)) / 30 for p in views], tracks, in_step=False) == found


def test_a_motion_repeated_on_the_other_side_is_not_taken_for_a_mirror(studio):
    points = kinematics.forward(studio.body, studio.poses).points(keypoints.AT_JOINTS.on(studio.body))
    points = np.concatenate([points, points[:, keypoints.TWINS] * (-1, 1, 1)])
    pixels, half = np.array([camera.project(points) for camera in studio.cameras[:2]]), len(studio.poses)
    pixels += np.random.default_rng(0).normal(0, 0.7, pixels.shape)
    pixels[0, half:] += np.random.default_rng(1).normal(0, 3, pixels[0, half:].shape)  # a passer-by, say
    tracks = [ViewTrack(each, np.ones(each.shape[:2]), np.zeros((*each.shape[:2], 3))) for each in pixels]
    assert mirrored_views([np.arange(2 * half) / 10] * 2, tracks, in_step=False) == []
