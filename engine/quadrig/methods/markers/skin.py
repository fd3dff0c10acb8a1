"""Markers ride on skin and clothes, which near a joint follow both of its bones (linear blend skinning).

A fit that takes them for rigid moves the joints instead, by centimetres. The spine matters in the same way: it bends
about the vertebrae, which lie behind the line from the hips to the neck on which the skeleton draws it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import ANCESTORS, JOINTS, PARENTS, part_of
from quadrig.core.arrays import Array
from quadrig.solvers.cue import Cue, Linearisation

# For each joint: the weight of its own bone in the skin that is level with it; the metres along the limb over which the
# odds of that weight grow by a factor e; and the weight's standard deviation between performers, where it is a half.
_BLENDS = {
    "Spine": (0.60, 0.120, 0.17),
    "Arm": (0.38, 0.030, 0.15),
    "ForeArm": (0.62, 0.030, 0.15),
    "Hand": (0.50, 0.008, 0.15),
    "UpLeg": (0.50, 0.030, 0.20),
    "Leg": (0.50, 0.030, 0.15),
    "Foot": (0.50, 0.030, 0.35),  # a trouser leg may or may not cover the shoe
}
_LEAST_WEIGHT = 0.02  # a bone that is expected to have less is left out
_REACH = 0.18  # metres from a joint, beyond which skin does not follow its other bone

SPINE_BASIS = np.outer([{"Spine": 1, "Neck": -1, "Shoulder": -1}.get(part_of(name), 0) for name in JOINTS], (0, 1.0, 0))
"""(joints, 3) the change in the joints' offsets that sets the spine's three joints back by a metre, and no others."""


def with_spine_back(body: Body, depth: float) -> Body:
    """The body with its spine `depth` metres further back, and all else where it was."""
    change = depth * SPINE_BASIS
    return replace(body, offsets=body.offsets + change, centres=body.centres - ANCESTORS @ change)


@dataclass(frozen=True)
class Skin:
    """The other bones that markers follow beside their own. Each link gives one marker one such bone."""

    markers: Array  # (links,)
    joints: Array  # (links,)
    weights: Array  # (links,) the marker's own bone has the remainder

    def attachments(self, body: Body, own: Attachments) -> Attachments:
        """The markers on their `own` bones, then each link's marker on its other bone. At rest they coincide."""
        rest = body.rest_positions()
        offsets = (rest[own.joints] + own.offsets)[self.markers] - rest[self.joints]
        return Attachments(np.append(own.joints, self.joints), np.concatenate([own.offsets, offsets]))

    def blend(self, count: int) -> Array:
        """(markers, markers + links) the weights that make `count` markers from the points of `attachments`."""
        linked = (np.arange(count)[:, None] == self.markers) * self.weights
        return np.hstack([np.diag(1 - linked.sum(axis=1)), linked])

    def points(self, body: Body, own: Attachments, posed: Posed) -> Array:
        """(frames, markers, 3) the markers' world positions."""
        return self.blend(len(own.joints)) @ posed.points(self.attachments(body, own))


def usual_skin(body: Body, markers: Attachments) -> tuple[Skin, Array]:
    """The skin to expect from where the markers are, and each weight's standard deviation (links,)."""
    rest, links = body.rest_positions(), []
    directions = body.tips / np.linalg.norm(body.tips, axis=1, keepdims=True)
    for joint, name in enumerate(JOINTS):
        if part_of(name) not in _BLENDS:
            continue
        (level, width, spread), parent = _BLENDS[part_of(name)], PARENTS[joint]
        axis = directions[joint] + (directions[parent] if parent else 0)  # the plane of the joint halves its rest angle
        places = rest[markers.joints] + markers.offsets - rest[joint]
        below = 1 / (1 + (1 / level - 1) * np.exp(-places @ axis / np.linalg.norm(axis) / width))
        near = np.linalg.norm(places, axis=1) < _REACH + width
        for own, other, weights in ((parent, joint, below), (joint, parent, 1 - below)):
            chosen = np.flatnonzero((markers.joints == own) & near & (weights > _LEAST_WEIGHT))
            links += [(m, other, weights[m], spread * (0.5 + 2 * weights[m] * (1 - weights[m]))) for m in chosen]
    table = np.reshape(links, (-1, 4)).T
    return Skin(table[0].astype(int), table[1].astype(int), table[2]), table[3]


@dataclass(frozen=True)
class SkinCue:
    """A cue on skinned markers, as a cue on the rigid points that they are blended from."""

    markers: Cue
    body: Body
    skin: Skin

    @cached_property
    def attachments(self) -> Attachments:
        return self.skin.attachments(self.body, self.markers.attachments)

    def during(self, frames: Array) -> Self:
        """The same cue for the frames with these indices."""
        return replace(self, markers=self.markers.during(frames))

    def linearise(self, points: Array) -> Linearisation:
        """The gradient is exact. Solvers take no Hessian between two points, so each point gets an upper bound."""
        blend = self.skin.blend(len(self.markers.attachments.joints))
        blended, bound = self.markers.linearise(blend @ points), np.abs(blend)
        hessian = (bound * bound.sum(axis=1, keepdims=True)).T @ blended.hessian.reshape(len(points), -1, 9)
        return Linearisation(blended.cost, blend.T @ blended.gradient, hessian.reshape(*points.shape, 3))
