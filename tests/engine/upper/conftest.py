import cv2
import numpy as np
import pytest

from quadrig.body.proportions import from_height
from quadrig.body.upper_body import ARM_SLOTS, STANDING
from quadrig.capture.camera import Camera
from quadrig.upper.evidence import SKIN_SPACING, Evidence, on_grid
from quadrig.upper.model import Model
from quadrig.upper.prior import Stance, facing
from quadrig.upper.shape import PARTS, SILHOUETTE, Shape
from quadrig.vision.packed_masks import pack

ROTATION = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
MATRIX = np.array([[400, 0, 160], [0, 400, 120], [0, 0, 1.0]])
CAMERA = Camera("cam", (320, 240), MATRIX, np.zeros(5), ROTATION, np.array([0, 1.35, 2.7]))


@pytest.fixture
def model():
    return Model(Shape.of(from_height(1.75), SILHOUETTE), CAMERA, Stance(facing(CAMERA)), None)


@pytest.fixture
def posed(model):
    """A standing pose, from each arm's raise, forward, twist and bend and the heading, in degrees."""

    def make(left, right, heading=0):
        pose = STANDING.copy()
        pose[2], pose[5], pose[ARM_SLOTS] = (
            model.shape.body.offsets[0, 2],
            np.radians(heading),
            np.radians([left, right]),
        )
        return pose

    return make


@pytest.fixture
def seen(model):
    """The evidence of a pose, from a drawing of its capsules, with or without depths."""

    def draw(pose, depth=True):
        ends = CAMERA.to_camera(model.ends(pose[None])[0])
        along = np.linspace(0, 1, 12)[:, None]
        balls = np.column_stack([ends, model.shape.radii]).reshape(-1, 2, 1, 4)
        balls = (balls[:, 0] * (1 - along) + balls[:, 1] * along).reshape(-1, 4)
        depths, maps = np.zeros((240, 320), np.float32), np.zeros((3, 240, 320), np.uint8)
        for (x, y, z, radius), part in sorted(zip(balls, PARTS.repeat(12), strict=True), key=lambda each: -each[0][2]):
            disc = (round(160 + 400 * x / z), round(120 + 400 * y / z)), round(400 * radius / z)
            is_skin = part in ("face", "throat", "hand")
            if part != "pelvis":
                for image, value in ((depths, z - 0.6 * radius * is_skin), (maps[1], int(is_skin)), (maps[0], 1)):
                    cv2.circle(image, *disc, value, -1)
        rim = np.concatenate(cv2.findContours(maps[0], cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0])[::6, 0]
        outline, skin = (
            np.column_stack([CAMERA.undistort(at + 0.0), depths[at[:, 1], at[:, 0]], np.full(len(at), depth / 0.04**2)])
            for at in (rim, on_grid(np.argwhere(maps[1])[:, ::-1], SKIN_SPACING * 400 / 2.7))
        )
        head = ends[2 * PARTS.tolist().index("head")]
        return Evidence.of(outline, skin, np.append(head[:2] / head[2], head[2]), pack(maps))

    return draw
