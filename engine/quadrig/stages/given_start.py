"""A starting pose that the user gives as joint positions, bone lengths and all."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quadrig.arrays import Array
from quadrig.body import proportions
from quadrig.body.attachments import Layout, Site
from quadrig.body.model import Body
from quadrig.body.skeleton import JOINTS, SIDES
from quadrig.cues.targets import Targets
from quadrig.errors import InputError
from quadrig.formats.trc import read_trc
from quadrig.solvers.body_fit import fit_body
from quadrig.stages.cold_start import pose_from_points

# Skeletons agree on where the limbs' joints are, and differ by centimetres on the rest.
_EXACT = {side + part: Site(side + part) for side in SIDES for part in ("ForeArm", "Hand", "Leg", "Foot")} | {
    side + part: Site(joint.format(side), 1, towards=side + part)
    for side in SIDES
    for part, joint in (("Arm", "{}Shoulder"), ("UpLeg", "Hips"))
}
_ROUGH = {name: Site(name) for name in JOINTS if name not in _EXACT} | {
    "HeadEnd": Site("Head", 1),
    **{side + "HandMiddle1": Site(side + "Hand", 0.5) for side in SIDES},
}
_EXACT_ERROR, _ROUGH_ERROR = 0.002, 0.02  # metres
_FEWEST = 6


def read_start(path: Path, height: float | None) -> tuple[Body, Array]:
    """The body and the pose (POSE_SIZE,) of a TRC's first frame, whose points are named after the skeleton's joints."""
    points = read_trc(path)
    given = {name: at for name, at in zip(points.names, points.positions[0], strict=True) if np.isfinite(at).all()}
    sites = {name: site for name, site in (_EXACT | _ROUGH).items() if name in given}
    if len(sites.keys() & _EXACT) < _FEWEST:
        raise InputError(path, f"it names fewer than {_FEWEST} limb joints", f"Name its points {', '.join(_EXACT)}")
    layout, body = Layout.of(sites), proportions.from_height(height or proportions.AVERAGE_HEIGHT)
    errors = np.array([[_EXACT_ERROR if name in _EXACT else _ROUGH_ERROR for name in sites]])
    targets = Targets(layout.on(body), np.array([[given[name] for name in sites]]), errors**-2.0, knee=100.0)
    first = pose_from_points(body, replace(targets, precision=np.full(errors.shape, _ROUGH_ERROR**-2)))
    fitted = fit_body(body, first[None], layout, targets, height=height, iterations=30)
    return fitted.body, fitted.poses[0]
