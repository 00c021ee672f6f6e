"""What the dust finder marks, and what it spares."""

import numpy as np
import pytest
import scipy
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import kzengine as kz


def dusted(picture, rng, spared, count=60):
    """The picture with grain and dark specks, and where those are."""
    centres = np.zeros(picture.shape[:2], bool)
    centres[tuple(rng.integers(6, np.array(centres.shape) - 6, (count, 2)).T)] = True
    centres &= ~scipy.ndimage.binary_dilation(spared, iterations=14)
    specks = scipy.ndimage.binary_dilation(centres, iterations=2)
    cover = scipy.ndimage.gaussian_filter(0.9 * specks, 0.5)[..., None]
    scan = rng.normal(picture, 2)
    return np.uint8((scan + cover * (10 - scan)).clip(0, 255)), specks


@pytest.mark.parametrize("seed", range(3))
def test_on_a_portrait_it_marks_the_dust_and_not_the_eyes(seed):
    portrait = data.astronaut()[:220, 100:360]
    eyes = np.zeros(portrait.shape[:2], bool)
    eyes[95:109, 94:158] = True
    scan, specks = dusted(portrait, np.random.default_rng(seed), eyes)
    marked = kz.find_damage(scan)
    assert marked[specks & (portrait.mean(axis=2) > 120)].mean() > 0.8
    assert marked[eyes].mean() < 0.02


def test_a_caption_is_spared_and_hides_no_dust(rng):
    soft = scipy.ndimage.gaussian_filter(data.chelsea()[:, :300], (1, 1, 0))
    labelled = Image.fromarray(soft)
    pen = ImageDraw.Draw(labelled)
    pen.rectangle((0, 230, 300, 300), (230, 230, 230))
    for top in range(234, 290, 15):
        pen.text(
            (2, top),
            "Our cat, on the stairs at home " * 2,
            0,
            ImageFont.load_default(13),
        )
    caption = np.zeros((300, 300), bool)
    caption[230:] = True
    scan, specks = dusted(np.array(labelled), rng, caption)
    marked = kz.find_damage(scan)
    alone = kz.find_damage(scan[:224])
    assert marked[specks].mean() > 0.9 * alone[specks[:224]].mean() > 0.6
    assert marked[caption].mean() < 0.05


def test_a_soft_crease_is_found_at_the_usual_sensitivity(rng):
    soft = scipy.ndimage.gaussian_filter(data.camera()[180:480, 212:] * 0.7, 1.2)
    crease = np.zeros(soft.shape, bool)
    columns = 200 + np.cumsum(rng.normal(-0.1, 0.4, 300)).astype(int)
    for offset in range(3):
        crease[np.arange(300), columns + offset] = True
    cover = scipy.ndimage.gaussian_filter(0.8 * crease, 1)
    scan = np.uint8(rng.normal(soft + cover * (240 - soft), 2))
    assert kz.find_damage(scan)[crease].mean() > 0.8
    assert kz.find_damage(np.uint8(rng.normal(soft, 2).clip(0))).mean() < 0.01


def test_a_soft_highlight_along_a_rail_is_no_crease(rng):
    rows, columns = np.indices((300, 300))
    from_rail = np.hypot(rows + 100, columns - 150) - 260
    scan = np.uint8(rng.normal(110 + 90 * np.exp(-((from_rail / 3.2) ** 2)), 1.5))
    assert kz.find_damage(scan).mean() < 0.001
