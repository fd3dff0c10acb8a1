from dataclasses import replace

import cv2
import numpy as np
import pytest

from quadrig.body.skeleton import INDEX
from quadrig.overlay.drawing import LEFT, RIGHT, Figure, draw_figure


def first_frame(result):
    positions, turns = (part[0] for part in result.motion.world())
    return positions, Figure.at_rest(result.body).posed(positions, turns)


@pytest.mark.parametrize("scale", [1, 2])
def test_joints_land_where_opencv_puts_them_in_their_sides_colour(strolling, scale):
    camera = replace(strolling.cameras[0], translation=np.array([1.2, 1.0, 3.0]))  # off-centre, where the lens bends
    positions, figure = first_frame(strolling)
    drawn = draw_figure(np.zeros((480 * scale, 640 * scale, 3), np.uint8), camera, figure)
    lens = cv2.Rodrigues(camera.rotation)[0], camera.translation, camera.matrix, camera.distortion
    pixels = np.rint((cv2.projectPoints(positions, *lens)[0][:, 0] + 0.5) * scale - 0.5).astype(int)
    for name, colour in (("LeftHand", LEFT), ("RightLeg", RIGHT)):
        x, y = pixels[INDEX[name]]
        assert tuple(drawn[y, x]) == colour


def test_a_body_behind_the_camera_is_not_drawn(strolling):
    camera = replace(strolling.cameras[0], translation=np.array([0, 1.0, -3.0]))
    image = np.full((480, 640, 3), 100, np.uint8)
    np.testing.assert_array_equal(draw_figure(image, camera, first_frame(strolling)[1]), image)
