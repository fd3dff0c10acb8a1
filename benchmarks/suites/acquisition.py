"""Model acquisition: the paper's own test, then voxels of known bodies, then key frames of rendered takes."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import known_bodies
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.process import run_measured
from quadrig.body import kinematics
from quadrig.body.skeleton import INDEX, SIDES
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.hull.acquisition import acquire, acquire_from_hulls
from quadrig.pipeline.foreground_sources import open_foregrounds

_HEIGHTS = {"grey-8cam": 1.78, "walk": 1.80, "jog": 1.88, "box": 1.66}  # metres
_JOINTS = [side + part for side in SIDES for part in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")]


def measure(bench: Bench) -> Iterator[Figure]:
    yield from as_published(bench.data / "takes" / "grey-8cam")
    times = np.arange(20) * 0.4
    for seed, shape_name in enumerate(known_bodies.SHAPES):
        body, poses = known_bodies.body_of(shape_name), known_bodies.exercises(times, seed)
        acquired = acquire_from_hulls([known_bodies.voxelise(body, pose) for pose in poses], times)
        errors = known_bodies.angle_errors(acquired.poses, poses[acquired.frames])
        yield Figure(shape_name, "key_frames", len(errors))
        yield Figure(shape_name, "angle_mean_deg", float(errors.mean()), 5)
        yield Figure(shape_name, "angle_median_deg", float(np.median(errors)), 2)
    for take, height in _HEIGHTS.items():
        cost, output = run_measured(sys.executable, "-m", __name__, bench.data / "takes" / take)
        found, judged = json.loads(output), take == "grey-8cam"
        yield Figure(take, "height_error_mm", 1000 * abs(found["height"] - height), 30 if judged else None)
        yield Figure(take, "key_frames", found["frames"])
        yield Figure(take, "key_frame_mean_mm", found["mean_mm"], 35 if judged else None)
        yield Figure(take, "wall_s", cost.wall_s, 60)
        yield Figure(take, "cpu_s", cost.cpu_s)
        yield Figure(take, "peak_mb", cost.peak_mb, 2000)


def as_published(folder: Path) -> Iterator[Figure]:
    """Section 5.1: acquire from footage, voxelise that model in its key poses, acquire again, and compare angles."""
    take = read_take(folder)
    first = acquire(take, open_foregrounds(take), as_published=True)
    hulls = [known_bodies.voxelise(first.body, pose) for pose in first.poses]
    second = acquire_from_hulls(hulls, take.times[first.frames], as_published=True)
    errors = known_bodies.angle_errors(second.poses, first.poses[second.frames])
    yield Figure("as published", "key_frames", len(errors))
    yield Figure("as published", "angle_mean_deg", float(errors.mean()), 6.9)
    yield Figure("as published", "angle_median_deg", float(np.median(errors)), 2.1)


def _score(folder: Path) -> dict[str, float]:
    take, truth = read_take(folder), read_trc(folder / "truth" / "joints.trc")
    acquired = acquire(take, open_foregrounds(take))
    found = kinematics.forward(acquired.body, acquired.poses).positions[:, [INDEX[name] for name in _JOINTS]]
    true = truth.positions[acquired.frames][:, [truth.names.index(name) for name in _JOINTS]]
    mean = 1000 * float(np.linalg.norm(found - true, axis=-1).mean())
    return {"height": acquired.body.height, "frames": len(found), "mean_mm": mean}


if __name__ == "__main__":  # a process of its own, so that its memory can be measured
    print(json.dumps(_score(Path(sys.argv[1]))))
