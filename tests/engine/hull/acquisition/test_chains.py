import numpy as np
import pytest
from scipy.sparse import csgraph

from benchmarks.known_bodies import voxelise
from quadrig.body import kinematics
from quadrig.body.skeleton import INDEX, SIDES
from quadrig.hull.acquisition import eigenmap
from quadrig.hull.acquisition.chains import ARMS, HEAD, LEGS, TRUNK, segment
from quadrig.hull.voxels import Hull


def test_the_embedding_is_the_dense_solution():
    cells = np.argwhere(np.ones((60, 3, 3)))
    graph = eigenmap.neighbours(cells.astype(float), 1.0)
    exact = np.linalg.eigh(csgraph.laplacian(graph).toarray())[1][:, 1:7]
    found = eigenmap.embed(graph, cells)
    assert (np.abs((found * exact).sum(axis=0)) / np.linalg.norm(found, axis=0) > 0.99).all()


@pytest.mark.parametrize("by_splines", [False, True])
def test_each_part_has_its_chain_and_places_run_outwards(body, standing, by_splines):
    pose = standing(-10, 15)
    hull, joints = voxelise(body, pose), kinematics.forward(body, pose[None]).positions[0]
    chains = segment(hull, by_splines=by_splines)
    voxel = {name: np.linalg.norm(hull.points - joints[at], axis=1).argmin() for name, at in INDEX.items()}
    assert chains.labels[voxel["Spine1"]] == TRUNK and chains.labels[voxel["Head"]] == HEAD
    for pair, middle, end in ((ARMS, "ForeArm", "Hand"), (LEGS, "Leg", "Foot")):
        middles, ends = ([voxel[side + part] for side in SIDES] for part in (middle, end))
        assert sorted(chains.labels[middles]) == list(pair)
        assert (chains.labels[middles] == chains.labels[ends]).all()
        assert (chains.places[middles] + 0.2 < chains.places[ends]).all()
    assert chains.places.min() >= 0 and chains.places.max() <= 1


@pytest.mark.parametrize("by_splines", [False, True])
def test_limbs_against_the_body_and_things_that_are_no_body_are_rejected(body, standing, by_splines):
    assert segment(voxelise(body, standing(-95, -4)), by_splines=by_splines) is None
    for sides in ((0, 0, 0), (15, 15, 40), (300, 1, 1)):
        assert segment(Hull(np.argwhere(np.ones(sides)) * 0.02, 0.02), by_splines=by_splines) is None
