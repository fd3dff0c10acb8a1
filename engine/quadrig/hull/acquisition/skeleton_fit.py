"""Fit the bones to the chains' centrelines: a stature search, then skeleton and poses in turn (figures 7 and 9)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quadrig.body import kinematics, proportions, rotations
from quadrig.body.attachments import Attachments, Layout, Site
from quadrig.body.model import Body
from quadrig.body.skeleton import DOF_INDEX, NEUTRAL, ORIENTATION, POSE_SIZE, POSITION, SIDES
from quadrig.core.arrays import Array
from quadrig.cues.targets import Targets
from quadrig.hull.acquisition.chains import CURVE_POINTS, HEAD, LEGS, Chains
from quadrig.solvers import least_squares
from quadrig.solvers.body_fit import fit_body
from quadrig.solvers.cue import Linearisation, cauchy

_SIGMA = 0.025  # metres between a bone and the centreline of its limb
_STATURES = np.linspace(0.88, 1.12, 7)  # multiples of the first estimate
_PATH_RATIO = 1.04  # the path from the toes to the crown along the chains, over the height
# Each chain's sites from its tip inwards, as a joint and a fraction of its bone.
_HEAD = (("Head", 1.0), ("Head", 0.5), ("Head", 0.1))
_ARM = (("Hand", 1.0), ("Hand", 0.0), ("ForeArm", 0.5), ("ForeArm", 0.0), ("Arm", 0.6), ("Arm", 0.2))
_LEG = (("ToeBase", 1.0), ("Foot", 0.5), ("Leg", 0.8), ("Leg", 0.4), ("Leg", 0.0), ("UpLeg", 0.7), ("UpLeg", 0.4))
_RUNS = [_HEAD] + [tuple((side + joint, along) for joint, along in run) for run in (_ARM, _LEG) for side in SIDES]
_SITES = [site for run in _RUNS for site in run]
_LAYOUT = Layout.of({f"{joint} {along}": Site(joint, along, slack=0.005) for joint, along in _SITES})
_RUN_OF = np.repeat(np.arange(len(_RUNS)), [len(run) for run in _RUNS])
_IS_TIP = np.diff(_RUN_OF, prepend=-1) > 0
_IS_ROOT = np.roll(_IS_TIP, -1)
_ARM_TWISTS = np.radians([-30, 70])  # an elbow bends one way only, so the arm is started twisted either way


@dataclass(frozen=True)
class _CentrelineCue:
    """The skeleton-model fitting error: sites may slide along their chain's centreline, but tips stay at its end."""

    attachments: Attachments
    curves: Array  # (frames, sites, CURVE_POINTS, 3) each site's line, from the tip inwards

    def during(self, frames: Array) -> Self:
        return replace(self, curves=self.curves[frames])

    def linearise(self, points: Array) -> Linearisation:
        nearest = ((self.curves[:, :, :-1] - points[:, :, None]) ** 2).sum(axis=-1).argmin(axis=-1) * ~_IS_TIP
        here, ahead = (np.take_along_axis(self.curves, nearest[..., None, None] + k, axis=2)[:, :, 0] for k in (0, 1))
        along = (ahead - here) / np.linalg.norm(ahead - here, axis=-1, keepdims=True) * ~_IS_TIP[:, None]
        across = (np.eye(3) - along[..., None] * along[..., None, :]) / _SIGMA**2
        gradient = (across @ (points - here)[..., None])[..., 0]
        cost, weight = cauchy((gradient * (points - here)).sum(axis=-1), 3.0)
        return Linearisation(cost.sum(axis=1), weight[..., None] * gradient, weight[..., None, None] * across)


def rough_stature(chains: Sequence[Chains]) -> float:
    """Estimate the height from the chains' lengths."""
    trunks = [np.linalg.norm(each.curves[HEAD, 0] - each.curves[list(LEGS), 0].mean(axis=0)) for each in chains]
    ends = [each.lengths[HEAD] + each.lengths[list(LEGS)].mean() for each in chains]
    return float(np.median(np.add(trunks, ends))) / _PATH_RATIO


def lines_facing_both_ways(chains: Chains) -> Array:
    """(2, sites, CURVE_POINTS, 3) each site's centreline, with either leg as the left and the arms to match."""
    return chains.curves[chains.facings[:, _RUN_OF], ::-1]


def poses_on_lines(body: Body, lines: Array) -> Array:
    """(frames, POSE_SIZE) the body fitted to each frame's centrelines, with no earlier pose to start from."""
    attachments = _LAYOUT.on(body)
    rest = kinematics.forward(body, np.zeros((1, POSE_SIZE))).points(attachments)[0]
    arc_length = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(rest, axis=0), axis=1))])
    from_tip = arc_length - arc_length[_IS_TIP][_RUN_OF]
    spacing = np.linalg.norm(np.diff(lines, axis=2), axis=-1).mean(axis=-1)
    steps = np.minimum(np.rint(from_tip / spacing).astype(int), CURVE_POINTS - 1)
    positions = np.take_along_axis(lines, steps[..., None, None], axis=2)[:, :, 0]
    starts = np.tile(NEUTRAL, (len(lines), len(_ARM_TWISTS), 1))
    for side in SIDES:
        starts[..., DOF_INDEX[side + "Arm", "twist"]], starts[..., DOF_INDEX[side + "Arm", "raise"]] = _ARM_TWISTS, -0.3
    for start, found in zip(starts, positions, strict=True):
        turn, shift = rotations.align(rest[_IS_ROOT], found[_IS_ROOT])
        start[:, POSITION] = shift
        start[:, ORIENTATION] = rotations.to_vector(rotations.from_matrix(turn))
    each = np.repeat(np.arange(len(lines)), len(_ARM_TWISTS))
    targets = Targets(attachments, positions, np.full(steps.shape, (2 * _SIGMA) ** -2), loss_scale=100.0).during(each)
    poses, _ = least_squares.fit(body, starts.reshape(-1, POSE_SIZE), [targets], iterations=10)
    poses, costs = least_squares.fit(body, poses, [_CentrelineCue(attachments, lines[each])], iterations=6)
    return poses.reshape(starts.shape)[np.arange(len(lines)), costs.reshape(len(lines), -1).argmin(axis=1)]


def search_stature(guess: float, poses: Array, lines: Array) -> tuple[Body, Array]:
    """The average body whose height, near `guess`, best fits the lines, and its poses."""
    bodies = [proportions.from_height(guess * ratio) for ratio in _STATURES]
    fits = [least_squares.fit(body, poses, [_CentrelineCue(_LAYOUT.on(body), lines)], iterations=5) for body in bodies]
    best = int(np.argmin([costs.sum() for _, costs in fits]))
    return bodies[best], fits[best][0]


def fit_skeleton(body: Body, poses: Array, lines: Array, height: float | None) -> tuple[Body, Array]:
    """The bones and poses that best fit the lines."""
    cue = _CentrelineCue(_LAYOUT.on(body), lines)
    fitted = fit_body(body, poses, _LAYOUT, cue, height=height, evidence=2.0, iterations=5)
    return fitted.body, fitted.poses
