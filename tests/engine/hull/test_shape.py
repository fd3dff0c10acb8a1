from dataclasses import replace

import numpy as np
import pytest

from quadrig.body import kinematics, superquadric
from quadrig.body.attachments import Attachments
from quadrig.body.model import SEGMENT_FRAMES
from quadrig.body.skeleton import INDEX, JOINTS, POSE_SIZE
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.hull.plane_matches import PlaneMatches
from quadrig.hull.shape import ShapeParameters, shape_prior
from quadrig.hull.shape_fit import fit_shape, linearise

TYPICAL = ShapeParameters.typical(1.8)


def surface(body, count):
    """The same random places on any body's segments."""
    random = np.random.default_rng(0)
    joints, along, around = (random.uniform(0.001, top, count) for top in (len(JOINTS), 0.999, 2 * np.pi))
    joints = joints.astype(int)
    local = superquadric.surface(body.shapes[joints], along, around)
    return Attachments(
        joints[None], (np.einsum("pij,pj->pi", SEGMENT_FRAMES[joints], local) + body.centres[joints])[None]
    )


def test_a_bodys_parameters_give_it_back():
    body = ShapeParameters(TYPICAL.values + np.random.default_rng(0).normal(0, 0.05, len(TYPICAL.values))).body
    again = ShapeParameters.of(body).body
    assert again.shapes == pytest.approx(body.shapes) and again.centres == pytest.approx(body.centres)


def test_the_typical_body_is_the_priors_mean_and_removing_the_bias_keeps_its_height():
    rows, targets = shape_prior(1.7, 1.8)
    assert rows @ TYPICAL.values == pytest.approx(targets)
    assert TYPICAL.unbiased().body.height == pytest.approx(1.8)


def test_the_gradient_in_the_shape_is_the_slope_of_the_cost(studio):
    random = np.random.default_rng(1)
    normals, levels = random.normal(size=(1, 300, 3)), random.normal(size=(1, 300))

    def at(values):
        body = ShapeParameters(values).body
        return kinematics.forward(body, studio.poses[:1]), PlaneMatches(
            surface(body, 300), normals, levels, levels**2, 1
        )

    def cost(values):
        posed, matches = at(values)
        return matches.linearise(posed.points(matches.attachments)).cost[0]

    slopes = [
        (cost(TYPICAL.values + step) - cost(TYPICAL.values)) / 1e-6 for step in 1e-6 * np.eye(len(TYPICAL.values))
    ]
    assert linearise(TYPICAL, *at(TYPICAL.values))[0][0, POSE_SIZE:] == pytest.approx(slopes, abs=1e-4)


@pytest.mark.slow
def test_the_exponent_is_fitted(studio):
    head, shapes = INDEX["Head"], TYPICAL.body.shapes
    shapes[head, 3] *= 1.6
    boxy = replace(TYPICAL.body, shapes=shapes)
    skin = surface(boxy, 6000)
    points = kinematics.forward(boxy, studio.poses[:1]).points(skin)
    outside = nearest_segments(boxy, kinematics.forward(boxy, studio.poses[:1]), points, 0 * points)[3] > -1e-4
    points = points[:, outside[0]]

    def match(body, posed):
        joints, offsets, normals, _ = nearest_segments(body, posed, points, 0 * points)
        levels = (points * normals).sum(axis=-1)
        return [PlaneMatches(Attachments(joints, offsets), normals, levels, np.ones(levels.shape), 0.003)]

    fitted, _ = fit_shape(TYPICAL, studio.poses[:1], match, None, 6, 1.0)
    assert fitted.body.shapes[head, 3] == pytest.approx(shapes[head, 3], rel=0.12)
