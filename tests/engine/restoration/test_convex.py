"""The `convex` preset: regularized Kaczmarz on photographs."""

import numpy as np
import pytest
import scipy
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz


@pytest.mark.parametrize("sequence", ["cyclic", "random"])
def test_with_convex_the_bregman_distance_falls_at_every_plain_step(
    colour, rng, sequence
):
    mask = rng.random(colour.shape[:2]) < 0.4
    result = kz.inpaint(
        colour, mask, "convex", sequence=sequence, max_iter=40, reference=colour
    )
    distances = np.array([record.bregman for record in result.history])
    assert (
        np.diff(distances).max() <= 1e-5 * distances[0] and distances[-1] < distances[0]
    )


def test_convex_deblurs_frames_in_colour(colour):
    truth = np.stack([colour, colour[::-1]])
    soft = scipy.ndimage.uniform_filter(truth, (1, 1, 7, 1))
    sharp = kz.deblur(soft, np.ones((1, 7)), "convex", frames=True).image
    assert psnr(truth, sharp) > psnr(truth, soft) + 3


def test_convex_refuses_what_will_not_fit():
    with pytest.raises(ValueError, match="GB"):
        kz.deblur(np.zeros((4000, 6000), np.uint8), np.ones((3, 3)), "convex")


@pytest.mark.parametrize("sigma", [0.5, 0.7, 1.5])
def test_convex_never_leaves_a_detailed_picture_softer_or_worse(rng, sigma):
    truth = data.grass()[:128, :128] / 255
    kernel = scipy.ndimage.gaussian_filter(np.pad([[1.0]], 5), sigma)
    soft = rng.normal(scipy.ndimage.convolve(truth, kernel), 0.004).clip(0, 1)
    sharp = kz.deblur(soft, kernel, "convex").image.clip(0, 1)
    assert psnr(truth, sharp) > psnr(truth, soft)
    assert np.abs(np.diff(sharp)).mean() > np.abs(np.diff(soft)).mean()
