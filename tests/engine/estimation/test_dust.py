"""Detecting dust and creases, and sparing the picture's own detail."""

import numpy as np
import pytest
import scipy
from PIL import Image, ImageDraw, ImageFont
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr
from synthetic import as_bytes

import kzengine as kz


def dusted(picture, rng, spared, count=60):
    """Return the picture with grain and dark specks, and a mask of the specks."""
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


@pytest.fixture(scope="module")
def scan():
    soft = scipy.ndimage.gaussian_filter(
        data.astronaut()[:256, 100:400].astype(float), (0.9, 0.9, 0)
    )
    return soft + np.random.default_rng(0).normal(0, 2, (256, 300, 1))


@pytest.mark.parametrize("speck_value", [0, 255])
def test_dust_is_found_and_a_clean_scan_is_left_alone(scan, speck_value, rng):
    specks = scipy.ndimage.binary_dilation(rng.random(scan.shape[:2]) < 0.001)
    cover = scipy.ndimage.gaussian_filter(specks * 0.9, 0.5)[..., None]
    dusty = as_bytes(scan + cover * (speck_value - scan))
    repaired = kz.inpaint(dusty, kz.find_damage(dusty)).image
    assert psnr(as_bytes(scan), repaired) > psnr(as_bytes(scan), dusty) + 4
    assert kz.find_damage(as_bytes(scan)).mean() < 0.005
    fewer, more = (kz.find_damage(dusty, sensitivity=value) for value in (0.3, 0.7))
    assert not (fewer & ~more).any() and more.sum() > fewer.sum()


def test_in_a_film_a_speck_is_what_the_adjacent_frames_lack(rng):
    film = as_bytes(rng.normal(80, 2, (3, 64, 64)))
    film[:, 20:22, 20:22] = film[1, 40:42, 40:42] = 250
    found = kz.find_damage(film, frames=True)
    assert found[1, 40, 40] and not found[:, 20, 20].any()
