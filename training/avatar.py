"""A textured, skinned human that our skeleton poses, so that the truth of a picture of it is exact.

The avatars are those of the VALID library (Tiffany Do and others, MIT licence), each as one file of arrays, Y up.
"""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from scipy.sparse import csr_array

from quadrig.body import humanoid, proportions
from quadrig.body.model import Body
from quadrig.body.skeleton import CHILDREN, INDEX, JOINTS, PARENTS, SIDES, part_of
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints

_Y_TO_Z = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
_LIMB_BONES, _LIMB_ENDS = ("Arm", "ForeArm", "UpLeg", "Leg"), ("Hand", "Foot", "ToeBase")
_TEXTURE = 256  # pixels a side; a finer one would alias


@dataclass(frozen=True)
class Avatar:
    """A mesh of average height at rest, Z up."""

    vertices: Array  # (vertices, 3)
    normals: Array  # (vertices, 3)
    faces: Array  # (faces, 3)
    uv: Array  # (vertices, 2)
    texture: Array  # (side, side, 3) RGB from 0 to 255
    weights: csr_array  # (vertices, joints) on our joints
    rest: Array  # (joints, 3) where its own joints of our names are
    eyes: Array  # (3,) the middle of its eyes

    @classmethod
    def read(cls, path: Path) -> "Avatar":
        with np.load(path) as file:
            scale = proportions.AVERAGE_HEIGHT / np.ptp(file["vertices"][:, 1])
            names, parents = file["names"].tolist(), dict(file["links"].tolist())
            rest = dict(zip(names, file["rest"] @ _Y_TO_Z.T * scale, strict=True))
            owners = np.array([_owner(name, parents) for name in names])[file["bones"]]
            weights = file["weights"] / file["weights"].sum(axis=1, keepdims=True, dtype=np.float32)
            vertices, normals = (np.array([file["vertices"] * scale, file["normals"]]) @ _Y_TO_Z.T).astype(np.float32)
            rows = np.indices(owners.shape)[0]
            picture = cv2.imdecode(file["texture"], cv2.IMREAD_COLOR_RGB)
            assert picture is not None, f"the texture in {path} is damaged"
            texture = cv2.resize(picture, (_TEXTURE, _TEXTURE), interpolation=cv2.INTER_AREA)
            return cls(
                vertices, normals,
                file["faces"], file["uv"], texture.astype(np.float32),
                csr_array((weights.ravel(), (rows.ravel(), owners.ravel())), (len(owners), len(JOINTS))),
                np.array([rest[name] for name in JOINTS]), (rest["LeftEye"] + rest["RightEye"]) / 2,
            )  # fmt: skip

    def binding(self, body: Body) -> Array:
        """(joints, 3, 4) the affine maps from the mesh into the frames of that body's joints."""
        linear, pivots = np.tile(np.eye(3), (len(JOINTS), 1, 1)), self._trunk_pivots()
        for joint, name in enumerate(JOINTS):
            if part_of(name) in _LIMB_BONES:
                own, wanted = self.rest[CHILDREN[joint]] - self.rest[joint], body.tips[joint]
                stretch = (np.linalg.norm(wanted) / np.linalg.norm(own) - 1) * np.outer(own, own) / (own @ own)
                linear[joint] = humanoid.turn_between(own, wanted) @ (np.eye(3) + stretch)
            if part_of(name) in _LIMB_BONES + _LIMB_ENDS:
                pivots[joint] = self.rest[joint]
            if part_of(name) == "ToeBase":
                pivots[joint] = pivots[PARENTS[joint]] + body.offsets[joint]
        return np.dstack([linear, -linear @ pivots[..., None]])

    def skinned(self, transforms: Array) -> tuple[Array, Array]:
        """Vertices and normals (vertices, 3), given each joint's affine map (joints, 3, 4) from the mesh."""
        blend = (self.weights @ transforms.astype(np.float32).reshape(-1, 12)).reshape(-1, 3, 4)
        vertices, normals = (np.einsum("vij,vj->vi", blend[..., :3], each) for each in (self.vertices, self.normals))
        return vertices + blend[..., 3], normals

    def _trunk_pivots(self) -> Array:
        """(joints, 3) the average body's joints in the mesh, once their hips, shoulders and eyes are made to meet."""
        ours = proportions.from_height(proportions.AVERAGE_HEIGHT).rest_positions()
        pairs = [[INDEX[side + part] for side in SIDES] for part in ("UpLeg", "Arm")]
        eyes = keypoints.STANDING[keypoints.indices("Eye")].mean(axis=0) * proportions.AVERAGE_HEIGHT
        shifts = np.array([*((self.rest - ours)[pair].mean(axis=0) for pair in pairs), self.eyes - eyes])
        heights = [*(ours[pair[0], 2] for pair in pairs), ours[INDEX["Head"], 2]]
        return ours + np.column_stack([np.interp(ours[:, 2], heights, shift) for shift in shifts.T])


def _owner(bone: str, parents: dict[str, str]) -> int:
    """The joint of ours that moves one of the avatar's bones."""
    while bone not in INDEX and bone in parents:
        bone = parents[bone]
    return INDEX.get(bone, 0)
