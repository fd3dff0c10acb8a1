"""The body as truncated cones (Wang et al., figure 2), and how much of each a camera sees (figure 4)."""

from dataclasses import dataclass

import numpy as np

from quadrig.arrays import Array
from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import CHILDREN, INDEX, SIDES
from quadrig.capture.camera import Camera
from quadrig.cues.edges import Parts, project_cones

LIMBS = tuple(side + part for part in ("ForeArm", "Leg") for side in SIDES)
"""The end-effectors, which are also the first cones."""
LIMB_ENDS = np.array([(INDEX[name], CHILDREN[INDEX[name]]) for name in LIMBS])
"""(limbs, 2) the joints at their near and far ends."""
ENDS = Attachments(LIMB_ENDS.ravel(), np.zeros((LIMB_ENDS.size, 3)))
"""The same, as points."""
_OTHERS = ("Head", *(side + part for part in ("Arm", "UpLeg") for side in SIDES))
_EXTREMITIES = tuple(side + part for part in ("Hand", "Foot") for side in SIDES)
_ALONG = (np.arange(8) + 0.5) / 8  # the samples on a side
_ACROSS = np.array([0.0, 0.17, 0.5, 0.83, 1.0])  # the two sides, and three strips of equal area between them


@dataclass(frozen=True)
class Cover:
    """The cones in one pose, in one view."""

    radii: Array  # (parts, 2) metres
    corners: Array  # (parts, 2, 2, 2, 1) pixels
    sides: Array  # (parts, 2, samples) 1 where a side is in the picture and no nearer cone hides it
    areas: Array  # (parts,) the visible share of each
    insets: Array  # (limbs, 2, 3, 1) metres from each end-effector's joints to its cone's ends


@dataclass(frozen=True)
class Cones:
    """A body's cones. The last is the trunk."""

    body: Body
    parts: Parts
    extended: bool  # with hands and feet, and each cone as wide as its oval segment looks from the camera

    @classmethod
    def of(cls, body: Body, *, extended: bool) -> "Cones":
        """The paper's ten, unless `extended`."""
        names = [*LIMBS, *_OTHERS, *(_EXTREMITIES if extended else ())]
        low, high = Parts.of(body, [*names, "Hips"]), Parts.of(body, [*names, "Spine2"])
        return cls(body, Parts(low.starts, high.ends, np.column_stack([low.radii[:, 0], high.radii[:, 1]])), extended)

    def cover(self, posed: Posed, camera: Camera) -> Cover:
        """What a camera sees of them in the first of some poses."""
        ends = np.stack([posed.points(self.parts.starts)[0], posed.points(self.parts.ends)[0]], axis=1)
        radii = self.parts.radii * (self._widening(posed, ends, camera) if self.extended else 1)
        corners = project_cones(ends[:, 0, :, None], ends[:, 1, :, None], radii, camera)
        quads, depths = corners[..., 0, 0] + 1j * corners[..., 1, 0], camera.to_camera(ends)[..., 2]
        sides = quads[..., :1] + _ALONG * np.diff(quads)
        grid = sides[:, :1] + _ACROSS[:, None] * np.diff(sides, axis=1)
        axes, widths = quads.mean(axis=1), np.abs(quads[:, 0] - quads[:, 1]) / 2
        bones = np.diff(axes)[:, 0] + 1e-6
        local = (grid[..., None] - axes[:, 0]) / bones  # (parts, across, along, hiding part), in that part's length
        t = local.real
        within = np.abs(local.imag * bones) < widths[:, 0] + t * np.diff(widths)[:, 0]
        own = (depths[:, :1] + _ALONG * np.diff(depths))[:, None, :, None]
        nearer = (depths[:, 0] + t * np.diff(depths)[:, 0] < own) & ~np.eye(len(ends), dtype=bool)[:, None, None]
        seen = ~((t > 0) & (t < 1) & within & nearer).any(axis=-1) & (own[..., 0] > 0)
        seen &= (grid.real > 0) & (grid.real < camera.size[0]) & (grid.imag > 0) & (grid.imag < camera.size[1])
        insets = (ends[: len(LIMBS)] - posed.positions[0, LIMB_ENDS])[..., None].astype(np.float32)
        return Cover(radii, corners, seen[:, [0, -1]].astype(np.float32), seen[:, 1:-1].mean(axis=(1, 2)), insets)

    def _widening(self, posed: Posed, ends: Array, camera: Camera) -> Array:
        joints = np.column_stack([self.parts.starts.joints, self.parts.ends.joints])
        sight = np.einsum("pei,peij->pej", ends - camera.position, posed.rotations[0, joints] @ SEGMENT_FRAMES[joints])
        sight, ovals = sight[..., 1::-1], self.body.shapes[joints, :2]
        return np.linalg.norm(ovals * sight, axis=-1) / (np.linalg.norm(sight, axis=-1) + 1e-9) / ovals.mean(axis=-1)
