"""Segment voxels by growing splines through their eigenspace (Sundaresan and Chellappa, figure 4).

A chain is a thin curve there, and chains fan out where they meet. So a spline takes in the voxels next to its own
while they lie on its continuation, and stops at a fork, where they do not.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.spatial import cKDTree

from quadrig.core.arrays import Array

# Distances are in the eigenspace, whose coordinates have unit variance: an arm is about 6 long and the trunk 1.5.
_TOLERANCE = 0.055  # from a spline, beyond which a voxel is an outlier
_MAX_OUTLIERS = 0.25  # the fraction of the next voxels at one end of a spline, at which that end stops growing
_LAYERS = 2  # of neighbouring voxels that are taken in between two fits
_SPAN = 0.8  # between knots
_STIFFNESS = 0.01  # the weight of the control points' second differences, which bridges spans with few voxels
_FITTED = 300  # voxels that a spline is fitted to
_SAMPLES = np.linspace(0, 1, 80)


@dataclass(frozen=True)
class Spline:
    """A cubic spline, sampled closely. It continues in a straight line beyond each end."""

    samples: Array  # (samples, dimensions)

    @classmethod
    def fit(cls, points: Array, sites: Array) -> "Spline":
        """Fit `points` (n, dimensions) at their `sites` along it. Too short a run has no bend, so it gets a line."""
        if np.ptp(sites) < _SPAN:
            centre = points.mean(axis=0)
            axis = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, -1]
            along = (points - centre) @ axis
            axis, along = (axis, along) if along @ sites >= 0 else (-axis, -along)
            return cls(centre + np.outer(along.min() + _SAMPLES * (np.ptp(along) + 1e-6), axis))
        knots = np.pad(np.linspace(0, 1, int(np.ptp(sites) / _SPAN) + 1), 3, "edge")
        basis = BSpline.design_matrix((sites - sites.min()) / np.ptp(sites), knots, 3).toarray()
        bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
        control = np.linalg.solve(basis.T @ basis + _STIFFNESS * bends.T @ bends, basis.T @ points)
        return cls(BSpline(knots, control, 3)(_SAMPLES))

    @property
    def length(self) -> float:
        """From end to end."""
        return float(np.linalg.norm(np.diff(self.samples, axis=0), axis=1).sum())

    def project(self, points: Array) -> tuple[Array, Array]:
        """Each point's site, as arc length from the spline's start, and its distance from the spline."""
        steps = np.diff(self.samples, axis=0)
        lengths = np.linalg.norm(steps, axis=1) + 1e-12
        middles = self.samples[:-1] + steps / 2
        nearest = ((middles**2).sum(axis=1) - 2 * points @ middles.T).argmin(axis=1)
        offsets, tangents = points - self.samples[nearest], (steps / lengths[:, None])[nearest]
        along = (offsets * tangents).sum(axis=1)
        errors = np.linalg.norm(offsets - along[:, None] * tangents, axis=1)
        return (np.cumsum(lengths) - lengths)[nearest] + along, errors


def grow_splines(graph: sparse.csr_matrix, embedded: Array, count: int) -> tuple[list[Spline], Array] | None:
    """`count` splines, and the one (n,) that each voxel belongs to; None if fewer use up the voxels.

    Each starts at the voxel farthest from the origin and the splines so far. Those at the forks, in none, get -1.
    """
    labels, splines, gaps = np.full(len(embedded), -1), [], np.linalg.norm(embedded, axis=1)
    for label in range(count):
        if not (free := labels < 0).any():
            return None
        spline, members = _grow(graph, embedded, int(np.argmax(gaps * free)), free)
        labels[members] = label
        splines.append(spline)
        distances = cKDTree(spline.samples).query(embedded)[0]
        gaps = np.minimum(gaps, distances) if label else distances
    return splines, labels


def _grow(graph: sparse.csr_matrix, embedded: Array, seed: int, free: Array) -> tuple[Spline, Array]:
    """Grow one spline both ways from the voxel `seed`, through those that are `free` (n,)."""
    members, closed = np.arange(len(embedded)) == seed, np.zeros(2, bool)
    spline = Spline.fit(embedded[members], np.zeros(1))
    while True:
        reached = members
        for _ in range(_LAYERS):
            reached = (reached | (graph @ reached > 0)) & free
        candidates = np.flatnonzero(reached & ~members)
        ends = (spline.project(embedded[candidates])[0] > spline.length / 2).astype(int)
        candidates, ends = candidates[~closed[ends]], ends[~closed[ends]]
        if not len(candidates):
            return spline, members
        points = np.vstack([_thinned(embedded[members], _FITTED), _thinned(embedded[candidates], _FITTED // 4)])
        trial = Spline.fit(points, spline.project(points)[0])
        outliers = trial.project(embedded[candidates])[1] > _TOLERANCE
        forked = np.bincount(ends, outliers - _MAX_OUTLIERS, 2) > 0
        if forked.any():
            closed |= forked
        else:
            spline, members[candidates] = trial, True


def _thinned(points: Array, most: int) -> Array:
    return points[:: -(-len(points) // most)]
