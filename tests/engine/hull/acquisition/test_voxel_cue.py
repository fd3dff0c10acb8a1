import numpy as np
import pytest

from benchmarks.known_bodies import voxelise
from quadrig.body import kinematics
from quadrig.body.model import SEGMENT_FRAMES
from quadrig.body.superquadric import profile
from quadrig.hull.acquisition import voxel_cue
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.hull.voxels import Hull


def test_the_nearest_segment_agrees_with_the_papers_equation(studio):
    body, posed = studio.body, kinematics.forward(studio.body, studio.poses[:1])
    points = np.repeat(posed.positions[0], 50, axis=0) + np.random.default_rng(0).normal(0, 0.06, (1100, 3))
    distances = nearest_segments(body, posed, points[None], np.zeros((1, *points.shape)))[3][0]
    rest = np.einsum("pji,jik->pjk", points[:, None] - posed.positions[0], posed.rotations[0]) - body.centres
    local = np.einsum("pji,jik->pjk", rest, SEGMENT_FRAMES) / body.shapes[:, :3]
    inside = np.hypot(local[..., 0], local[..., 1]) < profile(body.shapes, np.clip(local[..., 2] + 0.5, 0, 1))
    clear = np.abs(distances) > 0.002
    assert ((distances < 0) == inside.any(axis=1))[clear].all()


def test_a_line_of_sight_is_as_near_wherever_its_point_is(studio):
    posed = kinematics.forward(studio.body, studio.poses[:1])
    directions = np.tile([0.6, 0.8, 0.0], (1, 3, 1))
    points = posed.positions[0, 0] + (0.2, -0.15, 0) + directions * np.array([-0.5, 0, 0.7])[:, None]
    _, _, normals, distances = nearest_segments(studio.body, posed, points, directions)
    assert np.ptp(distances) < 1e-5 and np.abs((normals * directions).sum(axis=-1)).max() < 1e-6


def test_the_distance_from_the_hull_grows_past_its_field():
    volume = voxel_cue.Volume.of(Hull((np.argwhere(np.ones((10, 10, 10))) + 0.5) * 0.02, 0.02))
    distances, normals = volume.outside(np.array([[0.25, 0.1, 0.1], [1.2, 0.1, 0.1]]))
    assert distances == pytest.approx([0.05, 1.0], abs=0.002) and (normals[:, 0] > 0.99).all()


def test_the_gradient_is_the_slope_of_the_cost(studio):
    posed = kinematics.forward(studio.body, studio.poses[1:2])
    matches = voxel_cue.match(studio.body, posed, [voxel_cue.Volume.of(voxelise(studio.body, studio.poses[0]))], 0.02)
    points = posed.points(matches.attachments)
    step = np.random.default_rng(0).normal(0, 1e-6, points.shape)
    rise = matches.linearise(points + step).cost - matches.linearise(points - step).cost
    assert rise[0] / 2 == pytest.approx((matches.linearise(points).gradient * step).sum(), rel=1e-4)
