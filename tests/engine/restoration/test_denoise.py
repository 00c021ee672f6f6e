"""kz.denoise on pictures and frames, and the filling of stuck pixels."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal
from skimage import data, restoration
from skimage.metrics import peak_signal_noise_ratio as psnr
from synthetic import PORTRAIT, as_bytes, noisy_copy, text_page

import kzengine as kz


def test_a_picture_without_noise_comes_back_as_it_was_and_says_so(rng):
    smooth = scipy.ndimage.gaussian_filter(PORTRAIT, (1.5, 1.5, 0))
    for clean in (smooth, text_page(rng, 9), text_page(rng, 16)):
        result = kz.denoise(clean)
        assert_array_equal(result.image, clean)
        assert "No noise was found" in result.message
    assert (kz.denoise(smooth, noise=0.05).image != smooth).any()


def test_a_clean_picture_comes_back_almost_unchanged():
    assert psnr(data.camera(), kz.denoise(data.camera()).image) > 42


def test_a_tiny_picture_is_left_as_it_is():
    result = kz.denoise(np.eye(5))
    assert_array_equal(result.image, np.eye(5))
    assert "too small" in result.message


def test_best_beats_fast_and_both_beat_non_local_means(rng):
    truth = data.camera()[60:220, 160:320] / 255
    noisy = rng.normal(truth, 0.1)
    means = restoration.denoise_nl_means(noisy, 5, 6, 0.06, sigma=0.1)
    fast, best = (kz.denoise(noisy, one).image.clip(0, 1) for one in ("fast", "best"))
    assert psnr(truth, means) + 0.3 < psnr(truth, fast) < psnr(truth, best) - 0.2


def test_frames_help_to_denoise_each_other(grey, rng):
    noisy = as_bytes(rng.normal(grey, 10, (4, *grey.shape)))
    together = kz.denoise(noisy, frames=True).image[1]
    assert psnr(grey, together) > psnr(grey, kz.denoise(noisy[1]).image) + 1


def test_frames_with_different_noise_are_each_as_good_as_alone(grey, rng):
    frames = np.stack(
        [noisy_copy(grey, deviation, rng) for deviation in (3, 25, 3, 3, 10)]
    )
    together = kz.denoise(frames, frames=True).image
    for frame, result in zip(frames, together, strict=True):
        assert psnr(grey, result) > psnr(grey, kz.denoise(frame).image) - 0.3


@pytest.mark.parametrize("share", [0.0005, 0.05])
def test_stuck_pixels_are_filled_and_counted(rng, share):
    truth = PORTRAIT[..., 1] // 2 + 64
    draw = rng.random(truth.shape)
    stuck = np.select([draw < share / 2, draw < share], np.uint8([0, 255]), truth)
    result = kz.denoise(stuck)
    median = scipy.ndimage.median_filter(stuck, 3)
    at = draw < share
    # On sharp detail a lone white pixel may be a glint, so some are kept.
    assert np.mean(np.abs(result.image[at] - truth[at].astype(int)) < 30) > 0.8
    assert psnr(truth, result.image) > psnr(truth, median) + 2
    (note,) = result.notes
    count = int(note.split()[0].replace(",", ""))
    assert "stuck" in note and count == pytest.approx((draw < share).sum(), rel=0.25)


def test_a_black_hairline_is_not_a_row_of_dead_pixels(rng):
    drawing = noisy_copy(np.full((96, 96), 200.0), 2, rng)
    drawing[40, 10:80] = drawing[range(5, 30), range(5, 30)] = drawing[60, 10:80:2] = 0
    result = kz.denoise(drawing)
    assert result.image[drawing == 0].max() < 20
    assert not result.notes


def test_stars_and_declared_gaps_are_not_stuck_pixels(rng):
    stars = np.zeros((96, 96))
    stars[10::20, 10::20] = 1
    stars = scipy.ndimage.gaussian_filter(stars, 0.55)
    sky = noisy_copy(30 + 240 * stars / stars.max(), 2, rng)
    sky[5, 5] = sky[50, 61] = 0
    result = kz.denoise(sky, nodata=0)
    assert result.image[10::20, 10::20].min() > 240
    assert result.image[5, 5] == result.image[50, 61] == 0
    assert result.notes == ("2 missing pixels were left out.",)
