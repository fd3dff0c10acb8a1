"""Notice mirrored views with no calibration. In a mirror the detector takes left for right.

Two views are compared by the epipolar geometry that fits them best, with sides as detected and with sides exchanged.
Half a stride later a walker's sides are exchanged too, so where the views may be out of step every lag is tried.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from quadrig.capture.as_filmed import with_flipped
from quadrig.capture.take import Take
from quadrig.core.arrays import Array
from quadrig.detectors import keypoints
from quadrig.detectors.view_track import ViewTrack
from quadrig.settings import NO_CAMERAS

_INSTANTS, _MIN_POINTS = 30, 72
_REACH, _STEP, _FINE_STEPS, _REFINED = 15.0, 0.1, 5, 3  # seconds of lag each way, and between those tried; the best few
_MAX_GAP = 0.25  # seconds that a keypoint is interpolated over
_PARTNERS = 3  # later views that each is compared with
_ROUNDS = 4  # of reweighting
_CLEAR, _CLEAR_AT_ZERO = 0.75, 1.1  # ratios of costs; a fit at no lag at all is hardly chance, and needs no margin
_FITS, _EXPLAINED = 0.6, 0.3  # costs: of two views of one person, and the least that exchanging sides must remove
_WORST = 30.0  # standard deviations; no error counts for more
_PLAIN = np.arange(len(keypoints.MAIN))
_SWAPPED = _PLAIN ^ 1  # `MAIN` lists left, then right


def with_mirrors_flipped(take: Take, views: Sequence[int]) -> Take:
    """The take with those views flipped, and a note that says how to overrule that."""
    names = [take.cameras[view].name for view in views]
    note = (
        f"{', '.join(names)}: the picture is a mirror image, as in a selfie, so it was flipped. "
        f"If that is wrong, name the mirrored cameras with --mirrored, or give it `{NO_CAMERAS}`."
    )
    return with_flipped(take, names, note)


def mirrored_views(times: Sequence[Array], tracks: Sequence[ViewTrack], in_step: bool) -> list[int]:
    """The views that are mirror images of most others; with as many each way, of the first.

    Each track has its own `times` in seconds, which share a zero only if they are `in_step`.
    """
    votes = np.zeros((len(tracks), len(tracks)))
    for first, second in combinations(range(len(tracks)), 2):
        if second - first <= _PARTNERS:
            ours, theirs = ((times[view][tracks[view].seen], tracks[view]) for view in (first, second))
            votes[first, second] = votes[second, first] = _vote(ours, theirs, in_step)
    if not (votes < 0).any():
        return []
    sides = np.linalg.eigh(votes)[1][:, -1].round(6)
    known = np.flatnonzero(sides)
    usual = np.sign(np.sign(sides).sum()) or np.sign(sides[known[0]])
    # A view that clearly matches even one of the usual kind is no mirror image: the detector erred in some other view.
    return [int(v) for v in known if sides[v] * usual < 0 and votes[v, sides * usual > 0].max() <= 0 > votes[v].min()]


def _vote(first: tuple[Array, ViewTrack], second: tuple[Array, ViewTrack], in_step: bool) -> int:
    """1 if the views clearly have the same handedness, -1 if they clearly have not, and else 0."""
    if min(len(first[0]), len(second[0])) < 2:
        return 0
    instants = first[0][_varied(first[1].pixels[first[1].seen][:, keypoints.MAIN])]

    def costs(order: Array, lags: Array) -> Array:
        ours, our_variance = _at(*first, np.tile(instants, (len(lags), 1)))
        theirs, their_variance = _at(*second, instants + lags[:, None])
        return _epipolar_costs(ours, theirs[:, :, order], our_variance, their_variance[:, :, order])

    reach = 0.0 if in_step else min(_REACH, max(np.ptp(first[0]), np.ptp(second[0])))
    plain, swapped = (_best_lag(partial(costs, order), reach) for order in (_PLAIN, _SWAPPED))
    for vote, (cost, lag), (other, other_lag) in ((1, plain, swapped), (-1, swapped, plain)):
        only_one_at_zero = abs(lag) < _STEP / 2 < abs(other_lag)
        if cost < other * (_CLEAR_AT_ZERO if only_one_at_zero else _CLEAR):
            # In a symmetrical pose the detector's bias may favour either. Exchanged sides must explain real motion.
            explains = cost < _FITS and costs(_PLAIN, np.array([lag]))[0] > max(2 * cost, cost + _EXPLAINED)
            # Views that fit best as they are and in step are no mirror images, whatever a shorter overlap allows.
            in_step_as_is = abs(other_lag) < _STEP / 2 < abs(lag)
            return vote if vote > 0 or (explains and not in_step_as_is) else 0
    return 0


def _best_lag(costs: Callable[[Array], Array], reach: float) -> tuple[float, float]:
    """The least of the `costs` of lags up to `reach` seconds each way, and its lag."""
    lags = np.arange(-round(reach / _STEP), round(reach / _STEP) + 1) * _STEP
    if len(lags) > 1:
        lags = np.add.outer(lags[np.argsort(costs(lags))[:_REFINED]], np.linspace(-_STEP, _STEP, 2 * _FINE_STEPS + 1))
    found = costs(lags.ravel())
    return float(found.min()), float(lags.ravel()[found.argmin()])


def _varied(pixels: Array) -> Array:
    """The frames that differ most from each other. Any epipolar geometry fits one pose, however long it is held."""
    flat = pixels.reshape(len(pixels), -1)
    chosen, gaps = [0], np.full(len(flat), np.inf)
    for _ in range(min(_INSTANTS, len(flat)) - 1):
        gaps = np.minimum(gaps, np.abs(flat - flat[chosen[-1]]).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _at(times: Array, track: ViewTrack, wanted: Array) -> tuple[Array, Array]:
    """The main keypoints (..., points, 2) of the frames seen, and their variances, which are infinite in gaps."""
    pixels, precision = (array[track.seen][:, keypoints.MAIN] for array in (track.pixels, track.precision))
    places = np.interp(wanted, times, np.arange(len(times))).round(3)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    between = pixels[before] + (pixels[after] - pixels[before]) * (places - before)[..., None, None]
    there = (times[after] - times[before] < _MAX_GAP) & (np.abs(wanted - wanted.clip(times[0], times[-1])) < 1e-3)
    with np.errstate(divide="ignore"):
        return between, 1 / (np.minimum(precision[before], precision[after]) * there[..., None])


def _epipolar_costs(ours: Array, theirs: Array, our_variance: Array, their_variance: Array) -> Array:
    """(lags,) the mean robust Sampson error under each lag's own fundamental matrix, by the eight-point algorithm.

    It is raised where the views overlap less, since fewer poses are easier to fit.
    """
    seen = np.isfinite(our_variance + their_variance).reshape(len(ours), -1)
    counts, rays, variances = np.maximum(seen.sum(axis=1), 1), [], []
    for pixels, variance in ((ours, our_variance), (theirs, their_variance)):
        flat = pixels.reshape(len(ours), -1, 2)
        flat = (flat - (flat * seen[..., None]).sum(axis=1, keepdims=True) / counts[:, None, None]) * seen[..., None]
        scale = np.maximum((flat**2).sum(axis=(1, 2)) / counts, 1)[:, None]
        rays.append(np.dstack([flat / np.sqrt(scale)[..., None], np.ones(seen.shape)]))
        variances.append(np.where(seen, variance.reshape(seen.shape), 1) / scale)
    rows, weights = (rays[0][..., :, None] * rays[1][..., None, :]).reshape(*seen.shape, 9), seen * 1.0
    for _ in range(_ROUNDS):
        matrix = np.linalg.eigh((rows * weights[..., None]).swapaxes(1, 2) @ rows)[1][..., 0]
        square = matrix.reshape(-1, 3, 3)
        lines = rays[1] @ square.swapaxes(1, 2), rays[0] @ square
        spread = sum(v * (line[..., :2] ** 2).sum(axis=-1) for v, line in zip(variances, lines, strict=True)) + 1e-18
        squares = (rows @ matrix[..., None])[..., 0] ** 2 / spread
        weights = seen / (spread * (1 + squares))
    # Not a redescending loss: one raised arm that fits only one way must outweigh the detector's bias in every hip.
    costs = (np.minimum(np.sqrt(1 + squares) - 1, _WORST) * seen).sum(axis=1) / counts
    offered = np.maximum(np.isfinite(our_variance).sum(axis=(1, 2)), 1)
    return np.where(counts >= np.maximum(_MIN_POINTS, offered / 3), costs * np.sqrt(offered / counts), np.inf)
