"""Blind estimation, from the image to the blur that is chosen."""

import numpy as np
import pytest
import scipy
from numpy.testing import assert_array_equal
from psf_cases import arc, developed, photographed
from skimage import data
from skimage.metrics import peak_signal_noise_ratio as psnr

import kzengine as kz
from kzengine.blur.kernels import centred, cosine_similarity
from kzengine.blur.parametric import ParametricBlur
from kzengine.estimation.psf.estimate import find_blur
from kzengine.image.image import Image


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("camera", "motion:26.5,115"),
        ("coffee", "disk:8"),
        ("coffee", "gaussian:1.5"),
        ("camera", "gaussian:3"),
    ],
)
def test_a_parametric_blur_is_recovered(name, text):
    blur = ParametricBlur.parse(text)
    estimate = find_blur(
        Image.of(photographed(name, blur.kernel())[:400, 50:450], False)
    )
    assert cosine_similarity(estimate.blur.kernel(), blur.kernel()) > 0.9
    # The parametric model is at least among the candidates.
    models = [candidate.blur for candidate in estimate.candidates]
    found = next(one for one in models if getattr(one, "kind", None) == blur.kind)
    assert found.size == pytest.approx(blur.size, rel=0.2)
    assert found.angle == pytest.approx(blur.angle, abs=3)


def test_a_curved_shake_is_undone():
    along = np.linspace(0, 1, 400)
    path = np.histogram2d(
        7 * np.sin(4 * along), 16 * along**2 - 8, 21, [(-10.5, 10.5)] * 2
    )[0]
    part = np.s_[40:340, 120:420]
    seen = photographed("camera", centred(path))[..., 0][part]
    truth = data.camera()[part]
    kernel = kz.estimate_psf(seen)
    assert (
        kernel.min() >= 0
        and kernel.sum() == pytest.approx(1)
        and all(side % 2 for side in kernel.shape)
    )
    restored, core = kz.deblur(seen, kernel).image, np.s_[20:-20, 20:-20]
    shifted = (
        scipy.ndimage.shift(restored, np.divide(by, 2) - 1, order=1)
        for by in np.ndindex(5, 5)
    )
    assert (
        max(psnr(truth[core], image[core]) for image in shifted)
        > psnr(truth[core], seen[core]) + 4
    )


@pytest.mark.parametrize("name", ["camera", "chelsea", "grass"])
def test_a_sharp_photo_is_left_alone_with_advice(name):
    photo = getattr(data, name)()[:240, :300]
    result = kz.deblur(photo, "auto")
    assert_array_equal(result.image, photo)
    assert "by hand" in result.message and result.psf.shape == (1, 1)


def test_the_estimate_does_not_depend_on_exposure_or_units():
    seen = photographed("camera", ParametricBlur("motion", 13, 40).kernel())[
        60:316, 130:386, 0
    ]
    bright, dim = (kz.estimate_psf(one) for one in (seen / 255, 7e-6 * seen + 3e-4))
    assert bright.shape[0] > 5 and cosine_similarity(bright, dim) > 0.97


def test_a_rotating_camera_is_followed():
    truth = data.astronaut() / 255
    poses = [
        scipy.ndimage.rotate(truth, angle, reshape=False, order=1, mode="reflect")
        for angle in np.linspace(-1.5, 1.5, 15)
    ]
    seen = np.mean(poses, axis=0) + np.random.default_rng(0).normal(
        0, 0.004, truth.shape
    )
    result = kz.deblur(seen.clip(0, 1), "auto")
    assert "rotated" in result.message
    assert psnr(truth, result.image) > psnr(truth, seen.clip(0, 1)) + 1


def test_a_shake_is_found_and_undone_through_a_cameras_curve():
    light = (data.astronaut()[:300, 80:380] / 255) ** 2.2
    seen = developed(scipy.ndimage.convolve(light, arc(19)[..., None] / arc(19).sum()))
    truth, core = developed(light), np.s_[20:-20, 20:-20]
    given = kz.deblur(seen, arc(19), linear_light=True).image
    assert psnr(truth[core], given[core]) > psnr(truth[core], seen[core]) + 4
    found = kz.deblur(seen, "auto")
    assert (
        found.settings["linear_light"] and cosine_similarity(found.psf, arc(19)) > 0.75
    )


@pytest.mark.parametrize(
    "image",
    [np.full((99, 99), 0.5), np.random.default_rng(0).random((99, 99)), np.eye(9)],
    ids=["flat", "noise", "tiny"],
)
def test_a_featureless_image_gets_a_plain_message(image):
    with pytest.raises(ValueError, match="blur"):
        kz.estimate_psf(image)
