"""Hand-held cameras: the motion, the camera's path, and what following it costs.

Takes are given the height alone. The cost is the whole command's CPU time less that with `--no-moving-cameras`.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.process import run_quadrig
from quadrig.calibration.moving.noticing import judge_background
from quadrig.calibration.moving.performer_mask import PerformerMask
from quadrig.formats.cameras.calibration import read_calibration
from quadrig.formats.take.folder import read_take
from quadrig.result import Result

_TARGETS = {"one": 140, "loose-two": 60}  # millimetres


def measure(bench: Bench) -> Iterator[Figure]:
    for take in (bench.data / "home/pan", bench.data / "home/orbit"):
        for set_up, target in _TARGETS.items():
            subject = f"{take.name}, {set_up}"
            yield Figure(subject, "world_mm", bench.suite(set_up, f"home/{take.name}")[0]["world_mm"], target)
            yield from _path(subject, quadrig.load(bench.scratch / f"{take.name}-{set_up}/out.npz"), take / "truth")
    video, output = bench.data / "home/orbit/videos/cam1.mp4", bench.scratch / "orbit.bvh"
    followed, held = (run_quadrig("track", video, "-o", output, *flags) for flags in ((), ("--no-moving-cameras",)))
    yield Figure("orbit", "cpu_s_per_s", (followed.cpu_s - held.cpu_s) / read_take(video).times[-1])
    yield Figure("lab-squat, fixed", "cpu_s_per_s", _check_cost(bench.data / "real/lab-squat"))


def _path(subject: str, result: Result, truth: Path) -> Iterator[Figure]:
    """The worst errors of the first camera's poses relative to its first, and that of its focal length."""
    camera, times, poses = result.cameras[0], result.motion.times, np.load(truth / "cam1-path.npz")
    positions = -np.einsum("fji,fj->fi", poses["rotation"], poses["translation"])
    true = read_calibration(truth / "calibration.toml")[0].moving_through(times, poses["rotation"], positions)
    assert camera.path and true.path
    (turns, places), (true_turns, true_places) = camera.path.at(times), true.path.at(times)
    cosines = (np.einsum("fij,fij->f", turns, true_turns) - 1) / 2
    yield Figure(subject, "turn_deg", np.degrees(np.arccos(cosines.min())))
    yield Figure(subject, "position_mm", 1000 * np.linalg.norm(places - true_places, axis=1).max())
    yield Figure(subject, "focal_pct", 100 * abs(camera.focal / true.focal - 1))


def _check_cost(folder: Path) -> float:
    """CPU seconds for each second of video, to find that a camera stands still once it has been decoded."""
    take = read_take(folder)
    (view,), end = take.views, float(take.times[-1])
    assert view.video
    view.thumbnails.between(view.video, 0, end)
    start = time.process_time()
    judge_background(view, end, PerformerMask(np.zeros(0), np.zeros((0, 1, 1, 2)), view.camera.size))
    return (time.process_time() - start) / end
