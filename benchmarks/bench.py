"""Runs Quadrig and the baseline on the shared takes, as a user would, and scores them."""

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.figure import Figure
from benchmarks.process import Cost, run_measured, run_quadrig
from quadrig.core import cache

_HOME = ("sit", "passer", "pirouette", "roll", "steps", "dim-jumps", "table", "wander", "cartwheel")
HOME = tuple(f"home/{name}" for name in _HOME)
"""The nine takes at home whose cameras are fixed."""
_BASELINE_NEEDS = ("mediapipe==0.10.21", "scipy>=1.13,<2")
_BASELINE_PYTHONS = ((3, 11), (3, 12))  # those that this mediapipe was built for


@dataclass(frozen=True)
class Run:
    """One take, tracked once."""

    scores: dict[str, float]
    cost: Cost


@dataclass
class Bench:
    """Runs and scores takes, each named by its path in the shared data, such as `real/balance`, or by a full path."""

    data: Path
    scratch: Path
    baseline_python: Path | None  # None leaves the baseline out
    _baselines: dict[str, Run] = field(default_factory=dict)

    def track(self, take: str | Path, *flags: str) -> Run:
        """Run `quadrig track` to a BVH, and score that with `tools/score.py`."""
        bvh = self.scratch / f"{Path(take).name}.bvh"
        cost = run_quadrig("track", self.data / take, "-o", bvh, *flags)
        return Run(self.score(bvh, take), cost)

    def score(self, bvh: Path, take: str | Path, *flags: str) -> dict[str, float]:
        """`tools/score.py`'s figures for a BVH of the take."""
        truth = next((self.data / take).glob("*/joints.trc"))
        _, scores = run_measured(sys.executable, "-B", self.data / "tools" / "score.py", bvh, truth, *flags)
        return dict(json.loads(scores))

    def suite(self, set_up: str, *takes: str | Path, flags: tuple[str, ...] = ()) -> list[dict[str, float]]:
        """`tools/suite.py`'s figures for each take, then their means. It leaves `NAME-SET_UP/out.npz` in `scratch`."""
        paths, words = (self.data / take for take in takes), ("--setups", set_up, "--keep", self.scratch, "--")
        _, printed = run_measured(sys.executable, "-B", self.data / "tools/suite.py", *paths, *words, *flags)
        *rows, means = map(json.loads, printed.splitlines())
        if failed := [f"{row['take']}: {row['failed']}" for row in rows if "failed" in row]:
            sys.exit(f"The suite could not track {'; '.join(failed)}")
        return [*rows, means]

    def baseline(self, take: str, again: bool = False) -> Run | None:
        """`tools/baseline.py` on the take, cached unless `again` is set."""
        if self.baseline_python and (again or take not in self._baselines):
            cost, scores = run_measured(self.baseline_python, "-B", self.data / "tools/baseline.py", self.data / take)
            self._baselines[take] = Run(json.loads(scores.splitlines()[-1]), cost)
        return self._baselines.get(take)

    def accuracy(self, take: str, **at_most: float | None) -> list[Figure]:
        """Track a take, and return each named score with its limit and the baseline's score."""
        run, baseline = self.track(take), self.baseline(take)
        return [
            Figure(take, name, run.scores[name], limit, baseline=baseline.scores[name] if baseline else None)
            for name, limit in at_most.items()
        ]


def set_up_baseline() -> Path:
    """The interpreter of an environment for the baseline, made once in the cache."""
    folder = cache.folder() / "baseline"
    python, stamp = folder / "bin" / "python", folder / "complete"
    if not (stamp.exists() and python.exists()):
        if sys.version_info[:2] not in _BASELINE_PYTHONS:
            sys.exit("The baseline needs Python 3.11 or 3.12. Use one, or give --baseline PYTHON or --no-baseline.")
        print(f"Setting up the baseline in {folder}...", file=sys.stderr)
        run_measured(sys.executable, "-m", "venv", "--clear", folder)
        run_measured(python, "-m", "pip", "install", *_BASELINE_NEEDS)
        stamp.touch()
    return python
