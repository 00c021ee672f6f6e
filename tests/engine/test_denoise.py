"""Denoising: what is taken for noise, what is spared, and what is filled."""

import numpy as np
import PIL.Image
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ImageDraw, ImageFont
from skimage import data, restoration
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.denoisers.patch_groups import PatchGroups
from kzengine.image.image import Image
from kzengine.image.noise.estimate import measure_noise


def grainy(picture, levels, rng):
    return np.uint8(rng.normal(picture, levels).round().clip(0, 255))


def printed(rng, size):
    page = PIL.Image.new("L", (200, 200), 235)
    for top in range(2, 200 - size, size + 2):
        line = "".join(rng.choice([*"etaoinshrdlu  "], 70))
        ImageDraw.Draw(page).text((2, top), line, 25, ImageFont.load_default(size))
    return np.array(page)


@pytest.fixture
def portrait():
    return data.astronaut()[40:200, 140:300]


@pytest.mark.parametrize("levels", [3, 10, 25])
def test_white_noise_is_measured_at_its_level(portrait, rng, levels):
    noise = measure_noise(Image.of(rng.normal(portrait, levels) / 255, False))
    assert noise.is_white
    assert 255 * noise.deviation == pytest.approx(levels, rel=0.15)


def test_photon_noise_is_measured_at_each_brightness_and_keeps_its_flux(rng):
    light = np.tile(np.geomspace(3, 300, 256), (192, 1))
    counts = np.float32(rng.poisson(light))
    source = Image.of(counts, False)
    noise, scale = measure_noise(source), source.scale
    deviations = noise.deviation * noise.gains * scale.span
    assert_allclose(deviations**2, noise.levels * scale.span + scale.black, rtol=0.3)
    result = kz.denoise(counts).image
    for band in np.split(np.arange(256), 4):
        assert result[:, band].mean() == pytest.approx(counts[:, band].mean(), rel=0.01)
        assert (result - light)[:, band].std() < (counts - light)[:, band].std() / 4


@pytest.mark.parametrize("size", [7, 9, 10, 11, 14])
def test_small_type_is_not_taken_for_noise(rng, size):
    noisy = grainy(page := printed(rng, size), 4, rng)
    result = kz.denoise(noisy)
    assert 255 * result.settings["noise"] < 5
    assert psnr(page, result.image) > psnr(page, noisy)


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_texture_is_not_taken_for_noise(rng, name):
    noisy = grainy(texture := getattr(data, name)()[:256, :256], 6, rng)
    assert psnr(texture, kz.denoise(noisy).image) > psnr(texture, noisy)


def test_a_picture_without_noise_comes_back_as_it_was_and_says_so(portrait, rng):
    smooth = scipy.ndimage.gaussian_filter(portrait, (1.5, 1.5, 0))
    for clean in (smooth, printed(rng, 9), printed(rng, 16)):
        result = kz.denoise(clean)
        assert_array_equal(result.image, clean)
        assert "No noise was found" in result.message
    assert (kz.denoise(smooth, noise=0.05).image != smooth).any()


def test_best_beats_fast_and_both_beat_non_local_means(rng):
    truth = data.camera()[60:220, 160:320] / 255
    noisy = rng.normal(truth, 0.1)
    means = restoration.denoise_nl_means(noisy, 5, 6, 0.06, sigma=0.1)
    fast, best = (kz.denoise(noisy, one).image.clip(0, 1) for one in ("fast", "best"))
    assert psnr(truth, means) + 0.3 < psnr(truth, fast) < psnr(truth, best) - 0.2


def test_ridge_regression_on_a_flat_pilot_averages_and_on_a_rich_one_keeps(rng):
    tile = np.float32(rng.standard_normal((1, 2, 80, 80)))
    wanted = np.zeros((1, 80, 80), bool)
    wanted[:, 32:48, 32:48] = True

    def result(pilot):
        total, weight = PatchGroups(8, 4)(tile, wanted, (0, 0), 1.0, 0, pilot)
        return (total / (weight + 1e-20))[..., 32:48, 32:48]

    assert result(0 * tile).std() < 0.25
    assert_allclose(result(100 * tile), tile[..., 32:48, 32:48], atol=0.02)


def test_frames_with_unlike_noise_are_each_as_good_as_alone(grey, rng):
    frames = np.stack([grainy(grey, levels, rng) for levels in (3, 25, 3, 3, 10)])
    together = kz.denoise(frames, frames=True).image
    for frame, result in zip(frames, together, strict=True):
        assert psnr(grey, result) > psnr(grey, kz.denoise(frame).image) - 0.3


@pytest.mark.parametrize("share", [0.0005, 0.05])
def test_stuck_pixels_are_filled_and_counted(portrait, rng, share):
    truth = portrait[..., 1] // 2 + 64
    draw = rng.random(truth.shape)
    stuck = np.select([draw < share / 2, draw < share], np.uint8([0, 255]), truth)
    result = kz.denoise(stuck)
    median = scipy.ndimage.median_filter(stuck, 3)
    at = draw < share
    # On sharp detail a lone white pixel may be a glint, and gets the benefit of the doubt.
    assert np.mean(np.abs(result.image[at] - truth[at].astype(int)) < 30) > 0.8
    assert psnr(truth, result.image) > psnr(truth, median) + 2
    (note,) = result.notes
    count = int(note.split()[0].replace(",", ""))
    assert "stuck" in note and count == pytest.approx((draw < share).sum(), rel=0.25)


def test_a_black_hairline_is_not_a_row_of_dead_pixels(rng):
    drawing = grainy(np.full((96, 96), 200.0), 2, rng)
    drawing[40, 10:80] = drawing[range(5, 30), range(5, 30)] = drawing[60, 10:80:2] = 0
    result = kz.denoise(drawing)
    assert result.image[drawing == 0].max() < 20
    assert not result.notes


def test_stars_and_declared_gaps_are_not_stuck_pixels(rng):
    stars = np.zeros((96, 96))
    stars[10::20, 10::20] = 1
    stars = scipy.ndimage.gaussian_filter(stars, 0.55)
    sky = grainy(30 + 240 * stars / stars.max(), 2, rng)
    sky[5, 5] = sky[50, 61] = 0
    result = kz.denoise(sky, nodata=0)
    assert result.image[10::20, 10::20].min() > 240
    assert result.image[5, 5] == result.image[50, 61] == 0
    assert result.notes == ("2 missing pixels were left out.",)


def test_scarce_photons_on_a_detectors_floor_are_noise_and_not_print(rng):
    light = scipy.ndimage.gaussian_filter(rng.random((256, 256)), 12)
    photons = 0.05 + 1.2 * ((light - light.min()) / np.ptp(light)) ** 3
    seen = rng.normal(4 + 40 * rng.poisson(photons), 0.6).round().astype(np.uint8)
    truth = 4 + 40 * photons
    smooth = scipy.ndimage.gaussian_filter(seen.astype(float), 2)
    assert np.std(kz.denoise(seen).image - truth) < np.std(smooth - truth)
