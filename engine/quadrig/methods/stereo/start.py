"""The body and the pose that tracking starts from: what the user gives, or else a body of the estimated height."""

import numpy as np

from quadrig.body import proportions, upper_body
from quadrig.core.arrays import Array
from quadrig.core.errors import InputError
from quadrig.methods.stereo.colours import Colours, segment
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.surface import measure_pair
from quadrig.pipeline.given import given_body, read_start
from quadrig.settings import Settings
from quadrig.upper import measuring
from quadrig.upper.evidence import OUTLINE_POINTS, Evidence
from quadrig.upper.model import Model
from quadrig.upper.prior import Stance, facing
from quadrig.upper.shape import SHIRT, Shape
from quadrig.upper.solve import Start

NO_SHIRT = (
    "no shirt was found: its colour never makes a torso in both cameras",
    "Check the calibration, or click on the shirt (--shirt-point)",
)
"""An error's cause and remedy."""
_FACE_HEIGHT, _FACE_TO_HEM = 0.895, 0.375  # fractions of a standing person's height
_HEM_WIDTH = 0.24  # metres, at least; trousers of nearly the shirt's colour show in narrower patches
_SHORTEST, _TALLEST = 1.45, 2.05  # metres, of nearly all adults
_ON_FLOOR = 0.13  # the relative difference of those two height estimates, below which the feet are on the floor


def initialise(rig: Rig, colours: Colours, pairs: list[list[Array]], settings: Settings) -> Start:
    """The start, from the settings and a few sampled image `pairs`."""
    samples = list(filter(None, (measure_pair(rig, colours, segment(colours, pair)) for pair in pairs)))
    if not samples:
        raise InputError(rig.take.folder, *NO_SHIRT)
    if all(np.isnan(each.points[OUTLINE_POINTS:]).all() for each in samples):
        cause = "no skin was found: its colour never makes a face or a hand beside the shirt"
        raise InputError(rig.take.folder, cause, "Keep the face and hands bare, or click on them (--skin-point)")
    body, pose, notes = given_body(settings), None, []
    if settings.start:
        body, pose = read_start(settings.start, body)
        pose = np.where(upper_body.TORSO_DOFS, pose, upper_body.STANDING)
    height, sure = (settings.height, True) if settings.height else _estimate_height(rig, samples)
    if not (body or sure):
        notes.append("The performer's height was guessed from the upper body: --height gives a better fit.")
    unknowns, camera = measuring.Unknowns(body is None, height if sure else None), rig.cameras[0]
    model = Model(Shape.of(body or proportions.from_height(height), SHIRT), camera, Stance(facing(camera)), None)
    model = model if settings.as_published else model.searching(settings)
    return Start(measuring.measure_samples(model, unknowns, samples, settings.seed)[0], unknowns, pose, tuple(notes))


def _estimate_height(rig: Rig, samples: list[Evidence]) -> tuple[float, bool]:
    """The performer's height, and whether it was measured from the floor. If not, it is guessed from the torso."""
    heads = np.array([each.head for each in samples])
    faces = rig.origin + np.insert(heads[:, :2], 2, 1, axis=1) @ rig.cameras[0].rotation * heads[:, 2:]
    hems = np.array([_hem(rig, each) for each in samples])
    standing = np.percentile(faces[:, 2], 85) / _FACE_HEIGHT
    rough = np.median((hems - heads[:, 1]) * heads[:, 2]) / _FACE_TO_HEM
    if abs(standing / rough - 1) < _ON_FLOOR:
        return float(standing), True
    if rough > _TALLEST:  # the trousers have the shirt's colour, so its length says nothing
        return (float(standing) if _SHORTEST < standing < _TALLEST else proportions.AVERAGE_HEIGHT), False
    return float(np.clip((2 * rough + proportions.AVERAGE_HEIGHT) / 3, 1.0, 2.1)), False


def _hem(rig: Rig, evidence: Evidence) -> float:
    """The normalised y of the shirt's lowest full row."""
    person, skin, _ = evidence.maps(rig.cameras[0].size)
    widths = (person > skin).sum(axis=1) * evidence.head[2] / rig.focal
    row = np.flatnonzero(widths >= min(_HEM_WIDTH, 0.8 * widths.max()))[-1]
    return float(rig.normalised(np.array([0, row]))[1])
