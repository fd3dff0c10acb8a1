"""What lies too far from the body's outline for a probe to find: bare silhouette, and body outside the silhouette.

Each such point is paired with the nearest of the other kind that faces the same way, and the two pull together.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from quadrig.arrays import Array
from quadrig.body.contour import SEGMENTS, Contour
from quadrig.cues.motion import planes_through, touching
from quadrig.cues.outline import Outline
from quadrig.vision.cutout import Cutout

NEAR = 0.035
"""Metres between outline and silhouette that clothes and the segments' rough shape account for."""
_FACING = 0.06  # metres that a unit's difference between normals counts for
_FARTHEST = 0.35  # metres; anything farther is not the performer's
_ERROR = 0.02  # metres
_DOUBT = 0.6  # of a gap, added to its error: a long pull is as likely to be on the wrong segment


@dataclass(frozen=True)
class Gaps:
    """How one view's silhouette and the body's outline differ."""

    cue: Outline
    bare: Array  # (points,) metres from each point of the silhouette's border to the outline; negative within it
    bare_joints: Array  # (points,) the nearest segment
    stray: Array  # (samples,) metres by which each sample of the outline is outside the silhouette; NaN if unseen


def find_gaps(contour: Contour, view: int, cutout: Cutout, *, pull: bool = True) -> Gaps:
    """Compare one view of the first frame of `contour` with its silhouette; the cue is empty unless `pull`."""
    camera, (border, facing) = cutout.camera, cutout.border
    samples = np.flatnonzero(contour.visible[0, view] & (camera.to_camera(contour.points[0, view])[:, 2] > 0.1))
    stray = np.full(len(SEGMENTS), np.nan)
    if not len(samples) or not len(border):
        return Gaps(Outline.empty(), np.zeros(0), np.zeros(0, int), stray)
    points = contour.points[0, view, samples]
    pixels, normals = camera.project(points), (contour.normals[0, view, samples] @ camera.rotation.T)[:, :2]
    scale = camera.focal / camera.to_camera(points)[:, 2].mean()
    ours, theirs = np.hstack([pixels / scale, _FACING * normals]), np.hstack([border / scale, _FACING * facing])

    owners = _nearest(theirs, ours)
    reaches = (border - pixels[owners]) / scale
    bare = np.linalg.norm(reaches, axis=1) * np.sign((reaches * normals[owners]).sum(axis=1))
    inside = ((pixels >= 0) & (pixels <= np.subtract(camera.size, 1))).all(axis=1)
    x, y = np.rint(pixels[inside]).astype(int).T
    stray[samples[inside]] = cutout.outside[y, x] / scale

    if not pull:
        return Gaps(Outline.empty(), bare, SEGMENTS[samples[owners]], stray)
    far, out = np.flatnonzero((bare > NEAR) & (bare < _FARTHEST)), np.flatnonzero(stray[samples] > NEAR)
    pulled, targets = np.concatenate([owners[far], out]), np.concatenate([far, _nearest(ours[out], theirs)])
    shifts = border[targets] - pixels[pulled]
    lengths = np.linalg.norm(shifts, axis=1) + 1e-9
    planes = planes_through(camera, points[pulled], shifts, shifts / lengths[:, None])
    precision = (_ERROR + _DOUBT * lengths / scale) ** -2.0
    cue = touching(SEGMENTS[samples[pulled]], contour.offsets[0, view, samples[pulled]], planes, precision)
    return Gaps(cue, bare, SEGMENTS[samples[owners]], stray)


@njit(cache=True, nogil=True, error_model="numpy")
def _nearest(points: Array, others: Array) -> Array:
    """For each of `points` (n, 4), the index of the nearest of `others` (m, 4)."""
    nearest = np.zeros(len(points), np.int64)
    for n in range(len(points)):
        least = np.inf
        for m in range(len(others)):
            square = (points[n, 1] - others[m, 1]) ** 2
            if square < least:
                square += (points[n, 0] - others[m, 0]) ** 2
                square += (points[n, 2] - others[m, 2]) ** 2 + (points[n, 3] - others[m, 3]) ** 2
                if square < least:
                    least, nearest[n] = square, m
    return nearest
