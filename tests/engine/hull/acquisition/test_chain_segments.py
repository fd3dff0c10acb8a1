import numpy as np
import pytest

from benchmarks.known_bodies import voxelise
from quadrig.body import kinematics
from quadrig.body.skeleton import DOF_INDEX, INDEX
from quadrig.hull.acquisition import key_frames, voxel_cue
from quadrig.hull.acquisition.chain_segments import segments_of
from quadrig.hull.acquisition.chains import segment
from quadrig.hull.acquisition.voxel_cue import Volume


@pytest.fixture
def split(body, standing):
    """A pose, its hull, the hull's chains, and which of their facings is the true one."""
    pose = standing(-10, 15)
    hull, hand = voxelise(body, pose), kinematics.forward(body, pose[None]).positions[0, INDEX["LeftHand"]]
    chains = segment(hull)
    left_arm = chains.labels[np.linalg.norm(hull.points - hand, axis=1).argmin()]
    return pose, hull, chains, chains.facings[:, 1].tolist().index(left_arm)


def test_a_voxel_may_belong_only_to_the_segments_about_its_place(body, split):
    pose, hull, chains, facing = split
    allowed, joints = segments_of(chains, facing, body), kinematics.forward(body, pose[None]).positions[0]
    for joint, names in (("LeftLeg", {"LeftUpLeg", "LeftLeg"}), ("RightHand", {"RightForeArm", "RightHand"})):
        voxel = np.linalg.norm(hull.points - joints[INDEX[joint]], axis=1).argmin()
        assert {name for name, index in INDEX.items() if allowed[voxel, index]} == names


def test_an_arms_voxels_pull_on_that_arm_though_other_segments_are_nearer(body, split):
    pose, hull, chains, facing = split
    lost, volume = pose.copy(), Volume.of(hull)
    lost[[DOF_INDEX["LeftArm", name] for name in ("raise", "forward")]] = np.radians([-50, 110])
    volumes = [volume, key_frames.registered(body, volume, chains, facing)]
    matches = voxel_cue.match(body, kinematics.forward(body, np.array([lost] * 2)), volumes, 0.02)
    hand = kinematics.forward(body, pose[None]).positions[0, INDEX["LeftHand"]]
    near_hand = np.flatnonzero(np.linalg.norm(volume.surface - hand, axis=1) < 0.08)
    free, tied = np.isin(matches.attachments.joints[:, near_hand], [INDEX["LeftForeArm"], INDEX["LeftHand"]])
    assert len(tied) > 5 and tied.all() and not free.any()
