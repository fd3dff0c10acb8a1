"""Voxels made from known bodies, for the test of model acquisition in Sundaresan and Chellappa's section 5.1."""

from dataclasses import replace

import numpy as np

from quadrig.body import kinematics, pose, proportions
from quadrig.body.model import SEGMENT_FRAMES, Body
from quadrig.body.skeleton import ANGLES, DOF_INDEX, HIGH, JOINTS, LOW, NEUTRAL, SIDES, SPREAD, part_of
from quadrig.body.superquadric import profile
from quadrig.core.arrays import Array
from quadrig.hull.shape import ShapeParameters
from quadrig.hull.voxels import Hull

# Height in metres, the girth of trunk and of limbs relative to the typical, and unusual proportions.
SHAPES: dict[str, tuple[float, float, float, dict[str, float]]] = {
    "average": (1.75, 1.0, 1.0, {}),
    "tall, long legs": (1.92, 0.88, 0.9, {"thigh": 1.07, "shin": 1.05, "spine": 0.94, "forearm": 1.06}),
    "short, heavy": (1.58, 1.28, 1.15, {"thigh": 0.93, "spine": 1.06, "hip width": 1.12, "upper arm": 0.95}),
    "broad, long arms": (1.80, 1.1, 1.12, {"shoulder width": 1.14, "upper arm": 1.08, "shin": 0.94}),
}
_MAJOR = {"Arm": ("raise", "forward", "twist"), "ForeArm": ("bend",), "UpLeg": ("forward", "out", "twist"),
          "Leg": ("bend",), "Foot": ("point",)}  # fmt: skip
MAJOR_ANGLES = [3, 4, 5, *(DOF_INDEX["Neck", name] for name in ("bend", "lean", "twist"))] + [
    DOF_INDEX[side + joint, name] for side in SIDES for joint, names in _MAJOR.items() for name in names
]
"""The 24 degrees of freedom that are scored: root rotation, neck, shoulders, elbows, hips, knees and ankles."""
# Degrees: the mean and the amplitude of each joint's swing in the range-of-motion exercise.
_EXERCISE = {
    ("Arm", "raise"): (-10, 40), ("Arm", "forward"): (20, 30), ("Arm", "twist"): (20, 35),
    ("ForeArm", "bend"): (45, 35), ("UpLeg", "forward"): (18, 25), ("UpLeg", "out"): (16, 9), ("Leg", "bend"): (35, 30),
}  # fmt: skip
_TRUNK = np.array([part_of(name) in ("Hips", "Spine", "Spine1", "Spine2") for name in JOINTS])


def body_of(shape_name: str) -> Body:
    """One of `SHAPES`."""
    height, trunk, limbs, unusual = SHAPES[shape_name]
    measures = np.array([unusual.get(name, 1.0) for name in proportions.MEASURES])
    bones = proportions.from_proportions(measures * height / (proportions.STATURE @ measures))
    body = ShapeParameters.typical(height).with_bones_of(bones).body
    girths = np.where(_TRUNK, trunk, limbs)[:, None] ** np.array([1, 1, 0, 0, 0])
    return replace(body, shapes=body.shapes * girths)


def exercises(times: Array, seed: int = 0) -> Array:
    """(frames, POSE_SIZE) a performer who turns slowly and swings every joint."""
    random = np.random.default_rng(seed)
    centre, amplitude = NEUTRAL.copy(), np.full(len(NEUTRAL), 0.15)
    centre[2], amplitude[ANGLES] = 1.0, 0.6 * SPREAD[ANGLES]
    for side in SIDES:
        for (joint, name), degrees in _EXERCISE.items():
            centre[DOF_INDEX[side + joint, name]], amplitude[DOF_INDEX[side + joint, name]] = np.radians(degrees)
    waves = np.sin(times[:, None] * random.uniform(1, 3, len(centre)) + random.uniform(0, 2 * np.pi, len(centre)))
    root_rotations = np.zeros(waves.shape)
    root_rotations[:, 5] = random.uniform(0, 2 * np.pi) + 0.5 * times
    return pose.advance(np.clip(centre + amplitude * waves, LOW, HIGH), root_rotations)


def voxelise(body: Body, body_pose: Array, size: float = 0.02) -> Hull:
    """The voxels whose centres are inside the posed body; `size` is their side in metres."""
    posed, cells = kinematics.forward(body, body_pose[None]), []
    for joint, shape in enumerate(body.shapes):
        rotation = posed.rotations[0, joint]
        centre, axes = posed.positions[0, joint] + rotation @ body.centres[joint], rotation @ SEGMENT_FRAMES[joint]
        half_extent = np.abs(axes) @ (shape[:3] * (1.2, 1.2, 0.5))
        box = tuple(
            slice(int(a // size), int(b // size) + 2)
            for a, b in zip(centre - half_extent, centre + half_extent, strict=True)
        )
        grid = np.mgrid[box].reshape(3, -1).T
        x, y, z = ((grid * size - centre) @ axes / shape[:3]).T
        cells.append(grid[np.hypot(x, y) < profile(shape, np.clip(z + 0.5, 0, 1))])
    return Hull(np.unique(np.vstack(cells), axis=0) * size, size)


def angle_errors(found: Array, true: Array) -> Array:
    """(frames, 24) absolute errors of `MAJOR_ANGLES`, in degrees."""
    return np.degrees(np.abs(pose.difference(found, true)[:, MAJOR_ANGLES]))
