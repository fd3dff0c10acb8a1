"""Film avatars in varied motion, and record what the pose network makes of each picture."""

import zlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import av
import numpy as np
from numpy.random import Generator

from quadrig.body import kinematics
from quadrig.body.proportions import AVERAGE_HEIGHT, from_height
from quadrig.body.skeleton import ANGLES
from quadrig.capture.camera import Camera
from quadrig.capture.footage import Frame
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.crop import Crop, body_crop
from quadrig.detectors.pose.error_model import UNSEEN
from quadrig.detectors.pose.network import PoseNetwork
from quadrig.motion_prior.encoding import RATE
from training.augmentation import Motion, camera_axes, draw_body, draw_motion, drift
from training.avatar import Avatar
from training.drawing import SIDE, Look, draw
from training.library import Library

FRAMES = 32  # of a stretch
HELD_OUT_AVATARS = ("AIAN_F_1_Casual", "Black_M_1_Casual", "MENA_F_1_Util", "White_M_1_Casual")
_SPAN = 2.7  # metres across the picture, at the performer
_TRUNK = keypoints.indices("Shoulder", "Hip")
_DIM, _COVERED, _CUT_OFF = 0.15, 0.22, 0.4  # shares: of the stretches; and of those covered, by the picture's end
_BLURRED = 5  # pixels of motion in one exposure, past which it is drawn three times
_AIM_ERROR = (0.03, 0.03, 0.05, 0.08)  # of a crop's place and size as shares of that, and of its angle


@dataclass(frozen=True)
class Filmed:
    """Stretches of motion, each with a camera that stays aimed at the trunk."""

    motion: Motion
    axes: Array  # (stretches, frames, 3, 3) world to camera
    points: Array  # (stretches, frames, keypoints, 3) the truth, in those axes
    cover: Array  # (stretches, frames, 2) see `error_model.encode`
    normalised: Array  # (stretches, frames, keypoints, 2) as detected
    precision: Array  # (stretches, frames, keypoints) in those coordinates
    shapes: Array  # (stretches, frames, keypoints, 3) each `Detection.relative`

    @property
    def stated(self) -> Array:
        """(stretches, frames, keypoints) the errors that the network states, in metres."""
        return np.minimum(self.points[..., 2] / np.sqrt(self.precision + 1e-9), UNSEEN)

    @property
    def errors(self) -> Array:
        """(stretches, frames, keypoints, 3) its real errors in metres: across the picture, and in depth."""
        depths = self.points[..., 2:]
        found = self.shapes[..., 2:] * AVERAGE_HEIGHT / keypoints.NOMINAL_HEIGHT
        from_hips = depths - depths[:, :, keypoints.HIPS].mean(axis=2, keepdims=True)
        return np.concatenate([self.normalised * depths - self.points[..., :2], found - from_hips], axis=-1)

    def unswapped(self) -> Self:
        """With left and right put right in the frames where the network confused them."""
        order = np.broadcast_to(np.arange(len(keypoints.NAMES)), self.precision.shape).copy()
        swapped = replace(self, normalised=self.normalised[:, :, keypoints.TWINS])
        own, other = (np.linalg.norm(each.errors[..., :2], axis=-1).clip(0, 0.3) for each in (self, swapped))
        for group in keypoints.SWAPPABLE:
            better = other[..., group].sum(axis=-1, keepdims=True) < 0.8 * own[..., group].sum(axis=-1, keepdims=True)
            order[..., group] = np.where(better, keypoints.TWINS[group], group)
        normalised, shapes = (np.take_along_axis(each, order[..., None], 2) for each in (self.normalised, self.shapes))
        return replace(
            self, normalised=normalised, shapes=shapes, precision=np.take_along_axis(self.precision, order, 2)
        )

    def with_mirror_images(self) -> "Filmed":
        """Twice as many stretches."""
        flip, twins = np.array([-1, 1, 1], np.float32), keypoints.TWINS
        mirrored = Filmed(
            self.motion.mirrored(), self.axes * np.outer(flip, flip), self.points[:, :, twins] * flip, self.cover,
            self.normalised[:, :, twins] * flip[:2], self.precision[:, :, twins], self.shapes[:, :, twins] * flip,
        )  # fmt: skip
        return _joined([_arrays(self), _arrays(mirrored)])


