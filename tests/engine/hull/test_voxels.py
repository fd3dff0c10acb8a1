from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.known_bodies import voxelise
from quadrig.capture.take import Take, View
from quadrig.hull.acquisition.contour_rays import carve_with_rays
from quadrig.hull.empty_hull import explain_empty_hull
from quadrig.hull.voxels import carve
from quadrig.synthesis.ring import camera_ring

CENTRE = np.array([0.3, -0.2, 1.0])


def ball(camera, centre=CENTRE, radius=0.2):
    directions = np.random.default_rng(0).normal(size=(2000, 3))
    pixels = camera.project(centre + radius * directions / np.linalg.norm(directions, axis=1, keepdims=True))
    return cv2.fillConvexPoly(np.zeros((480, 640), np.uint8), cv2.convexHull(np.rint(pixels).astype(np.int32)), 255)


def test_the_hull_is_what_plain_projection_gives(studio):
    cameras = [replace(camera, distortion=np.array([-0.3, 0.1, 0.01, -0.01, 0])) for camera in studio.cameras]
    masks = [ball(camera) for camera in cameras]
    grid = CENTRE + (np.indices((40, 40, 40)).reshape(3, -1).T - 19.5) * 0.02
    inside = np.all(
        [m[tuple(np.rint(c.project(grid)).astype(int).T[::-1])] for c, m in zip(cameras, masks, strict=True)], 0
    )
    np.testing.assert_allclose(carve(cameras, masks).points, grid[inside], atol=1e-9)


def test_a_hole_is_forgiven_unless_a_second_view_confirms_it(studio):
    masks = [ball(camera) for camera in studio.cameras]
    whole = carve(studio.cameras, masks).points
    masks[0] -= ball(studio.cameras[0], radius=0.05)
    np.testing.assert_array_equal(carve(studio.cameras, masks).points, whole)
    masks[2] -= ball(studio.cameras[2], radius=0.05)
    assert np.linalg.norm(carve(studio.cameras, masks).points - CENTRE, axis=1).min() > 0.04


def test_a_view_has_no_say_outside_its_picture(studio):
    cameras, masks = list(studio.cameras), [ball(camera) for camera in studio.cameras]
    cameras[0], masks[0] = replace(cameras[0], size=(640, 240)), masks[0][:240]
    assert carve(cameras, masks).points[:, 2].min() < 0.82


def test_the_larger_body_is_kept_unless_the_other_is_asked_for(studio):
    other = CENTRE + np.array([-0.5, 0.3, 0.6])
    masks = [ball(camera) | ball(camera, other, 0.15) for camera in studio.cameras]
    np.testing.assert_allclose(carve(studio.cameras, masks).points.mean(axis=0), CENTRE, atol=0.02)
    np.testing.assert_allclose(carve(studio.cameras, masks, around=other).points.mean(axis=0), other, atol=0.02)


def test_an_empty_hull_names_its_camera(studio, tmp_path):
    take = Take(tmp_path, tuple(View(camera, None) for camera in studio.cameras))
    masks = [ball(camera) for camera in studio.cameras]
    for wrong in (np.roll(masks[2], 150, axis=0), 0 * masks[2]):
        masks[2] = wrong
        assert carve(studio.cameras, masks).points.shape == (0, 3)
        assert "'cam2'" in explain_empty_hull(take, masks).cause


@pytest.mark.slow
def test_legs_that_one_of_eight_views_cuts_off_stay_in_the_hull(studio):
    flesh = voxelise(studio.body, studio.poses[0], 0.008).points
    cameras, masks = camera_ring(flesh, 8, (320, 240)), np.zeros((8, 240, 320), np.uint8)
    for camera, mask in zip(cameras, masks, strict=True):
        mask[tuple(np.rint(camera.project(flesh)).astype(int).T[::-1])] = 255
    thighs = int(cameras[0].project(studio.poses[:1, :3] - (0, 0, 0.25))[0, 1])
    masks[0, thighs - 12 : thighs + 12] = 0
    assert carve(cameras, masks).points[:, 2].min() > flesh[:, 2].min() + 0.3
    assert carve_with_rays(cameras, masks)[0].points[:, 2].min() == pytest.approx(flesh[:, 2].min(), abs=0.04)
