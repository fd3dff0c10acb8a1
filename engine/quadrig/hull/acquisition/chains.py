"""Split a hull into trunk, head and limbs in its eigenspace (Sundaresan and Chellappa, figures 4 to 6)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from quadrig.core.arrays import Array
from quadrig.hull.acquisition import body_graph, eigenmap
from quadrig.hull.acquisition.geodesics import split_by_geodesics
from quadrig.hull.acquisition.splines import grow_splines
from quadrig.hull.voxels import Hull

TRUNK, HEAD, ARMS, LEGS = 0, 1, (2, 3), (4, 5)
CURVE_POINTS = 48
_CHAINS = 6
_MIN_VOXELS = 24  # voxels in a chain
_MAX_VOXELS = 60_000  # four times a large person's; with more, the eigenvectors take seconds
_MIN_CONNECTED = 0.9  # the fraction of the hull that must be in one connected component
_SLICE = 2.5  # voxels along a chain per point of its centreline
# Plausible chain lengths for a person, as fractions of the path from the toes to the crown.
_LENGTHS = np.array([(0.15, 0.50), (0.06, 0.27), (0.24, 0.52), (0.24, 0.52), (0.30, 0.62), (0.30, 0.62)])
_MIN_SYMMETRY = 0.7  # the shorter of two arms or legs is at least this fraction of the longer


@dataclass(frozen=True)
class Chains:
    """A hull registered to the body's graph. Which arm or leg is the left one is not yet known."""

    points: Array  # (n, 3) the voxels' centres
    labels: Array  # (n,) for each voxel: 0 the trunk, 1 the head, 2 and 3 the arms, 4 and 5 the legs
    places: Array  # (n,) position along the chain, from 0 at the trunk to 1 at the tip; upwards in the trunk
    curves: Array  # (6, CURVE_POINTS, 3) the curve skeleton: each chain's centreline, evenly sampled

    @property
    def lengths(self) -> Array:
        """(6,) metres."""
        return np.linalg.norm(np.diff(self.curves, axis=1), axis=-1).sum(axis=1)

    @property
    def facings(self) -> Array:
        """(2, 5) the chains of the head, the left and right arms and the left and right legs, facing either way."""
        roots = self.curves[:, 0]
        same_side = (roots[ARMS[0]] - roots[ARMS[1]]) @ (roots[LEGS[0]] - roots[LEGS[1]]) > 0
        arms = ARMS if same_side else ARMS[::-1]
        return np.array([[HEAD, *arms, *LEGS], [HEAD, *arms[::-1], *LEGS[::-1]]])


def segment(hull: Hull, *, by_splines: bool = False) -> Chains | None:
    """Segment a hull into chains; None if they are not a person's, as when an arm lies against the body.

    `by_splines` is the paper's way. The other is twice as fast, and finds the chains at least as often.
    """
    if not _CHAINS * _MIN_VOXELS <= len(hull.points) <= _MAX_VOXELS:
        return None
    graph = eigenmap.neighbours(hull.points, hull.size)
    kept = eigenmap.largest_component(graph)
    if kept.mean() < _MIN_CONNECTED:
        return None
    graph, points = graph[kept][:, kept], hull.points[kept].astype(float)
    embedded = eigenmap.embed(graph, np.rint((points - points.min(axis=0)) / hull.size).astype(int))
    split = _split_by_splines(graph, embedded) if by_splines else split_by_geodesics(graph, embedded, points)
    if split is None or np.bincount(split[0], minlength=_CHAINS).min() < _MIN_VOXELS:
        return None
    (labels, along), places, curves = split, np.empty(len(points)), np.empty((_CHAINS, CURVE_POINTS, 3))
    for chain in range(_CHAINS):
        members = labels == chain
        places[members], curves[chain] = _centreline(points[members], along[members], hull.size)
    nearest = np.arange(len(points)) if kept.all() else cKDTree(points).query(hull.points)[1]
    return _registered(Chains(hull.points, labels[nearest], places[nearest], curves))


def _split_by_splines(graph: sparse.csr_matrix, embedded: Array) -> tuple[Array, Array] | None:
    """As `split_by_geodesics`, in the paper's way: grow six splines, and register them to the body's graph."""
    if (grown := grow_splines(graph, embedded, _CHAINS)) is None:
        return None
    splines, labels = grown
    if (registered := body_graph.register(np.array([each.samples[[0, -1]] for each in splines]))) is None:
        return None
    (order, roots), along = registered, np.empty(len(labels))
    labels[labels < 0] = order[TRUNK]
    for label, (spline, root) in enumerate(zip(splines, roots, strict=True)):
        along[labels == label] = spline.project(embedded[labels == label])[0] * (-1 if root else 1)
    return np.argsort(order)[labels], along


def _centreline(points: Array, along: Array, size: float) -> tuple[Array, Array]:
    """The voxels' positions as fractions of the chain's 3D length, and its centreline (CURVE_POINTS, 3)."""
    order = np.argsort(along)
    extent = np.linalg.norm(np.ptp(points, axis=0))
    girth = np.sqrt(len(points) * size**3 / extent)  # thinner slices than half of this would zigzag
    slices = np.array_split(order, int(np.clip(extent / max(_SLICE * size, girth / 2), 3, len(order) // 6)))
    line = np.array([points[each].mean(axis=0) for each in slices])
    outwards = line[-1] - line[-3]
    outwards /= np.linalg.norm(outwards) + 1e-9
    line = np.vstack([line, line[-1] + outwards * (((points[slices[-1]] - line[-1]) @ outwards).max() + size / 4)])
    arc_length = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
    arc_length /= arc_length[-1]
    places = np.interp(along, [*(along[each].mean() for each in slices), along.max()], arc_length)
    return places, np.column_stack([np.interp(np.linspace(0, 1, CURVE_POINTS), arc_length, axis) for axis in line.T])


def _registered(chains: Chains) -> Chains | None:
    """Label the shortest chain at the top of the trunk as the head; None if the lengths are then implausible."""
    order = np.array([TRUNK, *(1 + np.argsort(chains.lengths[1:4])), *LEGS])
    chains = replace(chains, labels=np.argsort(order)[chains.labels], curves=chains.curves[order])
    lengths, roots = chains.lengths, chains.curves[:, 0]
    trunk = np.linalg.norm(roots[HEAD] - roots[list(LEGS)].mean(axis=0))
    fractions = np.append(trunk, lengths[1:]) / (lengths[list(LEGS)].mean() + trunk + lengths[HEAD])
    symmetric = all(lengths[list(pair)].min() >= _MIN_SYMMETRY * lengths[list(pair)].max() for pair in (ARMS, LEGS))
    return chains if symmetric and ((fractions >= _LENGTHS[:, 0]) & (fractions <= _LENGTHS[:, 1])).all() else None
