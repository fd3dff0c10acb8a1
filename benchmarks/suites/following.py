"""Staying on one person in one video: the 2D tracks against rendered truth, and on real videos that have none.

The tracker's thresholds were chosen with these videos in view.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from quadrig.core.progress import silent
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.formats.motion.trc import read_trc
from quadrig.formats.take.folder import read_take
from quadrig.methods.markerless.shot import track_shot
from quadrig.settings import Settings

_JOINTS = [side + joint for joint in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot") for side in ("Left", "Right")]
_TRUSTED, _WRONG = 0.04, 0.15  # metres: a keypoint's stated error, and its true one


def measure(bench: Bench) -> Iterator[Figure]:
    for name in ("home/passer", "home/roll", "home/cartwheel", "home/table"):
        track = _tracked(bench.data / name / "videos/cam1.mp4")
        yield Figure(f"{name}, cam1", "held_pct", 100 * track.seen.mean())
        yield Figure(f"{name}, cam1", "trusted_wrong_pct", 100 * _trusted_and_wrong(bench.data / name, track))
    track = _tracked(bench.data / "real/single/backflip.mp4")
    hips = track.pixels[track.seen][:, keypoints.HIPS].mean(axis=1)
    yield Figure("real/single/backflip", "held_pct", 100 * track.seen.mean())
    # The passers-by are never within 400 px of him, so taking one would show as a leap.
    yield Figure("real/single/backflip", "longest_step_px", np.linalg.norm(np.diff(hips, axis=0), axis=1).max(), 200)
    yield Figure(
        "real/single/one-by-one", "people", len(quadrig.people(bench.data / "real/single/one-by-one.mp4")), 6, 6
    )


def _tracked(video: Path) -> ViewTrack:
    take = read_take(video)
    return track_shot(take, Settings(), take.times, silent).tracks[0]


def _trusted_and_wrong(folder: Path, track: ViewTrack) -> float:
    """The share of the limbs' keypoints that claim to be close, and are far from their joint on either side."""
    (camera,), truth = read_take(folder, ("cam1",)).cameras, read_trc(folder / "truth/joints.trc")
    joints = truth.positions[: len(track.seen), [truth.names.index(name) for name in _JOINTS]]
    scale = camera.focal / camera.to_camera(joints)[..., 2]
    sides = (track.pixels[:, order] for order in (keypoints.MAIN, keypoints.TWINS[keypoints.MAIN]))
    errors = np.min([np.linalg.norm(each - camera.project(joints), axis=-1) for each in sides], axis=0) / scale
    return float(((track.precision[:, keypoints.MAIN] * (_TRUSTED * scale) ** 2 > 1) & (errors > _WRONG)).mean())
