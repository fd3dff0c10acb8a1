"""Fit each segment's super-quadric to measured outlines, with the poses fixed. Left and right share parameters."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from quadrig.body import proportions, superquadric
from quadrig.body.kinematics import Posed
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import INDEX, JOINTS, mirrored, part_of, sided
from quadrig.core.arrays import Array

# A segment's eight parameters: the logs of x0, y0, z0 and d, then s, then its centre's shift in metres. Below are their
# standard deviations among people of one size. A limb's centre stays on its bone, so that outlines constrain joints.
_LIMB = np.array([0.2, 0.2, 0.04, 0.15, 0.2, 0.003, 0.003, 0.003])
_TRUNK = np.array([0.15, 0.15, 0.06, 0.15, 0.15, 1e-4, 0.015, 0.006])
_END = np.array([0.15, 0.15, 0.10, 0.15, 0.15, 0.004, 0.010, 0.010])
_LIMBS = ("Arm", "ForeArm", "UpLeg", "Leg")
_SIGMAS = dict.fromkeys(_LIMBS, _LIMB) | dict.fromkeys(("Shoulder", "Hand", "Foot", "ToeBase"), _END)
_OFF_BONE_SIGMA = 0.012  # metres
_TAPER_RANGE = (-0.85, 1.0)
_ITERATIONS = 4


class Planes(Protocol):
    """Surface points that should lie on planes, as in `cues.outline.Outline`."""

    @property
    def joints(self) -> Array: ...
    @property
    def places(self) -> Array: ...
    @property
    def planes(self) -> Array: ...
    def weights(self, residuals: Array) -> tuple[Array, Array]: ...


def fit_shapes(body: Body, posed: Posed, outline: Planes, evidence: float = 10.0, *, off_bone: bool = False) -> Body:
    """The body with its segments refitted. All frames together are weighted as `evidence` independent ones.

    If other cues constrain the joints, `off_bone` lets a limb's centre leave its bone, as a calf's does.
    """
    average = proportions.from_proportions(proportions.of(body))
    frames = np.arange(len(posed.poses))[:, None]
    normals = np.einsum("fmi,fmij->fmj", outline.planes[..., :3], posed.rotations[frames, outline.joints])
    bases = (outline.planes[..., :3] * posed.positions[frames, outline.joints]).sum(axis=-1) + outline.planes[..., 3]
    local = np.einsum("fmi,fmij->fmj", normals, SEGMENT_FRAMES[outline.joints])
    owners = np.array([min(joint, INDEX[mirrored(name)]) for joint, name in enumerate(JOINTS)])
    flips = np.array([sided(name, (1, 1, 1)) for name in JOINTS])
    sigmas = np.array([_SIGMAS.get(part_of(name), _TRUNK) for name in JOINTS])
    if off_bone:
        sigmas[[part_of(name) in _LIMBS for name in JOINTS], 5:] = _OFF_BONE_SIGMA

    def unpack(params: Array) -> Body:
        own = params[owners]
        taper = np.clip(average.shapes[:, 4] + own[:, 4], *_TAPER_RANGE)
        shapes = np.column_stack([average.shapes[:, :4] * np.exp(own[:, :4]), taper])
        return replace(body, shapes=shapes, centres=average.centres + own[:, 5:] * flips)

    def reaches(params: Array) -> Array:
        """(frames, matches, 3) how far each of the segment's axes carries a point along its plane's normal."""
        shapes = unpack(params).shapes[outline.joints]
        return superquadric.surface(shapes, outline.places[..., 0], outline.places[..., 1]) * local

    ratios, shifts = np.log(body.shapes[:, :4] / average.shapes[:, :4]), (body.centres - average.centres) * flips
    params = np.column_stack([ratios, body.shapes[:, 4] - average.shapes[:, 4], shifts])
    for _ in range(_ITERATIONS):
        by_sizes = reaches(params)  # a reach is its own derivative in the log of its size
        by_form = [(reaches(params + step) - by_sizes).sum(axis=-1) / 1e-4 for step in 1e-4 * np.eye(8)[3:5]]
        jacobian = np.dstack([by_sizes, *by_form, normals * flips[outline.joints]])
        current = (by_sizes + unpack(params).centres[outline.joints] * normals).sum(axis=-1) + bases
        weights = outline.weights(current)[1] * min(1.0, evidence / len(frames))
        for owner in np.unique(owners):
            rows = owners[outline.joints] == owner
            weighted, prior = jacobian[rows].T * weights[rows], sigmas[owner] ** -2.0
            gradient = weighted @ current[rows] + prior * params[owner]
            params[owner] -= np.linalg.solve(weighted @ jacobian[rows] + np.diag(prior), gradient)
    return unpack(params)
