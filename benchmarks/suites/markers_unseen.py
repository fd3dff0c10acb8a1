"""The marker method on rendered takes that it was not tuned on, with nothing given: accuracy and doubts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import quadrig
from benchmarks.bench import Bench
from benchmarks.figure import Figure
from benchmarks.marker_takes import unseen_takes
from quadrig.body.skeleton import INDEX
from quadrig.core.arrays import Array
from quadrig.formats.motion.trc import read_trc
from quadrig.pipeline.clip_fit import LIMB_JOINTS

_WRONG_MM = 100  # a frame is wrong if any of its limb joints is further out
_PAPER_MM = 59.88  # Canton-Ferrer et al., table 1, on synthetic detections


def measure(bench: Bench) -> Iterator[Figure]:
    takes = unseen_takes(bench.data)
    errors, doubted = zip(*(track(take) for take in takes), strict=True)
    yield from (Figure(take.name, "mean_mm", each.mean()) for take, each in zip(takes, errors, strict=True))
    yield Figure("the six", "mean_mm", float(np.mean([each.mean() for each in errors])), 11)
    yield Figure("the six", "worst_frame_mm", max(each.mean(axis=1).max() for each in errors), 30)
    wrong, flagged = np.concatenate(errors).max(axis=1) > _WRONG_MM, np.concatenate(doubted)
    yield Figure("the six", "wrong frames", wrong.sum())
    yield Figure("the six", "of those, undoubted", (wrong & ~flagged).sum(), 0)
    yield Figure("the six", "doubted_pct", 100 * flagged.mean())
    published = np.mean([track(take, as_published=True)[0].mean() for take in takes])
    yield Figure("the six, as published", "mean_mm", float(published), _PAPER_MM)


def track(take: Path, as_published: bool = False) -> tuple[Array, Array]:
    """(frames, limb joints) millimetres from the truth, and (frames,) whether each is in a doubt."""
    result, true = quadrig.track(take, method="markers", as_published=as_published), read_trc(take / "truth/joints.trc")
    found = result.motion.world()[0][:, [INDEX[name] for name in LIMB_JOINTS]]
    doubted = np.zeros(len(found), bool)
    for doubt in result.doubts():
        doubted[doubt.first : doubt.last + 1] = True
    return 1000 * np.linalg.norm(
        found - true.positions[:, [true.names.index(n) for n in LIMB_JOINTS]], axis=-1
    ), doubted
