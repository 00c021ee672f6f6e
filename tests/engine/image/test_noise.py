"""Noise estimation: its level, its model, and what must not be mistaken for noise."""

import numpy as np
import pytest
import scipy
from cases import blur
from numpy.testing import assert_allclose
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr
from synthetic import PORTRAIT, as_bytes, noisy_copy, run_task, text_page

import kzengine as kz
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise

ROWS, COLUMNS = np.indices((256, 256))
FLAT_AREAS = {
    "bars": abs(COLUMNS - 128) > 60,
    "disc": np.hypot(ROWS - 100, COLUMNS - 150) < 100,
    "stripes": (ROWS + COLUMNS) % 120 < 60,
}


@pytest.mark.parametrize("deviation", [3, 10, 25])
def test_white_noise_is_measured_at_its_level(rng, deviation):
    noise = measure_noise(Image.of(rng.normal(PORTRAIT, deviation) / 255, False))
    assert noise.is_white
    assert 255 * noise.deviation == pytest.approx(deviation, rel=0.15)


def test_photon_noise_is_measured_at_each_brightness_and_keeps_its_flux(rng):
    light = np.tile(np.geomspace(3, 300, 256), (192, 1))
    counts = np.float32(rng.poisson(light))
    image = Image.of(counts, False)
    noise, scale = measure_noise(image), image.scale
    deviations = noise.deviation * noise.gains * scale.span
    assert_allclose(deviations**2, noise.levels * scale.span + scale.black, rtol=0.3)
    result = kz.denoise(counts).image
    for band in np.split(np.arange(256), 4):
        assert result[:, band].mean() == pytest.approx(counts[:, band].mean(), rel=0.01)
        assert (result - light)[:, band].std() < (counts - light)[:, band].std() / 4


def test_correlated_noise_is_measured_and_removed(rng):
    truth = data.astronaut()[:256, 100:400]
    noise = scipy.ndimage.gaussian_filter(
        rng.standard_normal(truth.shape), (0.8, 0.8, 0)
    )
    noisy = as_bytes(truth + 8 * noise / noise.std())
    fast, best = (kz.denoise(noisy, preset) for preset in ("fast", "best"))
    assert fast.settings["noise"] == pytest.approx(8 / 255, rel=0.3)
    assert min(psnr(truth, one.image) for one in (fast, best)) > psnr(truth, noisy) + 3


@pytest.mark.parametrize("size", [7, 9, 10, 11, 14])
def test_small_text_is_not_taken_for_noise(rng, size):
    noisy = noisy_copy(page := text_page(rng, size), 4, rng)
    result = kz.denoise(noisy)
    assert 255 * result.settings["noise"] < 5
    assert psnr(page, result.image) > psnr(page, noisy)


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_texture_is_not_taken_for_noise(rng, name):
    noisy = noisy_copy(texture := getattr(data, name)()[:256, :256], 6, rng)
    assert psnr(texture, kz.denoise(noisy).image) > psnr(texture, noisy)


def test_low_photon_counts_over_a_dark_level_are_noise_and_not_text(rng):
    light = scipy.ndimage.gaussian_filter(rng.random((256, 256)), 12)
    photons = 0.05 + 1.2 * ((light - light.min()) / np.ptp(light)) ** 3
    seen = rng.normal(4 + 40 * rng.poisson(photons), 0.6).round().astype(np.uint8)
    truth = 4 + 40 * photons
    smooth = scipy.ndimage.gaussian_filter(seen.astype(float), 2)
    assert np.std(kz.denoise(seen).image - truth) < np.std(smooth - truth)


@pytest.mark.parametrize("task", ["deblur", "denoise"])
@pytest.mark.parametrize("area", FLAT_AREAS)
@pytest.mark.parametrize("fill", [0, 16, 128, 255])
def test_flat_areas_do_not_hide_the_noise(task, area, fill):
    seen = blur(data.camera()[40:296, 130:386], 8)
    partly_flat = np.where(FLAT_AREAS[area], np.uint8(fill), seen)
    result = run_task(task, partly_flat, max_iter=1)
    assert 255 * result.settings["noise"] == pytest.approx(8, rel=0.2)
