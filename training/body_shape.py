"""Measure how clothed people are built around their joints, and print the means that `hull/shape_means.py` holds.

python -m training.body_shape ../shared

Each avatar is posed by the shared renderer and drawn as exact silhouettes. The body is fitted to those and to the true
joints at once, then to the silhouettes alone. The avatars of `benchmarks/hull_takes.py` are left out.
"""

import argparse
import importlib
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quadrig.body import proportions
from quadrig.body.attachments import Attachments
from quadrig.body.kinematics import Posed
from quadrig.body.model import Body
from quadrig.body.skeleton import INDEX
from quadrig.capture.camera import Camera
from quadrig.core.arrays import Array
from quadrig.hull.plane_matches import PlaneMatches
from quadrig.hull.shape import CHANGES, PARTS, ShapeParameters
from quadrig.hull.shape_fit import fit_shape
from quadrig.hull.tracking.body_measurement import silhouette_matches
from quadrig.hull.tracking.crop import Crop
from quadrig.pipeline.clip_fit import LIMB_JOINTS, fit_pose
from quadrig.synthesis.ring import camera_ring
from quadrig.vision.raster import rasterise

_AVATARS = (
    "AIAN_M_1_Busi", "Asian_F_3_Medi", "Black_M_1_Casual", "Black_M_2_Milit", "Hispanic_F_1_Casual", "MENA_F_1_Util",
    "NHPI_M_1_Medi", "White_M_1_Casual",
)  # fmt: skip
_CLIPS = {"07_02": 0.3, "05_03": 0.5, "17_03": 1.0, "02_04": 0.5}  # a walk, a dance, a sneak and a jump: their starts
_TIMES = (0.0, 0.45, 0.9, 1.35)  # seconds from those
_HEIGHT, _CAMERAS, _SIZE = 1.75, 5, (480, 480)
_JOINT_ERROR = 0.003  # metres
_OVERCORRECTION = 1.5  # poses that are fitted again to the corrected body take back about a third of the correction
# Bones whose rotation the joints leave open. Points this far along their axes hold it to about three degrees.
_ORIENTED = ("Head", "LeftHand", "RightHand", "LeftFoot", "RightFoot")
_LEVERS = 0.04 * np.vstack([np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Film:
    """An avatar in some poses."""

    instants: list[list[Crop | None]]  # its silhouettes in each pose and view
    names: list[str]
    joints: Array  # (poses, names, 3)
    rotations: Array  # (poses, _ORIENTED, 3, 3) from the T-pose


def film(data: Path, avatar: str) -> Film:
    """Pose an avatar of the shared `data`, and draw it."""
    sys.path += [str(data / "tools"), str(data / "tools" / "render")]
    performer, bvh = importlib.import_module("performer"), importlib.import_module("bvh")
    who, upright = performer.Performer(data / "avatars" / f"{avatar}.npz", _HEIGHT), performer.Y_TO_Z
    instants, joints, rotations = [], [], []
    for turn, (clip, start) in enumerate(_CLIPS.items()):
        who.perform(bvh.read_bvh(data / "motion" / "library" / f"{clip}.bvh"), start, _TIMES[-1], 17 * turn)
        for time in _TIMES:
            (vertices, _, positions), turns = who.pose(time), who.skeleton(time)[0]
            rotations.append([upright @ turns[name] @ upright.T for name in _ORIENTED])
            cameras = camera_ring(positions, _CAMERAS, _SIZE)
            instants.append([_silhouette(camera, vertices, who.faces) for camera in cameras])
            joints.append(positions)
    return Film(instants, performer.JOINTS, np.array(joints), np.array(rotations))


def _silhouette(camera: Camera, vertices: Array, faces: Array) -> Crop | None:
    mesh = np.column_stack([camera.project(vertices), camera.to_camera(vertices)[:, 2]])[None]
    picture, depths = np.zeros((*_SIZE[::-1], 1), np.float32), np.full(_SIZE[::-1], np.inf, np.float32)
    rasterise(mesh, np.vstack([faces, faces[:, ::-1]]), np.ones((1, len(vertices), 1)), picture, depths)
    alpha = np.isfinite(depths) * np.uint8(255)
    return Crop.around(camera, np.dstack([alpha] * 3), alpha)


def measure(filmed: Film) -> tuple[ShapeParameters, Array]:
    """The shape and poses that fit the silhouettes, the limbs' true joints and the true rotations."""
    bones = fit_pose(filmed.names, filmed.joints[0], "the avatar")[0]
    poses = np.array([fit_pose(filmed.names, each, "the avatar", bones)[1] for each in filmed.joints])
    limbs, oriented = ([INDEX[name] for name in names] for names in (LIMB_JOINTS, _ORIENTED))
    true = filmed.joints[:, [filmed.names.index(name) for name in LIMB_JOINTS]]
    levers = Attachments(np.repeat(oriented, len(_LEVERS)), np.tile(_LEVERS, (len(oriented), 1)))
    silhouettes = silhouette_matches(filmed.instants, poses[:, :3])

    def match(body: Body, posed: Posed) -> list[PlaneMatches]:
        turned = posed.positions[:, oriented, None] + _LEVERS @ filmed.rotations.swapaxes(2, 3)
        return [
            *silhouettes(body, posed),
            _held(Attachments(np.array(limbs), np.zeros((len(limbs), 3))), true),
            _held(levers, turned.reshape(len(poses), -1, 3)),
        ]

    return fit_shape(ShapeParameters.typical(_HEIGHT).with_bones_of(bones), poses, match, _HEIGHT, 12, len(poses))


def _held(points: Attachments, targets: Array) -> PlaneMatches:
    """Three planes through each of the `targets` (poses, points, 3)."""
    joints, offsets = (
        np.array([np.repeat(each, 3, axis=0)] * len(targets)) for each in (points.joints, points.offsets)
    )
    normals, levels = np.tile(np.eye(3), (*targets.shape[:2], 1)), targets.reshape(len(targets), -1)
    return PlaneMatches(Attachments(joints, offsets), normals, levels, np.ones(levels.shape), _JOINT_ERROR, 99.0, False)


def bias(filmed: Film, true: ShapeParameters, poses: Array) -> Array:
    """The change from the parameters that silhouettes alone give, to the `true` ones."""
    free = fit_shape(true, poses, silhouette_matches(filmed.instants, poses[:, :3]), None, 8, 4.0)[0]
    return _OVERCORRECTION * (ShapeParameters.of(true.body).values - ShapeParameters.of(free.body).values)


def print_tables(data: Path) -> None:
    """Fit every avatar, starting from today's means, and print the new ones."""
    shapes, biases = [], []
    for filmed in (film(data, avatar) for avatar in _AVATARS):
        shape, poses = measure(filmed)
        shapes.append(ShapeParameters.of(shape.body).values)
        biases.append(bias(filmed, shape, poses))
    for name, values in (("TYPICAL", shapes), ("BIAS", biases)):
        rows = np.mean(values, axis=0)[-len(PARTS) * CHANGES :].reshape(-1, CHANGES).round(2) + 0
        print(name, "=", dict(zip(PARTS, map(tuple, rows.tolist()), strict=True)))
    print("BONE_BIAS =", tuple((np.mean(biases, axis=0)[: len(proportions.MEASURES)] / _HEIGHT).round(3).tolist()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the shared data's folder")
    print_tables(parser.parse_args().data)
