import numpy as np
import pytest
from scipy import sparse
from scipy.spatial import cKDTree

from quadrig.hull.acquisition.splines import Spline, grow_splines


def test_a_spline_follows_a_bend_and_continues_straight_beyond_its_end():
    angles = np.linspace(0, np.pi, 100)
    spline = Spline.fit(2 * np.column_stack([np.cos(angles), np.sin(angles)]), 2 * angles)
    sites, errors = spline.project(np.array([[0, 2.5], [-2, -0.5]]))
    assert sites == pytest.approx([np.pi, 2 * np.pi + 0.5], abs=0.03)
    assert errors == pytest.approx([0.5, 0], abs=0.03)


def test_a_spline_stops_at_a_fork():
    radii, turns = np.tile(np.arange(1, 81) * 0.05, 3), np.repeat([0.0, 2.0, 4.2], 80)
    points = np.vstack([(radii * np.exp(1j * turns)).view(float).reshape(-1, 2), [0, 0]])
    graph = sparse.csr_matrix(cKDTree(points).sparse_distance_matrix(cKDTree(points), 0.06) > 0).astype(float)
    _, labels = grow_splines(graph, points, 3)
    branches = labels[:-1].reshape(3, 80)[:, 10:]
    assert sorted(branches[:, -1]) == [0, 1, 2] and (branches == branches[:, -1:]).all()
