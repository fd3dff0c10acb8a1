"""A synthetic studio with known truth, and doctored copies of the shared takes."""

import shutil
import struct
from dataclasses import dataclass
from itertools import islice

import av
import numpy as np
import pytest

from quadrig.body import kinematics
from quadrig.body.model import Body
from quadrig.body.proportions import from_height
from quadrig.body.skeleton import HIGH, LOW, NEUTRAL, POSE_SIZE, SPREAD
from quadrig.capture.camera import Camera
from quadrig.cues.reprojection import Reprojection


@dataclass
class Studio:
    """Four cameras around a body that sways at every joint, at 30 frames a second."""

    body: Body
    poses: np.ndarray
    cameras: tuple

    def sightings(self, attachments, noise=0.0, body=None):
        """The cue of a detector that errs by `noise` metres."""
        points = kinematics.forward(body or self.body, self.poses).points(attachments)
        normalised = np.stack([camera.to_normalised(points) for camera in self.cameras], axis=1)
        normalised += np.random.default_rng(1).normal(0, noise / 4, normalised.shape)
        return Reprojection(
            attachments, self.cameras, normalised, np.full(normalised.shape[:3], (4 / max(noise, 0.002)) ** 2)
        )

    def errors(self, poses, body=None):
        """(frames, joints) metres from the truth."""
        found, true = kinematics.forward(body or self.body, poses), kinematics.forward(self.body, self.poses)
        return np.linalg.norm(found.positions - true.positions, axis=-1)


@pytest.fixture
def studio():
    random, body = np.random.default_rng(0), from_height(1.8)
    waves = np.sin(np.arange(40)[:, None] / 30 * random.uniform(2, 5, POSE_SIZE) + random.uniform(0, 6, POSE_SIZE))
    poses = np.clip(NEUTRAL + waves * np.where(np.isinf(SPREAD), 0.3, 0.4 * SPREAD), LOW, HIGH)
    poses[:, 2] += 1
    cameras = []
    for number, angle in enumerate((0.4, 2.0, 3.5, 5.2)):
        inwards = -np.array([np.cos(angle), np.sin(angle), 0])
        rotation = np.array([np.cross(inwards, (0, 0, 1)), (0, 0, -1), inwards])
        matrix = np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]])
        cameras.append(Camera(f"cam{number}", (640, 480), matrix, np.zeros(5), rotation, np.array([0, 1.0, 4.0])))
    return Studio(body, poses, tuple(cameras))


@pytest.fixture
def doctored(shared, tmp_path):
    """Copies a shared take's frames from `first`, each through `edit(view, frame, rgb)`; the truth stays behind."""

    def copy(take, frames, edit=lambda view, frame, rgb: rgb, rate=None, first=0):
        folder = tmp_path / "doctored"
        (folder / "videos").mkdir(parents=True)
        shutil.copy(shared / take / "calibration.toml", folder)
        for view, path in enumerate(sorted((shared / take / "videos").iterdir())):
            with av.open(str(path)) as source, av.open(str(folder / "videos" / path.name), "w") as target:
                original = source.streams.video[0]
                options = {"crf": "14", "preset": "ultrafast"}
                stream = target.add_stream("libx264", rate or original.average_rate, options=options)
                stream.width, stream.height = original.width, original.height
                for frame, picture in enumerate(islice(source.decode(original), first, first + frames)):
                    rgb = np.ascontiguousarray(edit(view, frame, picture.to_ndarray(format="rgb24")))
                    target.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, format="rgb24")))
                target.mux(stream.encode())
        return folder

    return copy


@pytest.fixture
def limb_errors(shared):
    """(frames, 12) millimetres from a result's limb joints to a shared take's truth."""
    from quadrig.formats.motion.trc import joints_of, read_trc

    def measure(result, take):
        found, true = joints_of(result.motion), read_trc(next((shared / take).glob("*/joints.trc")))
        names = [
            side + part for side in ("Left", "Right") for part in ["Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot"]
        ]
        a, b = (
            points.positions[: len(found.times), [points.names.index(n) for n in names]] for points in (found, true)
        )
        return np.linalg.norm(a - b, axis=-1) * 1000

    return measure


@pytest.fixture
def c3d_bytes():
    """An integer C3D of positions in mm, whose header may be made to disagree with its parameters."""

    def record(group, name, body):
        return struct.pack("<bb", len(name), group) + name.encode() + struct.pack("<h", len(body) + 3) + body + b"\0"

    def make(
        positions, names=(), extra=(), frames=None, header_points=None, header_scale=1.0, header_rate=50.0, scale=1.0
    ):
        count, labels = positions.shape[1], "".join(name.ljust(12) for name in names).encode()
        section = b"\1\x50\2\x54" + record(-1, "POINT", b"") + record(1, "USED", struct.pack("<bbh", 2, 0, count))
        for name, value in (("SCALE", scale), ("RATE", 50.0), *extra):
            section += record(1, name, struct.pack("<bbf", 4, 0, value))
        section += record(1, "LABELS", struct.pack("<bbBB", -1, 2, 12, len(names)) + labels)
        counts = (header_points or count, 0, 1, frames or len(positions), 0)
        header = struct.pack("<BB5Hf2Hf", 2, 0x50, *counts, header_scale, 4, 0, header_rate)
        data = np.pad(np.rint(positions), ((0, 0), (0, 0), (0, 1))).astype("<i2").tobytes()
        return header.ljust(512, b"\0") + section.ljust(1024, b"\0") + data + bytes(-len(data) % 512)

    return make
