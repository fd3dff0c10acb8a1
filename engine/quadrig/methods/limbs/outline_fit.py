"""Beyond the paper: match the body's outline near the filter's estimate, for least squares, and score the fit."""

import numpy as np

from quadrig.body import kinematics
from quadrig.body.contour import SEGMENTS
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS
from quadrig.core.arrays import Array
from quadrig.cues.outline import Outline, SearchLines, joined
from quadrig.hull.tracking.crop_cache import Crops
from quadrig.hull.tracking.matching import EDGE_REACH, FitScore, Matcher
from quadrig.solvers.shape_fit import fit_shapes
from quadrig.vision import profiles

_FAR_REACH = 0.07  # metres either side of the outline
_SHAPE_ITERATIONS = 3
_MIN_CLARITY = 0.1  # an edge at least this clear is an inlier


def match_far(body: Body, crops: Crops, pose: Array) -> Outline:
    """Long-range silhouette matches, for a limb that has moved far from its prediction."""
    matcher = Matcher(body, crops)
    outline = matcher.outline(pose)
    return joined([matcher.on_energy(outline, _FAR_REACH), matcher.across_gaps(outline)])


def fit_shape_to_edges(body: Body, crops: Crops, pose: Array) -> Body:
    """Fit the segments' shapes to the edges of one frame, in which `pose` is known to be right."""
    for _ in range(_SHAPE_ITERATIONS):
        matches = Matcher(body, crops).match(pose, EDGE_REACH, masked=False)
        body = fit_shapes(body, kinematics.forward(body, pose[None]), matches, off_bone=True)
    return body


def edge_score(body: Body, crops: Crops, pose: Array, scales: Array) -> FitScore:
    """Score a pose without silhouettes, by the fraction of outline near an edge. `scales` are pixels per metre."""
    matcher, errors = Matcher(body, crops), np.full(len(crops), np.nan)
    outline, (outliers, totals) = matcher.outline(pose), np.zeros((2, len(JOINTS)))
    for index, (view, crop) in enumerate(zip(matcher.views, matcher.crops, strict=True)):
        probes = SearchLines.across(outline, (0, index), crop.camera, EDGE_REACH, outline.visible)
        places, clarity = profiles.edges(probes.profiles(crop.colour))
        outliers += np.bincount(SEGMENTS[probes.samples], clarity <= _MIN_CLARITY, len(JOINTS))
        totals += np.bincount(SEGMENTS[probes.samples], minlength=len(JOINTS))
        if (clarity > _MIN_CLARITY).any():
            errors[view] = np.median(np.abs(places[clarity > _MIN_CLARITY])) * EDGE_REACH * scales[view]
    found = totals - outliers
    return FitScore(found / np.maximum(totals, 1), outliers, float(found.sum() / max(totals.sum(), 1)), errors)
