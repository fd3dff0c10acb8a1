import numpy as np
import pytest

from quadrig.vision.skin import learn_skin

TONES = {"dark": (74, 48, 32), "brown": (150, 100, 68), "light": (232, 190, 170)}


def shaded(rgb, count, spread=0.15):
    random = np.random.default_rng(0)
    pixels = np.multiply.outer(np.exp(random.normal(-0.1, spread, count)), rgb) + random.normal(0, 1.5, (count, 3))
    return pixels.clip(0, 255).astype(np.uint8)


@pytest.mark.parametrize("space", ["hsi", "ycrcb"])
@pytest.mark.parametrize("tone", TONES)
def test_skin_is_learnt_among_hair_and_collar_and_told_from_a_tan_room(tone, space):
    tan, shirt = shaded((190, 160, 110), 2000, 0.02), shaded((20, 140, 60), 2000)
    face = np.concatenate([shaded(TONES[tone], 400), shaded((15, 15, 17), 150), shirt[:100]])
    skin = learn_skin(face, space, np.concatenate([tan, shirt]))
    assert (skin.mask(shaded(TONES[tone], 500)[None]) > 0).mean() > 0.9
    assert (skin.mask(np.stack([tan, shirt])) > 0).mean() < 0.01


def test_no_skin_is_learnt_from_a_grey_face():
    assert learn_skin(shaded((120, 120, 120), 400), "hsi") is None


def test_a_share_counts_the_pixels_that_the_mask_has():
    picture = shaded(TONES["light"], 400, 0.02).reshape(10, 40, 3)
    skin = learn_skin(picture.reshape(-1, 3), "ycrcb")
    picture[:, 30:] = 0
    assert skin.share(picture, np.array([[0, 9], [29, 2], [5, 5], [30, 1]])) == 0.75
    assert skin.mask(picture[:, 20:]).mean() == 255 / 2
