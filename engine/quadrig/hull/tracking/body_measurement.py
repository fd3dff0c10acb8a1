"""Measure the body again on a tracked take: its bones, its segments and a sample of its poses, together.

A joint is found as the point about which its segments turn, so a whole take places it better than key frames do.
"""

from collections.abc import Sequence

import numpy as np

from quadrig.body import pose
from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.core.arrays import Array
from quadrig.cues.outline import stacked
from quadrig.hull.nearest_segment import nearest_segments
from quadrig.hull.plane_matches import PlaneMatches
from quadrig.hull.shape import ShapeParameters
from quadrig.hull.shape_fit import Match, fit_shape
from quadrig.hull.tracking.crop_cache import CropCache, Crops
from quadrig.hull.tracking.matching import Matcher
from quadrig.hull.tracking.refinement import sample_for_shape

_SIGMA, _REACH = 0.014, 0.04  # metres: a match's standard deviation, and how far from the outline it is sought
_RAYS = 800  # a frame
_RAY_EVIDENCE = 100.0  # independent measurements that one view's rays count as
_ITERATIONS = 14
_EVIDENCE = 4.0  # independent frames that the sample counts as


def measure_body(body: Body, cache: CropCache, frames: Array, poses: Array, height: float | None) -> tuple[Body, Array]:
    """The body that fits the tracked `frames` best, and their `poses` carried over to it."""
    chosen = sample_for_shape(len(frames), cache)
    match = silhouette_matches([cache[frame] for frame in frames[chosen]], poses[chosen, :3])
    shape, fitted = fit_shape(ShapeParameters.of(body), poses[chosen], match, height, _ITERATIONS, _EVIDENCE)
    changes = pose.difference(fitted, poses[chosen])
    steps = np.column_stack([np.interp(frames, frames[chosen], change) for change in changes.T])
    return shape.unbiased().body, pose.advance(poses, steps)


def silhouette_matches(instants: Sequence[Crops], hips: Array) -> Match:
    """Match the body's outline to each frame's silhouettes and edges, and the silhouettes' borders to the body.

    The outline's samples lie along the segments' sides, so only the borders show where a head or a foot ends.
    """
    points, directions = np.array([_border_rays(*each) for each in zip(instants, hips, strict=True)]).swapaxes(0, 1)
    views = np.array([[sum(map(bool, crops))] for crops in instants])
    weights = np.tile(_RAY_EVIDENCE * views / _RAYS, _RAYS)

    def match(body: Body, posed: Posed) -> list[PlaneMatches]:
        outlines = [Matcher(body, crops).match(each, _REACH) for crops, each in zip(instants, posed.poses, strict=True)]
        joints, offsets, normals, _ = nearest_segments(body, posed, points, directions)
        rays = PlaneMatches(
            Attachments(joints, offsets), normals, (points * normals).sum(axis=-1), weights, _SIGMA, 1.5
        )
        return [PlaneMatches.of(stacked(outlines), _SIGMA), rays]

    return match


def _border_rays(crops: Crops, near: Array) -> Array:
    """(2, _RAYS, 3) a point `near` the body on each ray through the silhouettes' borders, and its direction."""
    rays = []
    for crop in filter(None, crops):
        if len(pixels := crop.border[0]):
            camera = crop.camera
            directions = np.column_stack([camera.undistort(pixels), np.ones(len(pixels))]) @ camera.rotation
            directions /= np.linalg.norm(directions, axis=1, keepdims=True)
            rays.append([camera.position + np.linalg.norm(near - camera.position) * directions, directions])
    found = np.concatenate(rays, axis=1)
    return found[:, np.linspace(0, found.shape[1] - 1, _RAYS).astype(int)]
