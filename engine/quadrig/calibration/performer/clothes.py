"""Match people across views by their clothes. Motion alone cannot: two people who walk move much alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quadrig.detectors.appearance import difference
from quadrig.detectors.view_track import ViewTrack

_UNLIKE = 0.4  # one person differs less than this between two cameras, as a rule
_CLOSER = 0.65  # of the first person's difference, for someone else to be preferred
_GAIN = 1.5  # the most by which two cameras' exposure and white balance are taken to differ


def strangers(tracks: Sequence[ViewTrack], someone_else: Callable[[int], ViewTrack]) -> list[int]:
    """The views whose person is dressed unlike another view's, while `someone_else` in them is dressed alike."""
    if not all(track.looks for track in tracks):
        return []
    firsts = np.array([[_unlike(one, other) for other in tracks] for one in tracks])
    seconds: dict[int, ViewTrack] = {}
    for anchor in np.argsort(firsts.sum(axis=1).round(2), kind="stable"):
        found = []
        for view in np.flatnonzero(firsts[anchor] > _UNLIKE).tolist():
            second = seconds[view] = seconds.get(view) or someone_else(view)
            limit = min(_UNLIKE, _CLOSER * firsts[anchor, view])
            if second.looks and _unlike(tracks[anchor], second) < limit:
                found.append(view)
        if found or firsts[anchor].max() <= _UNLIKE:
            return found
    return []


def _unlike(own: ViewTrack, other: ViewTrack) -> float:
    """Their difference, as if one camera had filmed both."""
    means = (np.mean([look.colours for look in each.looks], axis=(0, 1)) + 0.01 for each in (own, other))
    gain = np.clip(next(means) / next(means), 1 / _GAIN, _GAIN)
    exposed = [replace(one, colours=one.colours * gain, surroundings=one.surroundings * gain) for one in other.looks]
    return difference(own.looks, exposed)
