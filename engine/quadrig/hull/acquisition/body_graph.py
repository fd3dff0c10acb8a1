"""Register six chains to the graph of a human body, by merging their ends (Sundaresan and Chellappa, figure 5)."""

from itertools import combinations

import numpy as np

from quadrig.core.arrays import Array

_SHOULDERS, _PELVIS = 4, 3  # chains that meet there: the trunk, with the head and arms or with the legs


def merge_nodes(ends: Array) -> Array:
    """(chains, 2) the node that each of the `ends` (chains, 2, dimensions) is merged into.

    The closest ends of unconnected chains are merged first, until the chains form one tree.
    """
    points = ends.reshape(-1, ends.shape[-1])
    nodes, trees = np.arange(len(points)), np.arange(len(points)) // 2
    pairs = np.array(list(combinations(range(len(points)), 2)))
    for first, second in pairs[np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).argsort()]:
        if trees[first] != trees[second]:
            nodes[nodes == nodes[second]], trees[trees == trees[second]] = nodes[first], trees[first]
    return nodes.reshape(-1, 2)


def register(ends: Array) -> tuple[Array, Array] | None:
    """The chains' order: trunk, the three at its top, then the legs; and which of each one's two `ends` is its root.

    The trunk's root is the pelvis. None if the merged graph is not a body's.
    """
    nodes = merge_nodes(ends)
    degrees = np.bincount(nodes.ravel())[nodes]
    kinds = [tuple(sorted(pair)) for pair in degrees.tolist()]
    wanted = [(_PELVIS, _SHOULDERS), *[(1, _SHOULDERS)] * 3, *[(1, _PELVIS)] * 2]
    if sorted(kinds) != sorted(wanted):
        return None
    order = np.array(sorted(range(len(kinds)), key=lambda chain: wanted.index(kinds[chain])))
    roots = degrees.argmax(axis=1)
    roots[order[0]] = degrees[order[0]].argmin()
    return order, roots
