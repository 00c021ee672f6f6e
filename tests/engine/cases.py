"""Damage, and a measure of its repair, that several test files share."""

import numpy as np
import scipy
from skimage.metrics import peak_signal_noise_ratio

import kzengine as kz
from kzengine.blur.parametric import ParametricBlur
from kzengine.experiments import damage

# Lopsided, so that mirroring it would show.
PSF = ParametricBlur("motion", 9, 30).kernel() * np.linspace(0.2, 1, 9)
PSF /= PSF.sum()
PRESETS = ["fast", "best", "convex", "paper"]


def psnr(image, truth, peak=255):
    return peak_signal_noise_ratio(
        np.float64(truth), np.float64(image), data_range=peak
    )


def scratches(image):
    return damage.scratches((1, *image.shape[:2]), 12)[0]


def blur(image, noise=1.0, psf=PSF):
    soft = scipy.ndimage.convolve(
        np.float64(image), psf.reshape(psf.shape + (1,) * (image.ndim - 2))
    )
    return np.uint8(
        np.rint(
            soft + noise * np.random.default_rng(0).standard_normal(image.shape)
        ).clip(0, 255)
    )


def restore(task, image, preset="fast", **settings):
    if task == "inpaint":
        return kz.inpaint(image, scratches(image), preset, **settings)
    return kz.deblur(blur(image), PSF, preset, **settings)
