"""Self-calibration at home and on real footage: the motion, the tilt, the stated uncertainty, and the time.

The height is given, except for `gestures-4cam`, and each take is scored after one turn and shift. Each of `_errors` is
divided by its stated standard deviation, and the root mean square is taken. The usual bone lengths were measured on
these takes and six others.
"""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import numpy as np

import quadrig
from benchmarks.bench import HOME, Bench
from benchmarks.figure import Figure
from benchmarks.process import run_quadrig
from benchmarks.suites.home import lost_pct
from quadrig.calibration.performer.observations import MultiViewTrack
from quadrig.calibration.performer.similarity import Similarity
from quadrig.formats.take.folder import read_take
from quadrig.result import Result

_SET_UPS = {"loose": (26, 45), "loose-two": (32, 55)}  # millimetres: the mean, and the worst take
_PAIRS = (("cam01", "cam02"), ("cam01", "cam03"), ("cam02", "cam04"))


def measure(bench: Bench) -> Iterator[Figure]:
    for part in (_home, _real, _time):
        yield from part(bench)


def _home(bench: Bench) -> Iterator[Figure]:
    takes, ratios = [bench.data / take for take in HOME], []
    for set_up, (mean, worst) in _SET_UPS.items():
        *rows, means = bench.suite(set_up, *HOME)
        yield Figure(set_up, "world_mm", means["world_mm"], mean)
        yield Figure(set_up, "worst_take_mm", max(row["world_mm"] for row in rows), worst)
        yield Figure(set_up, "silent_pct", means["silent_pct"], 1)
        ratios += [_errors(quadrig.load(bench.scratch / f"{take.name}-{set_up}/out.npz"), take) for take in takes]
    errors, stated = np.swapaxes(ratios, 0, 1)
    yield Figure("both", "worst_tilt_deg", np.degrees(errors[:, 0].max()))
    for name, ratio in zip(("tilt", "scale", "joints"), np.sqrt(((errors / stated) ** 2).mean(axis=0)), strict=True):
        yield Figure("both", f"{name}_over_stated", ratio, 1.5)


def _real(bench: Bench) -> Iterator[Figure]:
    balance = bench.data / "real/balance"
    for pair in _PAIRS:
        result, subject = quadrig.track(_bare(bench, balance), height=1.72, cameras=pair), f"balance, {'+'.join(pair)}"
        scores = quadrig.evaluate(result, balance / "reference/joints.trc", align="heading")
        yield Figure(subject, "mean_mm", scores["mean_mm"], 50)
        yield Figure(subject, "tilt_deg", np.degrees(_errors(result, balance)[0][0]), 2)
    result = quadrig.track(_bare(bench, bench.data / "real/gestures-4cam"))
    yield Figure("gestures-4cam", "lost_pct", lost_pct(result), 5)


def _time(bench: Bench) -> Iterator[Figure]:
    take = bench.data / "home/wander"
    flags = "--height", (take / "truth/height.txt").read_text().strip(), "-o", bench.scratch / "wander.bvh"
    costs = [[run_quadrig("track", each, *flags) for each in (_bare(bench, take), take)] for _ in range(3)]
    yield Figure("wander", "cpu_over_calibrated", median(loose.cpu_s / given.cpu_s for loose, given in costs), 1.7)
    yield Figure("wander", "wall_over_calibrated", median(loose.wall_s / given.wall_s for loose, given in costs), 1.7)


def _bare(bench: Bench, take: Path) -> Path:
    """A fresh copy of the take's videos alone."""
    copy = bench.scratch / "bare"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(take / "videos", copy, copy_function=shutil.copyfile).chmod(0o755)
    return copy


def _errors(result: Result, take: Path) -> tuple[Sequence[float], Sequence[float]]:
    """The tilt, scale and rest by which the take's true cameras would move the joints; and their stated uncertainty."""
    true = read_take(take, tuple(camera.name for camera in result.cameras)).cameras
    joints, stated = result.motion.world()[0].reshape(-1, 3), result.uncertainty
    assert stated is not None
    pixels = np.array([camera.project(joints) for camera in result.cameras])
    placed = MultiViewTrack(pixels, weights := np.ones(pixels.shape[:2])).points(true, weights)
    fit = Similarity.fitted(joints, placed)
    rest = float(np.sqrt(((fit.points(joints) - placed) ** 2).sum(axis=1).mean()))
    return (np.arccos(min(fit.rotation[2, 2], 1)), abs(fit.scale - 1), rest), (
        stated.tilt,
        stated.scale,
        stated.distortion,
    )