def read_filmed(library: Library, avatars: Path, cache: Path, count: int, held_out: bool = False) -> Filmed:
    """`count` stretches, on the training avatars of a folder or else those `held_out`. Each is kept in `cache`."""
    sites = keypoints.LAYOUT.on(from_height(AVERAGE_HEIGHT))
    cache /= f"{zlib.crc32(np.append(sites.joints, sites.offsets).round(4).tobytes()):08x}"  # its truth is at these
    paths = [cache / f"{'held-out' if held_out else 'training'}-{index:04}.npz" for index in range(count)]
    if missing := [index for index, path in enumerate(paths) if not path.exists()]:
        files = [path for path in sorted(avatars.glob("*.npz")) if (path.stem in HELD_OUT_AVATARS) == held_out]
        if not files:
            raise SystemExit(f"{avatars} holds too few avatars. Give the folder that has {HELD_OUT_AVATARS[0]}.npz.")
        cast, network = [Avatar.read(path) for path in files], PoseNetwork()
        cache.mkdir(parents=True, exist_ok=True)
        for index in missing:
            stretch = _film(library, cast, network, np.random.default_rng([held_out, index]))
            np.savez(paths[index], **_arrays(stretch))
    return _joined([dict(np.load(path)) for path in paths])


def draw_cover(random: Generator, distance: Array) -> Array:
    """(stretches, 2) for performers at that `distance`: mostly none, else something that hides their legs."""
    covered, cut = (random.random(len(distance)) < share for share in (_COVERED, _CUT_OFF))
    edge = random.uniform(0.2, 0.95, len(distance)) / distance
    return np.where(np.column_stack([covered & ~cut, covered & cut]), edge[:, None], np.inf)


def draw_distance(random: Generator, count: int) -> Array:
    """(count,) metres from a camera to a performer."""
    return np.exp(random.uniform(np.log(1.8), np.log(7), count))


def _film(library: Library, cast: list[Avatar], network: PoseNetwork, random: Generator) -> Filmed:
    motion = max((draw_motion(library, random, 1, FRAMES) for _ in range(2)), key=_liveliness)
    body, avatar = draw_body(random), cast[random.integers(len(cast))]
    axes, distance = camera_axes(random, np.ones(1, bool), FRAMES)[0], draw_distance(random, 1)
    dim, cover, focal = random.random() < _DIM, draw_cover(random, distance)[0], SIDE / _SPAN * distance[0]
    look, shutter = Look.random(random, dim), RATE / (60 if dim else 160)
    furniture, end = (int(min(SIDE / 2 + edge * focal, SIDE)) // 2 * 2 for edge in cover)
    matrix = np.array([[focal, 0, SIDE / 2], [0, focal, SIDE / 2], [0, 0, 1]])
    camera = Camera("", (SIDE, SIDE), matrix, np.zeros(5), np.eye(3), np.zeros(3))

    posed = kinematics.forward(body, motion.poses[0])
    world = posed.points(keypoints.LAYOUT.on(body))
    aim = world[:, _TRUNK].mean(axis=1, keepdims=True)
    points, joints = ((each - aim) @ axes.swapaxes(1, 2) + (0, 0, distance[0]) for each in (world, posed.positions))
    transforms = axes[:, None] @ posed.rotations @ avatar.binding(body)
    transforms[..., 3] += joints
    sweeps, changes = (np.gradient(each, axis=0) * shutter for each in (camera.project(points), transforms))
    detections = []
    for frame, aim_error in enumerate(drift(random, (1, FRAMES, 4), 0.6)[0] * _AIM_ERROR):
        instants = (-1 / 3, 0, 1 / 3) if np.abs(sweeps[frame]).max() > _BLURRED else (0,)
        meshes = [avatar.skinned(transforms[frame] + at * changes[frame]) for at in instants]
        picture = draw(avatar, meshes, focal, look, furniture, random)[:end]
        crop = _misaimed(body_crop(camera, points[frame]), aim_error, mirrored=frame % 2 == 1)
        found = network.locate(Frame(0, av.VideoFrame.from_ndarray(picture, "rgb24"), 0), crop).detection()
        precision = found.precision * found.inside((SIDE, end)) * focal**2
        detections.append((camera.undistort(found.pixels), precision, found.relative))
    arrays = axes, points, np.tile(cover, (FRAMES, 1)), *zip(*detections, strict=True)
    return Filmed(motion, *(np.array([each], np.float32) for each in arrays))


def _liveliness(motion: Motion) -> float:
    """The library is mostly walks, which need fewer pictures than they would get by chance."""
    angles = motion.poses[0, :, ANGLES]
    return float(angles.std(axis=0).sum() + np.abs(angles.mean(axis=0)).sum() / 2)


def _misaimed(crop: Crop | None, error: Array, mirrored: bool) -> Crop:
    assert crop is not None, "the camera is aimed at the body"
    up = crop.up * (1.02 + error[2]) + error[3] * crop.up[::-1] * (-1, 1)
    return Crop(crop.centre + error[:2] * np.linalg.norm(crop.up), up, mirrored)


def _arrays(filmed: Filmed) -> dict[str, Array]:
    arrays = asdict(filmed)
    return arrays.pop("motion") | arrays


def _joined(parts: list[dict[str, Array]]) -> Filmed:
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Filmed(Motion(*(arrays.pop(name) for name in Motion.__annotations__)), **arrays)
