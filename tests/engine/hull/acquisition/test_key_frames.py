import cv2
import numpy as np
import pytest

from benchmarks.known_bodies import voxelise
from quadrig.body import pose as poses
from quadrig.body.skeleton import DOF_INDEX, POSE_SIZE
from quadrig.hull.acquisition import direct_search, pose_from_chains, pose_from_hull
from quadrig.hull.acquisition.key_frames import resolve_facing
from quadrig.hull.acquisition.voxel_cue import Volume
from quadrig.hull.exchanged_legs import exchange_cost
from quadrig.hull.voxels import Hull, carve

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 0, 3.1), (3.0, 0, 0)], ids=["front", "back", "upside down"])
def test_a_pose_is_found_whichever_way_it_faces(body, standing, miss, turn):
    pose = poses.advance(standing(-10, 15), np.pad(turn, (3, POSE_SIZE - 6)))
    assert miss(pose_from_hull(body, voxelise(body, pose)), pose) < 0.015


def test_the_papers_way_finds_a_pose_only_where_the_limbs_are_clear(body, standing, miss):
    clear, touching = standing(-10, 15), standing(-95, -4)
    assert miss(pose_from_chains(body, voxelise(body, clear)), clear) < 0.02
    assert pose_from_chains(body, voxelise(body, touching)) is None


def test_legs_that_are_exchanged_in_a_stride_are_put_back(body, standing, miss):
    pose = standing(-10, -5)
    pose[[DOF_INDEX["LeftUpLeg", "forward"], DOF_INDEX["RightUpLeg", "forward"]]] = 0.6, -0.35
    exchanged = direct_search._legs_exchanged(body, pose)
    assert miss(exchanged, pose) > 0.15 and exchange_cost(pose[None]) == 0
    assert miss(direct_search.place_limbs(body, exchanged, Volume.of(voxelise(body, pose))), pose) < 0.02


def test_a_stride_with_arms_down_is_found_among_the_phantoms_of_four_cameras(body, standing, miss, studio):
    pose = standing(-78, 2)
    pose[[DOF_INDEX["LeftUpLeg", "forward"], DOF_INDEX["RightUpLeg", "forward"]]] = 0.6, -0.2
    flesh, masks = voxelise(body, pose, 0.007).points, np.zeros((4, 480, 640), np.uint8)
    for camera, mask in zip(studio.cameras, masks, strict=True):
        mask[tuple(np.rint(camera.project(flesh)).astype(int).T[::-1])] = 255
        mask[:] = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3)))
    assert miss(pose_from_hull(body, carve(studio.cameras, masks), studio.cameras, masks), pose) < 0.025


@pytest.mark.parametrize("sides", [(0, 0, 0), (30, 30, 30)])
def test_no_pose_is_found_in_nothing_or_a_crate(body, sides):
    assert pose_from_hull(body, Hull(np.argwhere(np.ones(sides)) * 0.02, 0.02)) is None


def test_neighbours_overrule_a_frame_that_would_face_backwards(standing):
    pairs = np.array([[standing(0, 0, 0.0), standing(0, 0, 3.1)]] * 3)
    costs = np.array([[0.0, 30.0], [4.0, 0.0], [0.0, 30.0]])
    assert resolve_facing(pairs, costs, np.arange(3) * 0.2)[0].tolist() == [0, 0, 0]
    assert resolve_facing(pairs, costs, np.arange(3) * 20.0)[0].tolist() == [0, 1, 0]
