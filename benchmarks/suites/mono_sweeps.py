"""Li and Kulić's figures 5 and 8: the published filter's error against its particles, and against the edges' weight.

Each point is measured as the `mono` suite measures the published filter on `mono-teapot`.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench
from benchmarks.chart import line_chart
from benchmarks.figure import Figure
from benchmarks.suites.mono import TEAPOT, PublishedTrial
from benchmarks.upper_body_takes import mean_mm

_IMAGES = Path(__file__).resolve().parents[2] / "docs/images"
_PARTICLES, _EDGE_WEIGHTS = (10, 30, 100, 300, 1000, 3000), (0.1, 0.3, 0.5, 0.7, 0.9)


def measure(bench: Bench) -> Iterator[Figure]:
    trial = PublishedTrial(bench.data / TEAPOT)
    for name, label, values, runs in (
        ("particles", "particles", _PARTICLES, (trial.runs(particles=count) for count in _PARTICLES)),
        ("edge-weight", "weight of edges against skin", _EDGE_WEIGHTS, (trial.runs(None, w) for w in _EDGE_WEIGHTS)),
    ):
        errors = np.array([mean_mm(found, trial.true) for found in runs])
        chart = line_chart(np.array(values), {"as published": errors}, label, "mean joint error, mm")
        (_IMAGES / f"mono-{name}.svg").write_text(chart)
        yield from (Figure(f"{name} {value}", "mean_mm", error) for value, error in zip(values, errors, strict=True))
