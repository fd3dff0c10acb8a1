"""Segment voxels by distances along the body in their eigenspace: a limb runs from its tip to where it swells."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.interpolate import make_lsq_spline
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from quadrig.core.arrays import Array

_TIPS = 5
_MIN_VOXELS = 24  # in a chain, and in a slice of one
_SWELLING = 1.6  # a limb has met the trunk where its slices are this much wider than those of its outer half


def split_by_geodesics(graph: sparse.csr_matrix, embedded: Array, points: Array) -> tuple[Array, Array] | None:
    """Each voxel's chain (the trunk, the three at its top, then the legs), and a value that increases along it."""
    labels, along = _grow(*_tips(graph, embedded), points)
    if np.bincount(labels, minlength=_TIPS + 1).min() < _MIN_VOXELS:
        return None
    for members in labels == np.arange(_TIPS + 1)[:, None]:
        along[members] = _spline_parameters(embedded[members], along[members])
    return labels, along


def _tips(graph: sparse.csr_matrix, embedded: Array) -> tuple[Array, Array]:
    """Geodesic distances in the eigenspace from five tips to each voxel (5, n) and to each other (5, 5), legs last.

    Each new tip is the voxel that lies farthest from the paths between the tips found so far.
    """
    rows, columns = graph.nonzero()
    steps = sparse.csr_matrix((np.linalg.norm(embedded[rows] - embedded[columns], axis=1) + 1e-9, (rows, columns)))
    tips, geodesics = [int(np.linalg.norm(embedded, axis=1).argmax())], []
    for _ in range(_TIPS):
        geodesics.append(csgraph.dijkstra(steps, indices=tips[-1]))
        pairs = combinations(range(len(geodesics)), 2)
        detours = [geodesics[i] + geodesics[j] - geodesics[i][tips[j]] for i, j in pairs]
        tips.append(int(np.min(detours or geodesics, axis=0).argmax()))
    spans = np.array(geodesics)[:, tips[:-1]]

    def trunk_length(legs: tuple[int, int]) -> float:
        (a, b), others = legs, combinations(set(range(len(spans))) - set(legs), 2)
        return min(spans[[a, b]][:, [c, d]].sum() / 2 - spans[a, b] - spans[c, d] for c, d in others)

    legs = max(combinations(range(len(spans)), 2), key=trunk_length)
    order = [tip for tip in range(len(spans)) if tip not in legs] + list(legs)
    return np.array(geodesics)[order], spans[order][:, order]


def _grow(geodesics: Array, spans: Array, points: Array) -> tuple[Array, Array]:
    """Each voxel's chain, and a value that increases along it. A chain grows from its tip until it meets another."""
    labels, along = np.zeros(len(points), int), geodesics[-2:].mean(axis=0) - geodesics[:-2].mean(axis=0)
    for tip, distances in enumerate(geodesics):
        others = combinations(set(range(len(spans))) - {tip}, 2)
        fork = min(spans[tip, a] + spans[tip, b] - spans[a, b] for a, b in others) / 2
        order = np.argsort(distances)[: np.count_nonzero(distances < fork)]
        if len(order) >= 4 * _MIN_VOXELS:
            slices = np.array_split(order, min(len(order) // _MIN_VOXELS, 24))
            widths = np.array([np.sqrt(points[each].var(axis=0).sum()) for each in slices])
            typical = np.percentile(widths[: len(slices) // 2], 50)
            swollen = (widths > _SWELLING * typical) & (np.arange(len(slices)) >= len(slices) // 3)
            order = np.concatenate(slices[: swollen.argmax()] if swollen.any() else slices)
        labels[order], along[order] = tip + 1, -distances[order]
    return labels, along


def _spline_parameters(embedded: Array, along: Array) -> Array:
    """(n,) each voxel's nearest parameter, from 0 to 1, on a cubic spline fitted to the chain in the eigenspace."""
    order, samples = np.argsort(along), np.linspace(0, 1, 200)
    knots = np.concatenate([[0.0] * 3, np.linspace(0, 1, 7), [1.0] * 3])
    spline = make_lsq_spline(np.linspace(0, 1, len(order)), embedded[order], knots)
    return samples[cKDTree(spline(samples)).query(embedded)[1]] + 1e-4 * np.argsort(order) / len(order)
