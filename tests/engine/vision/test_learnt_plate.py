import cv2
import numpy as np
import pytest

from quadrig.vision.learnt_plate import NoBackgroundError, learn_plate

RANDOM = np.random.default_rng(0)
ROOM = cv2.resize(RANDOM.integers((110, 118, 118), (220, 138, 138), (6, 8, 3), np.uint8), (160, 120), interpolation=0)


def filmed(places, shift=0):
    """Pictures of a red figure that reaches the bottom edge, at each x, as the exposure drifts."""
    pictures = []
    for n, x in enumerate(places):
        picture = np.roll(ROOM, shift * n, axis=1).astype(float)
        picture[30 + x % 2 :, x : x + 30] = (70, 190, 100)
        picture[..., 0] *= 1 + 0.004 * (n - len(places) // 2)
        pictures.append(np.rint(picture + np.random.default_rng(n).normal(0, 1, ROOM.shape)).astype(np.uint8))
    return pictures


def wrong(learnt):
    return cv2.absdiff(learnt.plate.picture, ROOM).max(axis=-1) > 8


def test_the_room_is_recovered_where_the_performer_stays_for_most_of_the_take():
    learnt = learn_plate(filmed([20, 21] * 7 + [40, 60, 80, 90, 100, 110]), 0.5)
    assert not wrong(learnt).any()
    assert not learnt.covered.any()


def test_what_is_never_uncovered_is_known_to_be_the_performer():
    learnt = learn_plate(filmed([60, 61, 62, 63, 64] * 4))
    assert learnt.covered[35:, 67:87].all()
    assert not learnt.covered[:, :62].any() and not learnt.covered[:, 92:].any()
    assert not wrong(learnt)[:, :58].any() and not wrong(learnt)[:, 96:].any()


@pytest.mark.parametrize(
    ("pictures", "cause"),
    [
        (filmed([60] * 20), "nothing in its picture moves"),
        (filmed([60, 61, 62, 63, 64] * 4), "covers the same part"),
        (filmed(range(20, 120, 5), shift=2), "picture (moves|keeps changing)"),
        (filmed([20, 60, 100]), "too short"),
    ],
)
def test_it_says_why_it_cannot(pictures, cause):
    with pytest.raises(NoBackgroundError, match=cause):
        learn_plate(pictures, 0.5)
