"""Deconvolution in linear light."""

import numpy as np
import scipy
from psf_cases import arc, developed
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.image.curves import SRGB


def test_a_blur_before_the_tone_curve_is_undone_in_linear_light():
    truth = data.astronaut()[:256, 100:356] / 255
    kernel = ParametricBlur("motion", 15, 30).kernel()
    light = scipy.ndimage.convolve(
        SRGB.to_linear(truth), kernel[..., None], mode="reflect"
    )
    seen = SRGB.to_encoded(light).clip(0, 1)
    linear, encoded = (
        psnr(truth, kz.deblur(seen, kernel, linear_light=on).image)
        for on in (True, False)
    )
    assert linear > encoded + 1.5


def test_saturated_highlights_are_sharpened_without_ringing():
    light = np.full((128, 128, 3), 0.03)
    light[40:44, 60:64] = light[90:93, 30:33] = 40
    seen = developed(scipy.ndimage.convolve(light, arc(19)[..., None] / arc(19).sum()))
    result = kz.deblur(seen, arc(19), linear_light=True).image.mean(axis=2)
    away = ~scipy.ndimage.binary_dilation(light[..., 0] > 1, iterations=4)
    background = developed(light)[0, 0, 0]
    assert result[41:43, 61:63].mean() > 240
    assert np.std(result[away] - background) < 0.4 * np.std(
        seen[away] - float(background)
    )
