"""Time and memory of whole commands, with the compiled code cached.

Each figure is the median of three runs, and the runs that a ratio compares alternate.
"""

from collections.abc import Iterator
from statistics import median

from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.process import run_quadrig
from quadrig.capture.footage import open_video

TAKE, _STUDIO, _ONE_VIDEO = "real/balance", "takes/box", "real/lab-squat/videos/phone.mp4"
_REPEATS = 3


def measure(bench: Bench) -> Iterator[Figure]:
    yield from _against_baseline(bench)
    yield from _best_against_standard(bench)
    yield from _one_video(bench)


def _against_baseline(bench: Bench) -> Iterator[Figure]:
    yield Figure(TAKE, "mean_mm", bench.track(TAKE).scores["mean_mm"])  # this run compiles, and fetches the models
    repeats = [(bench.track(TAKE).cost, bench.baseline(TAKE, again=True)) for _ in range(_REPEATS)]
    costs, baselines = [cost for cost, _ in repeats], [baseline for _, baseline in repeats if baseline]
    for name, limit in (("wall_s", None), ("cpu_s", None), ("peak_mb", 1500)):
        theirs = median(getattr(each.cost, name) for each in baselines) if baselines else None
        yield Figure(TAKE, name, median(getattr(cost, name) for cost in costs), limit, baseline=theirs)
    if baselines:
        # The baseline's own clock leaves out its start-up, while Quadrig's time is the whole process's.
        ratio = median(each.scores["seconds"] for each in baselines) / median(cost.wall_s for cost in costs)
        yield Figure(TAKE, "times as fast", ratio, at_least=5)


def _best_against_standard(bench: Bench) -> Iterator[Figure]:
    subject, flag = f"{_STUDIO}, best", "--quality=best"
    yield Figure(subject, "mean_mm", bench.track(_STUDIO, flag).scores["mean_mm"])  # this run compiles
    repeats = [(bench.track(_STUDIO, flag).cost, bench.track(_STUDIO).cost) for _ in range(_REPEATS)]
    best, standard = (median(cost.wall_s for cost in costs) for costs in zip(*repeats, strict=True))
    yield Figure(subject, "wall_s", best)
    yield Figure(subject, "wall / standard's", best / standard, 2)


def _one_video(bench: Bench) -> Iterator[Figure]:
    video, output = bench.data / _ONE_VIDEO, bench.scratch / "one.bvh"
    _, *costs = (run_quadrig("track", video, "-o", output) for _ in range(1 + _REPEATS))
    yield Figure("real/lab-squat", "wall_s", median(cost.wall_s for cost in costs), open_video(video).times[-1])
