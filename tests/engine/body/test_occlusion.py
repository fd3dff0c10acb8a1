import numpy as np

from quadrig.body import kinematics, superquadric
from quadrig.body.model import SEGMENT_FRAMES
from quadrig.body.occlusion import visible
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import INDEX, POSE_SIZE


def test_a_marker_near_the_skin_is_seen_from_its_side_only():
    body, chest = from_height(1.72), INDEX["Spine2"]
    posed = kinematics.forward(body, np.zeros((1, POSE_SIZE)))
    middle, radius = posed.positions[0, chest] + body.centres[chest], body.shapes[chest, 1]
    points = np.array([[middle - (0, radius + height, 0) for height in (0.015, -0.005, -0.025, -0.1, np.nan)]])
    eyes = middle + np.array([[0, -4.0, 0], [2.5, -3, 0.5], [0, 4, 0]])
    seen = visible(body, posed.positions, posed.rotations, points, eyes)[0]
    assert seen.tolist() == [[True] * 3 + [False] * 2] * 2 + [[False] * 5]


def test_it_agrees_with_marching_along_each_ray(studio):
    body, posed = studio.body, kinematics.forward(studio.body, studio.poses[:1])
    points = posed.positions[0, 0] + np.random.default_rng(0).normal(0, (0.25, 0.25, 0.45), (200, 3))
    eyes = np.array([camera.position for camera in studio.cameras])
    path = points[:, None] + np.linspace(0, 0.35, 250)[:, None] * (eyes[:, None] - points)[:, :, None]
    inside = np.zeros(path.shape[:3], bool)
    for joint, shape in enumerate(body.shapes):
        local = (path - posed.positions[0, joint]) @ posed.rotations[0, joint] - body.centres[joint]
        local = local @ SEGMENT_FRAMES[joint]
        size = superquadric.profile(shape, np.clip(local[..., 2] / shape[2] + 0.5, 0, 1))
        inside |= np.linalg.norm(local[..., :2] / shape[:2], axis=-1) < size
    free, hidden = ~inside[0, :, 0], inside.any(axis=-1)
    seen = visible(body, posed.positions, posed.rotations, points[None], eyes)[0]
    assert hidden[:, free].mean() > 0.1
    assert (seen != hidden)[:, free].mean() > 0.975
