import numpy as np
import pytest

from quadrig.body import kinematics, pose
from quadrig.body.attachments import Attachments
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import HIGH, JOINTS, LOW, POSE_SIZE

BODY = from_height(1.7)
RANDOM = np.random.default_rng(0)
POSES = np.clip(RANDOM.normal(0, 1, (6, POSE_SIZE)), LOW + 0.01, HIGH - 0.01)
POSES[0] = 0
POINTS = Attachments(np.arange(len(JOINTS)), RANDOM.normal(0, 0.1, (len(JOINTS), 3)))


def test_the_kernel_agrees_with_plain_numpy():
    posed, (positions, turns) = kinematics.forward(BODY, POSES), BODY.animate(POSES, 30).world()
    np.testing.assert_allclose(posed.positions, positions, atol=1e-9)
    np.testing.assert_allclose(posed.rotations, turns, atol=1e-9)


def test_the_jacobian_agrees_with_finite_differences():
    posed = kinematics.forward(BODY, POSES)
    jacobian = posed.jacobian(POINTS.joints, posed.points(POINTS))
    for slot, step in enumerate(np.eye(POSE_SIZE) * 1e-6):
        after, before = (kinematics.forward(BODY, pose.advance(POSES, s)).points(POINTS) for s in (step, -step))
        np.testing.assert_allclose(jacobian[..., slot], (after - before) / 2e-6, atol=1e-6)


def test_the_chain_rule_agrees_with_the_dense_jacobian():
    posed = kinematics.forward(BODY, POSES)
    points = posed.points(POINTS)
    gradient, root = RANDOM.normal(size=points.shape), RANDOM.normal(size=(*points.shape, 3))
    hessian, jacobian = root @ root.swapaxes(-1, -2), posed.jacobian(POINTS.joints, points)
    slope, curvature = posed.chain_rule(POINTS.joints, points, gradient, hessian)
    np.testing.assert_allclose(slope, np.einsum("fpi,fpid->fd", gradient, jacobian), atol=1e-9)
    np.testing.assert_allclose(curvature, (jacobian.swapaxes(-1, -2) @ hessian @ jacobian).sum(axis=1), atol=1e-9)


@pytest.mark.parametrize("size", [POSE_SIZE, 30])
def test_the_chain_rule_over_time_agrees_with_the_dense_jacobian(size):
    posed = kinematics.forward(BODY, POSES)
    points = posed.points(POINTS)
    gradient, root = RANDOM.normal(size=points.shape), RANDOM.normal(size=(3, *points.shape, 3))
    couplings, jacobian = root @ root.swapaxes(-1, -2), posed.jacobian(POINTS.joints, points)
    slope, blocks = np.zeros(POSES.shape), np.zeros((len(POSES), 3, size, size))
    posed.chain_over_time(POINTS.joints, points, gradient, couplings, slope, blocks)
    np.testing.assert_allclose(slope, np.einsum("fpi,fpid->fd", gradient, jacobian), atol=1e-9)
    for gap in range(3):
        last = len(POSES) - gap
        dense = (jacobian[:last].swapaxes(-1, -2) @ couplings[gap, :last] @ jacobian[gap:]).sum(axis=1)
        np.testing.assert_allclose(blocks[:last, gap], dense[:, :size, :size], atol=1e-9)


def test_each_frame_may_have_points_of_its_own():
    posed, order = kinematics.forward(BODY, POSES), RANDOM.integers(len(JOINTS), size=(len(POSES), 4))
    own = posed.points(Attachments(order, POINTS.offsets[order]))
    np.testing.assert_allclose(own, np.take_along_axis(posed.points(POINTS), order[..., None], axis=1))
