"""A video's frame times, frame rate and missing stretches, from its packets' timestamps."""

import numpy as np

from quadrig.capture.packets import Listing
from quadrig.core.arrays import Array

_DEFAULT_RATE = 25.0  # FFmpeg's own, for a file that gives none
_MAX_JITTER = 0.1  # frames; a rate is constant if its timestamps are this close to evenly spaced
_MAX_SHORTFALL = 2.5  # frames by which a whole file may fall short of its header
_REORDERED = 4  # frames that may be stored ahead of earlier ones
_MIN_GAP = 5  # frames missing in a row; a busy phone drops fewer
_MIN_DROPOUT = 0.5  # seconds


def of(listing: Listing) -> tuple[Array, float, float, set[float]]:
    """The `times`, `fps`, `cut_off` and `faults` of a scanned `Video`."""
    stated, tick = listing.stated_rates, listing.tick
    if len(listing.stamps) == listing.count:
        times = (np.sort(listing.stamps) - min(listing.stamps)) * tick
    else:
        times = np.arange(listing.count) / (stated or [_DEFAULT_RATE])[0]
    fps = _rate(times, stated, tick)
    cut_off = listing.shortfall if listing.shortfall * fps > _MAX_SHORTFALL else 0.0
    if cut_off and len(times) > _REORDERED + 1:  # the last frames have gaps, where those stored after them are gone
        fps = _rate(times[:-_REORDERED], stated, tick)
    fps, faults = _rate_with_gaps(times, stated, tick) or (fps, set())
    return times, fps, cut_off, faults


def _rate(times: Array, stated: list[float], tick: float) -> float:
    """The rate that the file states if its timestamps confirm it, so that 59.94 stays exact; else their mean."""
    for rate in stated:
        if np.abs(times - np.arange(len(times)) / rate).max() <= max(_MAX_JITTER / rate, min(tick, 0.5 / rate)):
            return rate
    steps = np.diff(times)
    if times[-1] <= 0:
        return _DEFAULT_RATE
    # While a live camera has dropped out there are no frames, which says nothing of its rate.
    usual = steps[steps <= max(_MIN_DROPOUT, _MIN_GAP * np.median(steps))]
    return float(len(steps) / times[-1] if len(usual) == len(steps) or not usual.any() else 1 / usual.mean())


def _rate_with_gaps(times: Array, stated: list[float], tick: float) -> tuple[float, set[float]] | None:
    """The stated rate and the ends of each gap, if the frames follow that rate apart from missing stretches."""
    for rate in stated:
        numbers = np.rint(times * rate)
        steps = np.diff(numbers)
        gaps = np.flatnonzero(steps > _MIN_GAP)
        even = np.abs(times - numbers / rate).max() <= max(tick, _MAX_JITTER / rate)
        if len(gaps) and np.median(steps) == 1 and even:
            return rate, {*(times[gaps] + 1 / rate).tolist(), *(times[gaps + 1] - 1 / rate).tolist()}
    return None
