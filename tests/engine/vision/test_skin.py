import numpy as np
import pytest

from quadrig.vision.skin import find_blobs, learn_skin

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


def test_a_foreground_limits_the_mask():
    picture = shaded(TONES["light"], 400, 0.02).reshape(20, 20, 3)
    foreground = np.zeros((20, 20), np.uint8)
    foreground[:5] = 1
    assert np.array_equal(learn_skin(picture.reshape(-1, 3), "ycrcb").mask(picture, foreground), 255 * foreground)


def test_blobs_are_filtered_by_area_and_shape_and_found_inside_holes():
    mask = np.zeros((60, 80), np.uint8)
    mask[5:35, 5:35], mask[10:30, 10:30], mask[15:21, 16:20] = 255, 0, 255  # a ring, and a patch in it
    mask[50:52, 10:70] = mask[3, 70] = 255  # a strip, and a speck
    ring, patch = find_blobs(mask, least=5)
    assert (ring.area, ring.box) == (500, (5, 5, 30, 30))
    assert (patch.area, patch.centre.tolist(), patch.aspect) == (24, [17.5, 17.5], 1.5)
    assert [blob.area for blob in find_blobs(mask, least=5, fullest=0.9)] == [500]
    assert [blob.area for blob in find_blobs(mask, least=5, most=100)] == [24]
    assert find_blobs(np.zeros_like(mask), 1) == []
